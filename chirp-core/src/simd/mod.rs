//! SIMD lanes, with the instruction set chosen at run time.

mod instructions;
mod interpreter;
mod routine;
mod slices;
mod vector;

pub use instructions::InstructionSet;
pub(crate) use instructions::{Target, vectorised};
pub use routine::{Ports, Program, Routine};
pub(crate) use vector::{LANES, Lanes, Register, Vector, registers, trigonometric_series};
