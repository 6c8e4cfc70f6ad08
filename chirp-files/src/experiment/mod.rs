//! Experiment files: from TOML to the core's molecule, sequence and ensemble.
//!
//! Reading checks what only a file can get wrong: keys, types and units. Ranges and physics are the core's to check,
//! and its refusals are pointed back at the line. Dependencies point down this list:
//!
//! - [`edit`] and [`warnings`]: changing an experiment, and what it allows but probably does not mean;
//! - [`setup`]: the core's objects for it;
//! - [`locate`]: from an error of the core to a line;
//! - [`mod@file`]: the [`Experiment`], and how its parts are read;
//! - [`plan`], [`pulses`], [`events`], [`cycle`], [`spins`], [`system`] and [`sweep`]: those parts;
//! - [`shape_files`], [`entry`], [`range`] and [`section`]: what the parts share.

mod cycle;
mod edit;
mod entry;
mod events;
mod file;
mod locate;
mod plan;
mod pulses;
mod range;
mod section;
mod setup;
mod shape_files;
mod spins;
mod sweep;
mod system;
mod warnings;

pub use self::edit::Value;
pub use self::file::Experiment;
pub(crate) use self::plan::{Goal, Plan, Variable};
pub(crate) use self::range::Swept;
pub(crate) use self::section::Change;
pub(crate) use self::setup::Setup;
pub(crate) use self::shape_files::beside;
pub use self::spins::parse_nucleus;
pub(crate) use self::system::{DeclarationText, MAX_FILE_MIB as MAX_DECLARATION_MIB};
