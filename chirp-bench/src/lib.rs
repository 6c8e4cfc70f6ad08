//! The workloads that Chirp is timed on, and the code that it is timed against.

pub mod baseline;
pub mod workloads;
