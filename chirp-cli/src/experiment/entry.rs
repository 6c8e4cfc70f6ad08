//! The quantities of one `[[spin]]`, `[[pulse]]` or the like, each with its unit and its place in the file.

use chirp_core::Error;

use super::sweep::{Range, Swept};
use crate::failure::{Problem, Span};
use crate::input::quantity::{Dimension, Quantity};
use crate::input::toml::{Spanned, Table};

/// A kind of entry, and the keys that it may have.
pub(super) struct Section {
    pub(super) name: &'static str,
    /// The keys that hold a continuous quantity. Any of them can be swept.
    pub(super) quantities: &'static [(&'static str, Dimension)],
    pub(super) other_keys: &'static [&'static str],
}

/// Names one quantity of an experiment, such as the `flip` of its first `pulse`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Address {
    pub(crate) section: &'static str,
    /// Counted from 0 within the section.
    pub(crate) index: usize,
    pub(crate) key: &'static str,
}

impl Address {
    /// As in a column's name: `pulse1_flip`.
    pub(crate) fn name(&self) -> String {
        format!("{}{}_{}", self.section, self.index + 1, self.key)
    }

    /// As on an axis: `Pulse 1 flip`.
    pub(crate) fn label(&self) -> String {
        let (initial, rest) = self.section.split_at(1);
        let is_symbol = matches!(self.key, "rf" | "q" | "j" | "t1" | "t2");
        let key = if is_symbol { self.key.to_uppercase() } else { self.key.to_owned() };
        format!("{}{rest} {} {key}", initial.to_uppercase(), self.index + 1)
    }
}

/// A value, in seconds, hertz or radians, to use in place of the file's.
pub(crate) type Change = (Address, f64);

#[derive(Debug)]
pub(super) struct Entry {
    section: &'static str,
    span: Span,
    /// Every key, with the span of its value.
    keys: Vec<(&'static str, Span)>,
    quantities: Vec<(Address, Spanned<Quantity>)>,
}

/// Reads the entries of a file, and notes which quantity is a range.
pub(super) struct Entries<'a> {
    root: Table<'a>,
    pub(super) swept: Option<Swept>,
}

impl<'a> Entries<'a> {
    pub(super) fn new(root: Table<'a>) -> Self {
        Self { root, swept: None }
    }

    /// Reads every entry of a section. `finish` reads the keys that are not quantities.
    pub(super) fn read<T>(
        &mut self,
        section: &Section,
        mut finish: impl FnMut(Entry, &Table<'a>) -> Result<T, Problem>,
    ) -> Result<Vec<T>, Problem> {
        let tables = self.root.tables(section.name)?;
        tables.iter().enumerate().map(|(index, table)| finish(self.entry(section, index, table)?, table)).collect()
    }

    fn entry(&mut self, section: &Section, index: usize, table: &Table<'_>) -> Result<Entry, Problem> {
        let known: Vec<_> =
            section.other_keys.iter().chain(section.quantities.iter().map(|(key, _)| key)).copied().collect();
        super::only(table, &known)?;
        let keys = known.into_iter().filter_map(|key| Some((key, table.get(key)?.span()))).collect();
        let mut quantities = Vec::new();
        for &(key, dimension) in section.quantities {
            let Some(field) = table.get(key) else { continue };
            let address = Address { section: section.name, index, key };
            let quantity = match field.table() {
                Err(_) => field.quantity(dimension)?,
                Ok(_) if self.swept.is_some() => {
                    let problem = Problem::new("a second quantity is swept here").at(field.span());
                    return Err(problem.help("only one can be, besides `offset` and `rf_scale` under `[sweep]`"));
                }
                Ok(_) => {
                    field.spanned(self.swept.insert(Swept::new(address, Range::read(&field, dimension)?)?).range.first)
                }
            };
            quantities.push((address, quantity));
        }
        Ok(Entry { section: section.name, span: table.span().unwrap_or_default(), keys, quantities })
    }
}

impl Entry {
    /// The value under `key`, after the `changes`.
    pub(super) fn get(&self, key: &str, changes: &[Change]) -> Option<f64> {
        let (address, quantity) = self.quantities.iter().find(|(address, _)| address.key == key)?;
        Some(changes.iter().find(|(changed, _)| changed == address).map_or(quantity.value.value, |&(_, value)| value))
    }

    pub(super) fn require(&self, key: &str, changes: &[Change]) -> Result<f64, Problem> {
        self.get(key, changes).ok_or_else(|| self.problem(key, format!("`{}` needs `{key}`", self.section)))
    }

    /// Passes each quantity that the entry has to the builder method beside its key.
    pub(super) fn apply<B>(&self, builder: B, methods: &[(&str, Setter<B>)], changes: &[Change]) -> B {
        methods.iter().fold(builder, |builder, (key, set)| match self.get(key, changes) {
            Some(value) => set(builder, value),
            None => builder,
        })
    }

    pub(super) fn has(&self, key: &str) -> bool {
        self.keys.iter().any(|(known, _)| *known == key)
    }

    /// The span of the value under `key`, or of the whole entry if it has no such key.
    pub(super) fn span_of(&self, key: &str) -> Span {
        self.keys.iter().find(|(known, _)| *known == key).map_or(&self.span, |(_, span)| span).clone()
    }

    pub(super) fn problem(&self, key: &str, message: impl Into<String>) -> Problem {
        Problem::new(message).at(self.span_of(key))
    }

    /// Points the library's refusal at the key that it names.
    pub(super) fn blame(&self, error: Error) -> Problem {
        let key = if let Error::Invalid { quantity, .. } = error { quantity } else { "" };
        self.problem(key, error.to_string())
    }
}

type Setter<B> = fn(B, f64) -> B;
