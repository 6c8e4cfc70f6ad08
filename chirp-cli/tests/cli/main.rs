//! The `chirp` binary, run as a user runs it.

mod answers;
mod features;
mod files;
mod manual;
mod plots;
mod refusals;
mod shapes;
mod spellings;
mod support;
