//! The shapes that have a formula.
//!
//! To add one, implement [`Formula`] in a file here and name it in the list below. Its derivatives follow, because the
//! formula is generic. `Pulse` then needs a constructor for it.

mod chirp;
mod formula;
mod goia;
mod secant;
mod selective;
mod series;
mod tanh_tan;

pub use chirp::Envelope;
pub(super) use chirp::{Chirp, Saltire};
pub(super) use formula::{Arguments, Formula, Number};
pub(super) use goia::{Goia, GradientDip};
pub(super) use secant::{Hsn, Sech};
pub(super) use selective::{Gaussian, Sinc};
pub(super) use tanh_tan::{Bir4, TanhTan};

formula::one_of!(Analytic: Chirp, Saltire, Sech, Hsn, TanhTan, Bir4, Goia, Gaussian, Sinc);
