//! Operators as matrices on the states of the spins and levels.

mod decay;
mod dense;
mod density;
mod eigenbasis;
mod rotation;
mod smallest_matrices;
mod states;
mod unitaries;

pub(crate) use decay::Decay;
pub(crate) use dense::{Stack, as_real_mut, multiply, square_mut};
pub(crate) use density::{Density, Precession, Support};
pub(crate) use eigenbasis::Eigenbasis;
pub(crate) use rotation::Su2;
pub(crate) use smallest_matrices::SmallestMatrices;
pub(crate) use states::States;
pub(crate) use unitaries::Unitaries;
