//! The motion of su(2) factors, kept as unit quaternions and applied to the state only when it is needed.

mod constant;
mod derivatives;
mod interpolation;
mod magnus;
mod pending;
mod step_size;

pub(super) use constant::{rotate_exactly, turn_at_once};
pub(super) use derivatives::{Derivatives, Integrals, Quadrature};
pub(super) use interpolation::{Band, Interpolator};
pub(super) use magnus::{EqualSteps, Steps, Tables};
pub(super) use pending::{Rotations, Spin};
pub(super) use step_size::{Motion, fastest_motion, fewest_steps_per_second, magnus_steps_per_second};
