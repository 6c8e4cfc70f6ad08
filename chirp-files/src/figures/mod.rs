//! The paper's fifteen figures, each by the paper's own method and through the library's public API.

mod broadband;
mod catalogue;
mod psyche;
mod sheet;
mod systems;
mod waveforms;
mod zero_quantum;

pub use self::catalogue::PaperFigure;
