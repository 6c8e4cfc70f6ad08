use chirp_macros::spin_system;

spin_system! {
    struct Wrong {
        spins: [P = 1/2],
        hamiltonian: |w: real, w: complex| w*Pz,
    }
}

fn main() {}
