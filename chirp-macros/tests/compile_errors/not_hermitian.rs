use chirp_macros::spin_system;

spin_system! {
    struct Wrong {
        levels: [G, E],
        hamiltonian: |d: real, w: complex| d*E_E + w*E_G,
    }
}

fn main() {}
