//! The results of an experiment, as one table over everything that varies.
//!
//! [`simulate`] runs the simulations that a [`layout`] lists, and fills a [`grid`], which [`restore`] can fill again.
//! The other modules present that.

mod chart;
mod grid;
mod jcamp;
mod layout;
mod restore;
mod settings;
mod signal_chart;
mod simulate;
mod table;

pub use self::grid::{Results, ResultsAxis};
pub use self::settings::Settings;
