//! What a state is, and how a term of the equations acts on it.

pub(crate) mod hilbert;
