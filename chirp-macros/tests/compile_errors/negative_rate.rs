use chirp_macros::spin_system;

spin_system! {
    struct Wrong {
        levels: [G, E],
        lindblad: [(1, G_E), (-2, E_G)],
    }
}

fn main() {}
