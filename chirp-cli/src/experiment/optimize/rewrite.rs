//! The experiment file with new values, and with its comments, layout and units as they were.

use std::path::Path;

use toml_edit::{DocumentMut, Item, TableLike, Value};

use super::Variable;
use crate::experiment::{Experiment, shape_files};
use crate::failure::Failure;
use crate::input::quantity::{self, Dimension, Quantity, Unit};
use crate::output::readable;

/// The rounding allowed in a written value, as a fraction of it or of the width of its bounds.
const PRECISION: f64 = 1e-8;
const ALL_DIGITS: usize = 17;

impl Experiment {
    /// The file's text with these values in place, to be saved as `path` if that is known.
    pub(crate) fn rewritten<'a>(
        &self,
        values: impl IntoIterator<Item = (&'a Variable, f64)>,
        path: Option<&Path>,
    ) -> Result<String, Failure> {
        let failed = |why: &str| Failure::run(format!("cannot edit the experiment: {why}"));
        let mut document = self.source.text().parse::<DocumentMut>().map_err(|error| failed(error.message()))?;
        let mut pulses = document.get_mut("pulse").map(tables).unwrap_or_default();
        for (variable, value) in values {
            let pulse = pulses.get_mut(variable.parameter.pulse).ok_or_else(|| failed("a pulse is missing"))?;
            let written = pulse.get(variable.key()).and_then(Item::as_str);
            let value = spell(variable, value, written);
            replace(*pulse, variable.key(), value);
        }
        for (pulse, entry) in pulses.into_iter().zip(&self.pulses) {
            let moved = entry.file.as_ref().zip(path).and_then(|(name, path)| self.shape_file_from(path, &name.value));
            moved.into_iter().for_each(|name| replace(pulse, "file", name.into()));
        }
        Ok(document.to_string())
    }

    /// The name by which an experiment at `path` finds this shape file, unless it is the same name.
    fn shape_file_from(&self, path: &Path, name: &str) -> Option<String> {
        let [old, new] = [self.source.path(), path].map(|from| shape_files::beside(from, name).canonicalize().ok());
        old.as_ref().filter(|_| old != new).map(|old| old.display().to_string())
    }
}

/// The tables of a key, however they are written.
fn tables(item: &mut Item) -> Vec<&mut dyn TableLike> {
    match item {
        Item::ArrayOfTables(tables) => tables.iter_mut().map(|table| table as _).collect(),
        Item::Value(Value::Array(values)) => {
            values.iter_mut().filter_map(Value::as_inline_table_mut).map(|table| table as _).collect()
        }
        other => other.as_table_like_mut().into_iter().collect(),
    }
}

/// Sets a key, and keeps the spaces and the comment around any value that it had.
fn replace(table: &mut dyn TableLike, key: &str, mut value: Value) {
    if let Some(old) = table.get_mut(key).and_then(Item::as_value_mut) {
        *value.decor_mut() = old.decor().clone();
        *old = value;
    } else {
        table.insert(key, value.into());
    }
}

/// A value in the unit that the pulse had it in, spelt as it was there, or else in the unit of its bounds.
fn spell(variable: &Variable, value: f64, written: Option<&str>) -> Value {
    let dimension = variable.unit().dimension();
    let own = written.and_then(|text| Some((Quantity::parse(text, dimension).ok()?.unit, quantity::suffix(text)?)));
    match own {
        Some((unit, suffix)) => (digits(variable, value, unit) + &suffix).into(),
        None if dimension == Dimension::Ratio => rounded(variable, value, dimension.reporting_unit()).into(),
        None => format!("{} {}", digits(variable, value, variable.unit()), variable.unit().symbol()).into(),
    }
}

fn digits(variable: &Variable, value: f64, unit: &Unit) -> String {
    readable::number(rounded(variable, value, unit), ALL_DIGITS)
}

/// The shortest number of `unit` that is as good as the value, and is within its bounds.
fn rounded(variable: &Variable, value: f64, unit: &Unit) -> f64 {
    let bounds = variable.bounds();
    let allowed = PRECISION * value.abs().min(bounds.end() - bounds.start());
    let will_do = |value_read: f64| (value_read - value).abs() <= allowed && bounds.contains(&value_read);
    let mut candidates = (1..ALL_DIGITS).map(|digits| readable::significant(unit.count(value), digits));
    candidates.find(|&number| will_do(unit.in_base(number))).unwrap_or(unit.count(value))
}
