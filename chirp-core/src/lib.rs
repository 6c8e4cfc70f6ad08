//! Spin dynamics under swept-frequency pulses, on kernels derived at compile time.

mod scalar;
mod simd;

pub use scalar::Scalar;

/// What generated code calls. Not part of the public API.
#[doc(hidden)]
pub mod __private {
    pub use crate::simd::{Ports, Program, Routine};
}
