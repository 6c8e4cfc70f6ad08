//! What a state is, and how a term of the equations acts on it. Nothing here knows of time steps.

pub(crate) mod hilbert;
pub(crate) mod liouville;
pub(crate) mod quaternion;
