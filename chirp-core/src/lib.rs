//! Spin dynamics under swept-frequency pulses, on kernels derived at compile time.

mod check;
mod error;
mod sample;
mod scalar;
mod simd;
mod waveform;

pub use error::{Error, Result};
pub use sample::{Axis, Ensemble, Molecule, Nucleus, Spin};
pub use scalar::Scalar;
pub use simd::InstructionSet;
pub use waveform::{
    CoherenceFilter, Envelope, Gradient, Parameter, PhaseCycle, Pulse, PulseBuilder, Quantity, Sequence, Waveform,
};

/// What generated code calls. Not part of the public API.
#[doc(hidden)]
pub mod __private {
    pub use crate::simd::{Ports, Program, Routine};
}
