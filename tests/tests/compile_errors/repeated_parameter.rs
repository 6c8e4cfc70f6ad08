use chirp_core::spin_system;

spin_system! {
    struct Wrong {
        spins: [P = 1/2],
        hamiltonian: |w: real, w: complex| w*Pz,
    }
}

fn main() {}
