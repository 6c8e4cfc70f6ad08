//! The integrators, from outside.

mod accuracy;
mod algebras;
mod bases;
mod derivatives;
mod ensembles;
mod failures;
mod oracle;
mod pathways;
mod propagators;
mod solutions;
mod stepping;
mod systems;
