//! Pulses, gradients and the sequences made of them.

mod builder;
mod cycle;
#[expect(dead_code, reason = "the integrators do not take steps yet")]
mod layout;
mod parameter;
#[expect(dead_code, reason = "the integrators do not take steps yet")]
mod placed;
mod pulse;
mod sequence;
mod step;
mod timeline;

pub use builder::PulseBuilder;
pub use cycle::{CoherenceFilter, PhaseCycle};
pub use parameter::{Parameter, Quantity};
pub use pulse::{Envelope, PhaseAt, Pulse, Waveform};
pub use sequence::{Gradient, Sequence};
pub use step::Step;
pub(crate) use timeline::{Piece, Timeline};
