//! The `chirp` command.

fn main() {}
