//! Well-known sequences of chirps, and two figures of merit for them.
//!
//! They follow M. Foroozandeh, *Spin dynamics during chirped pulses: applications to homonuclear decoupling and
//! broadband excitation*. Each builder works out timings and amplitudes and gives an ordinary [`Sequence`], to run,
//! extend or [optimise](crate::optimize). Times are in seconds, frequencies in hertz and angles in radians.
//!
//! ```
//! use chirp_core::applications::Chorus;
//!
//! let chorus = Chorus::new(500e-6, 1e-3, 300e3).build()?;
//! assert!((chorus.end() - 3e-3).abs() < 1e-15);
//! assert_eq!(chorus.pulses()[2].rf_hz().round(), 15_451.0);
//! # Ok::<(), chirp_core::Error>(())
//! ```
//!
//! [`Sequence`]: crate::Sequence

mod broadband;
mod merit;
mod spatial;

pub use broadband::{Chorus, CompositeRefocusing};
pub use merit::{lambda, penalised_lambda, xi};
pub use spatial::{Psyche, ZeroQuantumFilter};

/// The adiabaticity at which a chirp is taken to invert.
const INVERTING_Q: f64 = 5.0;
