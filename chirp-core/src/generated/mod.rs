//! What only the output of `spin_system!` calls, and the tables and routines that it leaves in a program.

mod compiled;
mod interpreted;
mod support;

pub use compiled::{Compiled, WeiNormanRoutines};
pub use interpreted::Interpreted;
pub use support::*;
