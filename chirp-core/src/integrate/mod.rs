//! The integrators. Each takes a [`Batch`] of members through the events of a [`Problem`].

pub(crate) mod adaptive;
mod batch;
mod equations;
mod exact;
mod grid;
mod members;
mod method;
#[cfg(test)]
mod order_tests;
mod problem;
mod refine;
mod rotation;
mod schedule;
mod solver;

pub(crate) use batch::Batch;
pub(crate) use members::{Extent, Members};
pub use method::Method;
pub(crate) use problem::{Problem, Settings, Task};
pub(crate) use refine::{Convergence, Pass, refine};
pub(crate) use solver::{Plan, Solver};
