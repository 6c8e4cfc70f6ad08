//! Pulses, gradients and the sequences made of them.

mod builder;
mod constructors;
mod contents;
mod cycle;
mod layout;
mod parameter;
mod placed;
mod points;
pub(crate) mod program;
mod pulse;
mod quantity;
mod section;
mod shapes;
mod steepness;
mod step;
mod timeline;

pub use builder::PulseBuilder;
pub use contents::{Gradient, Sequence};
pub use cycle::{CoherenceFilter, PhaseCycle};
pub(crate) use layout::Instant;
pub use parameter::Parameter;
pub use pulse::{PhaseAt, Pulse, Waveform};
pub use quantity::Quantity;
pub(crate) use section::Section;
pub use shapes::Envelope;
pub(crate) use steepness::steepness;
pub use step::Step;
pub(crate) use timeline::{Piece, Timeline};
