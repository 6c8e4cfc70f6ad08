//! Experiment files: from TOML to the library's molecule, sequence and ensemble.
//!
//! Reading checks what only a file can get wrong: keys, types and units. Ranges and physics are the library's to
//! check, and its refusals are pointed back at the line.

mod blame;
mod cycle;
mod doubts;
mod entry;
mod events;
mod optimize;
mod pulses;
mod setup;
mod shape_files;
mod spins;
mod sweep;

use std::path::{Path, PathBuf};

use chirp_core::PhaseCycle;

pub(crate) use self::entry::Change;
use self::entry::{Entries, Entry, Section};
use self::events::{GRADIENT, SELECT, SelectEntry};
pub(crate) use self::optimize::{Goal, Plan};
use self::pulses::{PULSE, PulseEntry};
pub(crate) use self::setup::Setup;
pub(crate) use self::spins::parse_nucleus;
use self::spins::{COUPLING, CouplingEntry, SPIN, SpinEntry};
pub(crate) use self::sweep::{Sweep, Swept};
use crate::failure::{Diagnostic, Failure, Problem};
use crate::input::quantity::{Dimension, Quantity};
use crate::input::source::Source;
use crate::input::toml::{self, Field, Spanned, Table};

const MAX_FILE_MIB: u64 = 2;

const SECTIONS: [&Section; 5] = [&SPIN, &COUPLING, &PULSE, &GRADIENT, &SELECT];
/// The keys that come before any header.
const SETTINGS: [&str; 7] = ["initial", "observe", "duration", "time_points", "slices", "max_spins", "receiver_cycle"];

/// An experiment file that has been read, with its shape files.
#[derive(Debug)]
pub(crate) struct Experiment {
    source: Source,
    shape_paths: Vec<PathBuf>,
    /// What is allowed, but is probably a mistake.
    pub(crate) warnings: Vec<Diagnostic>,
    initial: Option<Spanned<String>>,
    observe: Option<Vec<Spanned<String>>>,
    duration: Option<Spanned<Quantity>>,
    time_points: Option<Spanned<usize>>,
    slices: Option<Spanned<usize>>,
    max_spins: Option<Spanned<usize>>,
    pub(crate) sweep: Sweep,
    pub(crate) swept: Option<Swept>,
    pub(crate) phase_cycle: PhaseCycle,
    spins: Vec<SpinEntry>,
    couplings: Vec<CouplingEntry>,
    pulses: Vec<PulseEntry>,
    gradients: Vec<Entry>,
    selections: Vec<SelectEntry>,
    plan: Option<Plan>,
}

impl Experiment {
    /// Reads a file, or standard input for `-`.
    pub(crate) fn read(path: &Path) -> Result<Self, Failure> {
        Self::parse(Source::read(path, MAX_FILE_MIB).map_err(Failure::input)?)
    }

    pub(crate) fn parse(source: Source) -> Result<Self, Failure> {
        let (source, document) = toml::parse(source)?;
        let mut experiment =
            Self::from_table(&source, Table::root(&document)).map_err(|problem| source.refuse(problem))?;
        let loaded = shape_files::load(&source, &mut experiment.pulses)?;
        (experiment.shape_paths, experiment.warnings) = (loaded.paths, loaded.warnings);
        Ok(experiment)
    }

    fn from_table(source: &Source, root: Table<'_>) -> Result<Self, Problem> {
        if let Some(key) = root.keys().find(|key| key.value == "delay") {
            let help = "give the next pulse a `delay`, or for one at the end, set `duration` at the top of the file";
            return Err(Problem::new("a delay is not an entry of its own").at(key.span).help(help));
        }
        root.only(&[&SETTINGS[..], &["sweep", "optimize"], &SECTIONS.map(|section| section.name)].concat())?;
        let mut entries = Entries::new(root.clone());
        let sweep = root.optional("sweep", |field| Sweep::read(&field.table()?))?.unwrap_or_default();
        let spins = entries.read(&SPIN, SpinEntry::read)?;
        let couplings = entries.read(&COUPLING, CouplingEntry::read)?;
        let pulses = entries.read(&PULSE, PulseEntry::read)?;
        let gradients = entries.read(&GRADIENT, |entry, _| Ok(entry))?;
        let selections = entries.read(&SELECT, SelectEntry::read)?;
        let cycles: Vec<_> = pulses.iter().map(|pulse| pulse.phase_cycle.as_ref()).collect();
        let first_spin = spins.first().map_or("", |spin| &spin.name);
        let plan = root.optional("optimize", |field| Plan::read(&field.table()?, first_spin))?;
        Ok(Self {
            source: source.clone(),
            shape_paths: Vec::new(),
            warnings: Vec::new(),
            initial: root.optional("initial", Field::text)?,
            observe: root.optional("observe", |field| field.list(Field::text))?,
            duration: root.optional("duration", |field| field.quantity(Dimension::Time))?,
            time_points: root.optional("time_points", Field::integer)?,
            slices: root.optional("slices", Field::integer)?,
            max_spins: root.optional("max_spins", Field::integer)?,
            phase_cycle: cycle::combine(&cycles, root.optional("receiver_cycle", cycle::phases)?.as_ref())?,
            sweep,
            swept: entries.swept,
            spins,
            couplings,
            pulses,
            gradients,
            selections,
            plan,
        })
    }

    pub(crate) fn source(&self) -> &Source {
        &self.source
    }

    /// For each pulse, the number of points in its shape file, or 0 if it has none.
    pub(crate) fn shape_file_points(&self) -> impl Iterator<Item = usize> {
        self.pulses.iter().map(|pulse| pulse.samples.len())
    }

    /// Every file that was read, which no output may replace.
    pub(crate) fn inputs(&self) -> Vec<&Path> {
        self.shape_paths.iter().map(PathBuf::as_path).chain([self.source.path()]).collect()
    }
}

/// Refuses a key that a table under a header does not have.
fn only(table: &Table<'_>, known: &[&str]) -> Result<(), Problem> {
    table.only(known).map_err(|problem| {
        let is_misplaced = |key: Spanned<&str>| SETTINGS.contains(&key.value) && Some(key.span) == problem.span;
        if table.keys().any(is_misplaced) {
            problem.help("move it to the top of the file, above every `[header]`")
        } else {
            problem
        }
    })
}
