use chirp_core::spin_system;

spin_system! {
    struct Wrong {
        spins: [P = 1/2],
        hamiltonian: |w: real| w*Pzz,
    }
}

fn main() {
    // Using the system adds no second error.
    let _ = chirp_core::Model::new::<Wrong>(|c| WrongParameters { w: c.offset() });
    let _ = <Wrong as chirp_core::System>::DIMENSION;
}
