//! The results of an experiment, as one table over everything that varies.

mod chart;
mod grid;
mod settings;
mod simulate;
mod table;

pub use self::grid::{Results, ResultsAxis};
pub use self::settings::Settings;
