//! Pulses, gradients and the sequences made of them.

mod builder;
mod cycle;
mod parameter;
mod placed;
mod pulse;
mod sequence;
mod timeline;

pub use builder::PulseBuilder;
pub use cycle::{CoherenceFilter, PhaseCycle};
pub use parameter::{Parameter, Quantity};
pub use pulse::{Envelope, Pulse, Waveform};
pub use sequence::{Gradient, Sequence};
pub(crate) use timeline::{Piece, Timeline};
