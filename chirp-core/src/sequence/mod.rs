//! Pulses, gradients and the sequences made of them.

mod builder;
mod contents;
mod cycle;
mod layout;
mod parameter;
mod placed;
mod pulse;
mod step;
mod timeline;

pub use builder::PulseBuilder;
pub use contents::{Gradient, Sequence};
pub use cycle::{CoherenceFilter, PhaseCycle};
pub(crate) use layout::Instant;
pub use parameter::{Parameter, Quantity};
pub use pulse::{Envelope, PhaseAt, Pulse, Waveform};
pub use step::Step;
pub(crate) use timeline::{Piece, Timeline};
