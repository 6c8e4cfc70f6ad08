//! The text of a declaration, wherever it was written.

use chirp_core::DeclaredSystem;

use crate::diagnostic::{Error, Problem, Span};
use crate::experiment::shape_files::beside;
use crate::input::source::Source;
use crate::input::toml::{Spanned, Table};

pub(crate) const MAX_FILE_MIB: u64 = 2;

/// A declaration, and the file that holds it.
#[derive(Debug, Clone)]
pub(crate) struct DeclarationText {
    pub(crate) source: Source,
    /// The TOML string that holds it, unless it is the whole file.
    embedded: Option<Spanned<String>>,
}

impl DeclarationText {
    pub(crate) fn whole(source: Source) -> Self {
        Self { source, embedded: None }
    }

    /// Reads `declaration` or `file` of a `[system]` table.
    pub(crate) fn of_table(experiment: &Source, table: &Table<'_>) -> Result<Self, Error> {
        let read = || match (table.get("declaration"), table.get("file")) {
            (Some(text), None) => Ok(Self { source: experiment.clone(), embedded: Some(text.text()?) }),
            (None, Some(file)) => Source::read(&beside(experiment.path(), &file.text()?.value), MAX_FILE_MIB)
                .map(Self::whole)
                .map_err(|problem| problem.at(file.span())),
            (Some(_), Some(file)) => Err(Problem::new("give `declaration` or `file`, not both").at(file.span())),
            (None, None) => {
                Err(Problem { span: table.span(), ..Problem::new("`system` needs `declaration` or `file`") })
            }
        };
        read().map_err(|problem| experiment.refuse(problem))
    }

    pub(crate) fn text(&self) -> &str {
        self.embedded.as_ref().map_or(self.source.text(), |embedded| &embedded.value)
    }

    pub(crate) fn is_file(&self) -> bool {
        self.embedded.is_none()
    }

    /// Refuses some bytes of the declaration. Where escapes have shifted them, it points at the whole string.
    pub(crate) fn refuse(&self, problem: Problem, part: Span) -> Error {
        let span = self.embedded.as_ref().map_or(part.clone(), |Spanned { value, span }| {
            let start = self.source.text().get(span.clone()).and_then(|written| written.find(value));
            start.map_or(span.clone(), |start| span.start + start + part.start..span.start + start + part.end)
        });
        self.source.refuse(problem.at(span))
    }

    /// Refuses what the core refused. It says where within the text, if that is known.
    pub(crate) fn refuse_error(&self, error: chirp_core::Error) -> Error {
        match error {
            chirp_core::Error::Declaration { span, problem, .. } => self.refuse(Problem::new(problem), span),
            other => self.source.refuse(Problem::new(other.to_string())),
        }
    }

    pub(crate) fn derive(&self) -> Result<Vec<DeclaredSystem>, Error> {
        DeclaredSystem::parse_all(self.text()).map_err(|error| self.refuse_error(error))
    }
}
