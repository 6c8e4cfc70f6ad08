use chirp_macros::spin_system;

spin_system! {
    struct Wrong {
        basis: [X, Y, Z],
        commutators: [[X, Y] = i*Z, [Y, X] = i*Z],
    }
}

fn main() {}
