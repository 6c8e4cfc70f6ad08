use chirp_core::spin_system;

spin_system! {
    struct Wrong {
        spins: [P = 1/3],
    }
}

fn main() {}
