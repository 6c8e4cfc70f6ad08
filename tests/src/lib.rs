//! The pages of the manual that hold Rust, so that their code is run as doctests.

#![cfg(doctest)]

#[doc = include_str!("../../README.md")]
mod readme {}

#[doc = include_str!("../../docs/declarations.md")]
mod declarations {}

#[doc = include_str!("../../docs/optimisation.md")]
mod optimisation {}

#[doc = include_str!("../../docs/tutorial.md")]
mod tutorial {}
