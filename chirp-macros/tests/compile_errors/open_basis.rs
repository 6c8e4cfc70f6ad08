use chirp_macros::spin_system;

spin_system! {
    struct Wrong {
        spins: [P = 1/2],
        basis: [Px, Py],
    }
}

fn main() {}
