use chirp_macros::spin_system;

spin_system! {
    struct Wrong {
        basis: [D, A, B, C],
        commutators: [[D, A] = B, [D, B] = C, [D, C] = 2*A],
        derive: [wei_norman],
    }
}

fn main() {}
