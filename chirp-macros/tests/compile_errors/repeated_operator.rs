use chirp_macros::spin_system;

spin_system! {
    struct Wrong {
        basis: [X, Y, X],
    }
}

fn main() {}
