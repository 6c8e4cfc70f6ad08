//! `[[spin]]` and `[[coupling]]`: the molecule.

use chirp_core::{Molecule, Nucleus, Spin};

use super::entry::Entry;
use super::section::{Change, Section};
use crate::diagnostic::{Problem, quoted};
use crate::input::decode::plain_punctuation;
use crate::input::number::{self, DecimalMark};
use crate::input::quantity::Dimension::{Frequency, Ratio, Time};
use crate::input::toml::{Field, Table};

pub(super) const SPIN: Section = Section {
    name: "spin",
    quantities: &[("offset", Frequency), ("quadrupole", Frequency), ("t1", Time), ("t2", Time)],
    other_keys: &["name", "nucleus", "spin"],
};

pub(super) const COUPLING: Section =
    Section { name: "coupling", quantities: &[("j", Frequency)], other_keys: &["spins"] };

#[derive(Debug, Clone)]
pub(super) struct SpinEntry {
    pub(super) entry: Entry,
    pub(super) name: String,
    pub(super) nucleus: Nucleus,
    quantum_number: Option<f64>,
}

impl SpinEntry {
    pub(super) fn read(entry: Entry, table: &Table<'_>) -> Result<Self, Problem> {
        Ok(Self {
            entry,
            name: name(&table.require("name")?)?,
            nucleus: table.optional("nucleus", nucleus)?.unwrap_or_default(),
            quantum_number: table.optional("spin", quantum_number)?,
        })
    }

    pub(super) fn add_to(&self, molecule: Molecule, changes: &[Change]) -> Result<Molecule, Problem> {
        let spin = self.quantum_number.into_iter().fold(Spin::new(&self.name).nucleus(self.nucleus), Spin::spin);
        let spin = self.entry.apply(
            spin,
            &[("offset", Spin::offset_hz), ("quadrupole", Spin::quadrupole_hz), ("t1", Spin::t1), ("t2", Spin::t2)],
            changes,
        );
        molecule.spin(spin).map_err(|error| self.entry.locate(error))
    }
}

#[derive(Debug, Clone)]
pub(super) struct CouplingEntry {
    entry: Entry,
    spins: [String; 2],
}

impl CouplingEntry {
    pub(super) fn read(entry: Entry, table: &Table<'_>) -> Result<Self, Problem> {
        let spins = table.require("spins")?.list(name)?.try_into();
        let spins = spins.map_err(|_| entry.problem("spins", "`spins` must name two spins, as in [\"P\", \"Q\"]"))?;
        Ok(Self { entry, spins })
    }

    pub(super) fn add_to(&self, molecule: Molecule, changes: &[Change]) -> Result<Molecule, Problem> {
        let [first, second] = &self.spins;
        molecule.coupling(first, second, self.entry.require("j", changes)?).map_err(|error| self.entry.locate(error))
    }
}

fn name(field: &Field<'_>) -> Result<String, Problem> {
    Ok(field.text()?.value.trim().to_owned())
}

pub(super) fn nucleus(field: &Field<'_>) -> Result<Nucleus, Problem> {
    parse_nucleus(&field.text()?.value).map_err(|error| Problem::new(error.to_string()).at(field.span()))
}

/// Reads a nucleus, whose mass number may be a superscript.
///
/// # Errors
/// [`chirp_core::Error::Invalid`] if it is not known.
pub fn parse_nucleus(text: &str) -> chirp_core::Result<Nucleus> {
    let digit = |c| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().zip('0'..).find(|&(raised, _)| raised == c).map_or(c, |(_, digit)| digit);
    plain_punctuation(text).replace(' ', "").chars().map(digit).collect::<String>().parse()
}

/// Reads `1`, `1.5`, `"3/2"` or `"½"`.
fn quantum_number(field: &Field<'_>) -> Result<f64, Problem> {
    let Ok(text) = field.text() else { return Ok(field.quantity(Ratio)?.value.value) };
    let fraction = text.value.replace('½', " 1/2");
    let (above, below) = fraction.split_once('/').unwrap_or((&fraction, "1"));
    match [above, below].map(|part| number::parse(part, DecimalMark::Unknown)) {
        [Ok(above), Ok(below)] => Ok(above / below),
        _ => Err(Problem::new(format!("{} is not a spin such as \"1\" or \"3/2\"", quoted(&text.value))).at(text.span)),
    }
}

/// The channel of a nucleus, by default the first spin's.
pub(crate) fn channel(molecule: &Molecule, nucleus: Option<Nucleus>) -> chirp_core::Result<usize> {
    nucleus.map_or(Ok(0), |nucleus| molecule.channel(nucleus))
}
