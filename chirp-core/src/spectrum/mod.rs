//! Signals: how they are sampled, summed from their lines, and turned into spectra.

mod acquisition;
mod fid;
mod lines;

pub use acquisition::Acquisition;
pub use fid::{Fid, Spectrum};
pub(crate) use lines::{Line, add_lines, drop_weakest};
