//! An experiment, and how it is read.

use std::path::Path;

use chirp_core::PhaseCycle;

use super::cycle;
use super::entry::{Entries, Entry};
use super::events::{GRADIENT, SELECT, SelectEntry};
use super::plan::Plan;
use super::pulses::{PULSE, PulseEntry};
use super::range::{Range, Swept};
use super::section::{SETTINGS, Section};
use super::shape_files::{self, Shapes};
use super::spins::{COUPLING, CouplingEntry, SPIN, SpinEntry};
use super::sweep::Sweep;
use super::system::{self, System};
use crate::diagnostic::{Error, Problem};
use crate::input::quantity::{Dimension, Quantity};
use crate::input::source::Source;
use crate::input::toml::{self, Field, Spanned, Table};
use crate::shape::Shape;

const MAX_FILE_MIB: u64 = 2;

const SECTIONS: [&Section; 5] = [&SPIN, &COUPLING, &PULSE, &GRADIENT, &SELECT];

/// The text of an experiment file, and the shapes that it plays.
///
/// Those two are all of it: [`from_parts`](Self::from_parts) makes the same experiment again, with no file. Where
/// it has a `system.file`, take its [`self_contained_text`](Self::self_contained_text) for that.
#[derive(Debug, Clone)]
pub struct Experiment {
    pub(crate) source: Source,
    pub(crate) shapes: Shapes,
    pub(super) initial: Option<Spanned<String>>,
    pub(super) observe: Option<Vec<Spanned<String>>>,
    pub(super) duration: Option<Spanned<Quantity>>,
    pub(super) time_points: Option<Spanned<usize>>,
    pub(super) slices: Option<Spanned<usize>>,
    pub(super) max_spins: Option<Spanned<usize>>,
    pub(crate) sweep: Sweep,
    pub(crate) swept: Option<Swept>,
    pub(crate) phase_cycle: PhaseCycle,
    pub(crate) system: Option<System>,
    pub(super) spins: Vec<SpinEntry>,
    pub(super) couplings: Vec<CouplingEntry>,
    pub(crate) pulses: Vec<PulseEntry>,
    pub(super) gradients: Vec<Entry>,
    pub(crate) selections: Vec<SelectEntry>,
    pub(crate) plan: Option<Plan>,
}

impl Experiment {
    /// Reads a file, or standard input for `-`, and the shape files that it names.
    ///
    /// # Errors
    /// [`Error::Input`] if a file cannot be read, or has a wrong key, type or unit. [`check`](Self::check) finds more.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::from_source(Source::read(path.as_ref(), MAX_FILE_MIB).map_err(Error::input)?, Shapes::new())
    }

    /// Reads the text of a file. Shape files are relative to the working folder.
    ///
    /// # Errors
    /// As for [`load`](Self::load).
    pub fn parse(text: &str) -> Result<Self, Error> {
        Self::from_parts("experiment", text, [])
    }

    /// Reads `text` as if it were the file at `path`. A pulse's `file` is looked for among the `shapes`, by name, and
    /// only then on disk.
    ///
    /// # Errors
    /// As for [`load`](Self::load).
    pub fn from_parts(
        path: impl AsRef<Path>,
        text: &str,
        shapes: impl IntoIterator<Item = (String, Shape)>,
    ) -> Result<Self, Error> {
        Self::from_source(Source::new(path.as_ref(), text), shapes.into_iter().collect())
    }

    pub(crate) fn from_source(source: Source, shapes: Shapes) -> Result<Self, Error> {
        let (source, document) = toml::parse(source)?;
        let system = System::read(&source, &Table::root(&document))?;
        let mut experiment = Self::from_table(&source, Table::root(&document), shapes, system)
            .map_err(|problem| source.refuse(problem))?;
        shape_files::load(&source, experiment.pulses.iter().flat_map(|pulse| &pulse.file), &mut experiment.shapes)?;
        Ok(experiment)
    }

    fn from_table(source: &Source, root: Table<'_>, shapes: Shapes, system: Option<System>) -> Result<Self, Problem> {
        if let Some(key) = root.keys().find(|key| key.value == "delay") {
            let help = "give the next pulse a `delay`, or for one at the end, set `duration` at the top of the file";
            return Err(Problem::new("a delay is not an entry of its own").at(key.span).help(help));
        }
        root.only(
            &[&SETTINGS[..], &["sweep", "optimize", system::SECTION], &SECTIONS.map(|section| section.name)].concat(),
        )?;
        system::check_keys(&root, system.as_ref())?;
        let mut entries = Entries::new(root.clone());
        entries.swept = system.as_ref().and_then(|system| system.swept.clone());
        let sweep = root.optional("sweep", |field| Sweep::read(&field.table()?, &SECTIONS))?.unwrap_or_default();
        let spins = entries.read(&SPIN, SpinEntry::read)?;
        let couplings = entries.read(&COUPLING, CouplingEntry::read)?;
        let pulses = entries.read(&PULSE, PulseEntry::read)?;
        let gradients = entries.read(&GRADIENT, |entry, _| Ok(entry))?;
        let selections = entries.read(&SELECT, SelectEntry::read)?;
        let cycles: Vec<_> = pulses.iter().map(|pulse| pulse.phase_cycle.as_ref()).collect();
        let first_spin = spins.first().map(|spin| &*spin.name).or_else(|| system.as_ref()?.first_spin()).unwrap_or("I");
        let plan = root.optional("optimize", |field| Plan::read(&field.table()?, first_spin))?;
        Ok(Self {
            source: source.clone(),
            shapes,
            initial: root.optional("initial", Field::text)?,
            observe: root.optional("observe", |field| field.list(Field::text))?,
            duration: root.optional("duration", |field| field.quantity(Dimension::Time))?,
            time_points: root.optional("time_points", Field::integer)?,
            slices: root.optional("slices", Field::integer)?,
            max_spins: root.optional("max_spins", Field::integer)?,
            phase_cycle: cycle::combine(&cycles, root.optional("receiver_cycle", cycle::phases)?.as_ref())?,
            sweep,
            swept: entries.swept,
            system,
            spins,
            couplings,
            pulses,
            gradients,
            selections,
            plan,
        })
    }

    /// The path that it was read from, which messages name and shape files are relative to.
    pub fn path(&self) -> &Path {
        self.source.path()
    }

    /// The name of its file, without the folder and the extension.
    pub fn title(&self) -> String {
        self.source.title()
    }

    /// Its text, with any changes.
    pub fn text(&self) -> &str {
        self.source.text()
    }

    /// Its text, with the declaration of any `system.file` written in.
    ///
    /// # Errors
    /// [`Error::Input`] if the text cannot be edited.
    pub fn self_contained_text(&self) -> Result<String, Error> {
        let Some(system) = self.system.as_ref().filter(|system| system.path().is_some()) else {
            return Ok(self.text().to_owned());
        };
        let mut document = toml::editable(&self.source)?;
        for table in document.get_mut(system::SECTION).into_iter().flat_map(toml::tables_mut) {
            table.remove("file");
            toml::replace(table, "declaration", system.text.text().into());
        }
        Ok(document.to_string())
    }

    /// Its shapes, each with the name by which a pulse's `file` finds it.
    pub fn shapes(&self) -> impl Iterator<Item = (&str, &Shape)> {
        self.shapes.iter().map(|(name, shape)| (name.as_str(), shape))
    }

    /// Every file that was read, which no output should replace.
    pub fn inputs(&self) -> Vec<&Path> {
        self.shapes
            .values()
            .filter_map(Shape::path)
            .chain(self.system.iter().filter_map(System::path))
            .chain([self.path()])
            .collect()
    }

    pub(super) fn ranges(&self) -> impl Iterator<Item = &Range> {
        self.sweep.offset.iter().chain(&self.sweep.rf_scale).chain(self.swept.as_ref().map(|swept| &swept.range))
    }

    /// Whether the swept quantity belongs to the molecule or the system, so that each value needs a model of its own.
    pub(crate) fn sweeps_molecule(&self) -> bool {
        self.swept
            .as_ref()
            .is_some_and(|swept| [SPIN.name, COUPLING.name, system::SECTION].contains(&swept.address.section))
    }
}
