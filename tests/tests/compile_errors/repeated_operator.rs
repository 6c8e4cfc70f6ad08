use chirp_core::spin_system;

spin_system! {
    struct Wrong {
        basis: [X, Y, X],
    }
}

fn main() {}
