//! The `spin_system!` macro. Use it through `chirp-core`.
