//! Spin dynamics under swept-frequency pulses, on kernels derived at compile time.

// Generated code names this crate by an absolute path, here as anywhere else.
extern crate self as chirp_core;

pub mod applications;
mod check;
mod error;
mod integrate;
mod model;
pub mod optimize;
mod sample;
mod scalar;
mod simd;
mod simulation;
mod system;
mod waveform;

pub use chirp_macros::spin_system;
pub use error::{Error, Result};
pub use integrate::Method;
pub use model::{Controls, Kernel, Model};
pub use num_complex::Complex64;
pub use sample::{Axis, Ensemble, Molecule, Nucleus, Spin};
pub use scalar::Scalar;
pub use simd::InstructionSet;
pub use simulation::{Propagator, Simulation, Solution};
pub use system::{System, WeiNorman};
pub use waveform::{
    CoherenceFilter, Envelope, Gradient, Parameter, PhaseCycle, Pulse, PulseBuilder, Quantity, Sequence, Waveform,
};
pub use {nalgebra, num_complex};

/// What generated code calls. Not part of the public API.
#[doc(hidden)]
pub mod __private {
    pub use crate::simd::{Ports, Program, Routine};
    pub use crate::system::support::*;
}
