use chirp_macros::spin_system;

spin_system! {
    struct Wrong {
        spins: [P = 1/2],
        hamiltonian: |w: real| w*Pzz,
    }
}

fn main() {
    // Using the system adds no second error.
    Wrong::rhs(&WrongParameters { w: 1.0 }, &[0.0; 3], &mut [0.0; 3]);
}
