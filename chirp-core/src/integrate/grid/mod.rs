//! Methods that step along a grid laid out beforehand, which all members share.

mod chebyshev;
mod commutator_free;
mod couplings;
mod panels;
mod plan;
mod split;

pub(super) use chebyshev::Chebyshev;
pub(super) use commutator_free::commutator_free;
pub(super) use panels::{Panel, Panels, Track};
pub(super) use plan::{Leg, count_steps, plan};
pub(super) use split::split;
