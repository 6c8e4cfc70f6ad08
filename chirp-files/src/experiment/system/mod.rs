//! `[system]`: a declared system and the values of its parameters, in place of a molecule.

mod keys;
mod text;
mod value;

use std::f64::consts::TAU;
use std::path::Path;

use chirp_core::{DeclaredParameter, DeclaredSystem, Model};

pub(super) use self::keys::{channel, check_keys};
pub(crate) use self::text::{DeclarationText, MAX_FILE_MIB};
use self::value::{Control, Value};
use super::range::{Range, Swept};
use super::section::{Address, Change, only};
use crate::diagnostic::{Error, Problem, Span};
use crate::input::quantity::{self, Dimension, Unit};
use crate::input::source::Source;
use crate::input::toml::{Field, Table};
use crate::input::words;

pub(super) const SECTION: &str = "system";

#[derive(Debug, Clone)]
pub(crate) struct System {
    pub(crate) text: DeclarationText,
    declared: DeclaredSystem,
    /// Of each parameter, in the declared order.
    values: Vec<Value>,
    /// The parameter whose value is a range.
    pub(super) swept: Option<Swept>,
    /// Of the parameters' table.
    span: Option<Span>,
}

/// What 1 Hz is to a parameter.
fn hertz(parameter: &DeclaredParameter) -> f64 {
    if parameter.is_in_hertz() { 1.0 } else { TAU }
}

impl System {
    /// Reads and derives the file's system, if it has one.
    pub(super) fn read(source: &Source, root: &Table<'_>) -> Result<Option<Self>, Error> {
        let refuse = |problem| source.refuse(problem);
        let Some(table) = root.optional(SECTION, Field::table).map_err(refuse)? else { return Ok(None) };
        only(&table, &["declaration", "file", "name", "parameters"]).map_err(refuse)?;
        let text = DeclarationText::of_table(source, &table)?;
        let declared = choose(text.derive()?, &table).map_err(refuse)?;
        let mut system = Self { text, declared, values: Vec::new(), swept: None, span: table.span() };
        system.read_parameters(&table).map_err(refuse)?;
        Ok(Some(system))
    }

    fn read_parameters(&mut self, system: &Table<'_>) -> Result<(), Problem> {
        let names: Vec<_> = self.declared.parameters().iter().map(DeclaredParameter::name).collect();
        let table = system.optional("parameters", Field::table)?;
        if let Some(table) = &table {
            self.span = table.span();
            only(table, &names)?;
        }
        for (index, parameter) in self.declared.parameters().iter().enumerate() {
            let name = parameter.name();
            let field = table.as_ref().and_then(|table| table.get(name)).ok_or_else(|| {
                let problem = Problem { span: self.span.clone(), ..Problem::new(format!("`{name}` has no value")) };
                problem.help(format!("add a line such as `{name} = 0` under `[system.parameters]`"))
            })?;
            let value = if let Ok(ends) = field.table() {
                let range = Range::read(&field, dimension(&ends))?;
                let first = Value::quantity(range.first.value, dimension(&ends), hertz(parameter));
                let swept = Swept::of_parameter(Address { section: SECTION, index, key: "parameters" }, name, range)?;
                self.swept.replace(swept).map_or(Ok(first), |_| Err(Swept::second(field.span())))?
            } else if let Ok(text) = field.text() {
                Value::parse(&text.value, hertz(parameter)).map_err(|problem| problem.at(text.span))?
            } else {
                Value::number(field.quantity(Dimension::Ratio)?.value.value)
            };
            if !parameter.is_complex() && !value.is_real() {
                let problem = Problem::new(format!("`{name}` is declared `real`, but this value is complex"));
                return Err(problem.at(field.span()).help("take a part, as in `re(rf)`, or declare it `complex`"));
            }
            self.values.push(value);
        }
        Ok(())
    }

    /// The equations, with any swept parameter at its value among the `changes`.
    pub(super) fn model(&self, changes: &[Change]) -> Result<Model, Problem> {
        let mut values = self.values.clone();
        if let Some(swept) = &self.swept
            && let Some(&(Address { index, .. }, value)) = changes.iter().find(|change| change.0 == swept.address)
        {
            values[index] = Value::quantity(value, swept.dimension(), hertz(&self.declared.parameters()[index]));
        }
        let names = || self.declared.parameters().iter().map(DeclaredParameter::name);
        let model =
            self.declared.model(|c| names().zip(&values).map(|(name, value)| (name, value.at(c))).collect::<Vec<_>>());
        model.map_err(|error| Problem { span: self.span.clone(), ..Problem::new(error.to_string()) })
    }

    fn names(&self, control: Control) -> bool {
        self.values.iter().flat_map(Value::controls).any(|named| named == control)
    }

    fn hears(&self, channel: usize) -> bool {
        self.names(Control::FieldX(channel))
    }

    pub(super) fn feels_offset(&self) -> bool {
        self.names(Control::Offset)
    }

    /// The file of the declaration, if it has one of its own.
    pub(super) fn path(&self) -> Option<&Path> {
        self.text.is_file().then(|| self.text.source.path())
    }

    /// The name of its first spin, if the basis has that spin's x.
    pub(super) fn first_spin(&self) -> Option<&str> {
        self.declared
            .labels()
            .iter()
            .filter_map(|label| label.strip_suffix('x'))
            .find(|name| !name.contains(['*', ' ']))
    }

    /// Says what its operators look like.
    pub(super) fn operator_help(&self) -> String {
        let labels: Vec<_> = self.declared.labels().iter().take(5).map(String::as_str).collect();
        format!("combine operators of `{}`, such as {}", self.declared.name(), words::one_of(&labels))
    }
}

/// The one system, or the one that `name` picks.
fn choose(mut systems: Vec<DeclaredSystem>, table: &Table<'_>) -> Result<DeclaredSystem, Problem> {
    let names: Vec<_> = systems.iter().map(DeclaredSystem::name).collect();
    let place = match table.optional("name", Field::text)? {
        Some(name) => (names.iter().position(|known| *known == name.value))
            .ok_or_else(|| words::unknown("system", &name.value, &names).at(name.span))?,
        None if names.len() == 1 => 0,
        None => {
            let problem =
                Problem { span: table.span(), ..Problem::new(format!("{} systems are declared", names.len())) };
            return Err(problem.help(format!("choose one, as in `name = \"{}\"`", names[0])));
        }
    };
    Ok(systems.swap_remove(place))
}

/// That of the first end of a range to have a unit.
fn dimension(range: &Table<'_>) -> Dimension {
    let unit = |key| Unit::named(&quantity::suffix(&range.get(key)?.text().ok()?.value)?);
    ["from", "to"].into_iter().find_map(unit).map_or(Dimension::Ratio, Unit::dimension)
}
