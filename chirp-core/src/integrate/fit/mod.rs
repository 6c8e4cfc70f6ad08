//! Polynomial approximation: of the fields in time, and of propagators in the offset.

mod band_limit;
mod chebyshev;
mod panels;

pub(super) use band_limit::BandLimit;
pub(super) use chebyshev::Chebyshev;
pub(super) use panels::{FieldFit, Panel, Panels};
