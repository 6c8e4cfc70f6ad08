//! Waveforms on their way to a shape file: an experiment's, or another file's.

mod input;
mod sampling;
mod waveform;

pub use input::{PulseFile, parse_angle};
pub use waveform::Export;
