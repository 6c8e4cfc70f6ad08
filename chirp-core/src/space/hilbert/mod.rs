//! Operators as matrices on the states of the spins and levels.

mod matrices;

pub(crate) use matrices::{Hilbert, from_matrix, to_matrix};
