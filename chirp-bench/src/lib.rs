//! The workloads that Chirp is timed on, and the code that it is timed against.

mod algebras;
pub mod baseline;
pub mod catalogue;
mod everyday;
mod glutamate;
mod open_systems;
pub mod problems;
pub mod whole;
pub mod workloads;
