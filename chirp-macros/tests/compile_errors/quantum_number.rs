use chirp_macros::spin_system;

spin_system! {
    struct Wrong {
        spins: [P = 1/3],
    }
}

fn main() {}
