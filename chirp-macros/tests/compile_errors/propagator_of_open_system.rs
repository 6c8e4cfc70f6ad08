use chirp_macros::spin_system;

spin_system! {
    struct Wrong {
        spins: [I = 1/2],
        lindblad: |k: real| [(k, Im)],
        derive: [wei_norman],
    }
}

fn main() {}
