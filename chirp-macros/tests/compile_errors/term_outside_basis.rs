use chirp_macros::spin_system;

spin_system! {
    struct Wrong {
        spins: [P = 1/2, Q = 1/2],
        basis: [Px, Py, Pz],
        hamiltonian: |w: real, j: real| w*Pz + j*Pz*Qz,
    }
}

fn main() {}
