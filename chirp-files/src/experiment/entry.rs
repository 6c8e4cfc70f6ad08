//! The quantities of one `[[spin]]`, `[[pulse]]` or the like, each with its unit and its place in the file.

use super::range::{Range, Swept};
use super::section::{Address, Change, Section, only};
use crate::diagnostic::{Problem, Span};
use crate::input::quantity::Quantity;
use crate::input::toml::{Spanned, Table};

#[derive(Debug, Clone)]
pub(crate) struct Entry {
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
        only(table, &known)?;
        let keys = known.into_iter().filter_map(|key| Some((key, table.get(key)?.span()))).collect();
        let mut quantities = Vec::new();
        for &(key, dimension) in section.quantities {
            let Some(field) = table.get(key) else { continue };
            let address = Address { section: section.name, index, key };
            let quantity = match field.table() {
                Err(_) => field.quantity(dimension)?,
                Ok(_) if self.swept.is_some() => return Err(Swept::second(field.span())),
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

    pub(crate) fn has(&self, key: &str) -> bool {
        self.keys.iter().any(|(known, _)| *known == key)
    }

    /// The span of the value under `key`, or of the whole entry if it has no such key.
    pub(super) fn span_of(&self, key: &str) -> Span {
        self.keys.iter().find(|(known, _)| *known == key).map_or(&self.span, |(_, span)| span).clone()
    }

    pub(crate) fn problem(&self, key: &str, message: impl Into<String>) -> Problem {
        Problem::new(message).at(self.span_of(key))
    }

    /// Points the core's refusal at the key that it names.
    pub(super) fn locate(&self, error: chirp_core::Error) -> Problem {
        let key = if let chirp_core::Error::Invalid { quantity, .. } = error { quantity } else { "" };
        self.problem(key, error.to_string())
    }
}

type Setter<B> = fn(B, f64) -> B;
