//! Declared systems, and their equations as text or code.

use std::path::Path;

use chirp_algebra::{Language, Report, TextError};

use crate::diagnostic::{Error, Problem, Result};
use crate::experiment::{DeclarationText, MAX_DECLARATION_MIB};
use crate::input::source::Source;
use crate::input::toml::{self, Field, Table};
use crate::output::file::extension;

/// A way to write equations.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Notation {
    /// Aligned plain text.
    Text,
    /// A whole LaTeX document.
    Latex,
    /// An array with an object for each system.
    Json,
    /// A Rust module that needs only `std`.
    Rust,
    /// C99 that needs only `math.h`.
    C,
    /// A Python module that needs only `numpy`.
    Python,
}

impl Notation {
    /// The notation that a file's extension names, or else text.
    pub fn of(path: &Path) -> Self {
        match extension(path).as_str() {
            "tex" => Self::Latex,
            "json" => Self::Json,
            "rs" => Self::Rust,
            "c" => Self::C,
            "py" => Self::Python,
            _ => Self::Text,
        }
    }
}

/// The text that goes inside `spin_system! { }`. It is derived when its equations are asked for.
#[derive(Debug, Clone)]
pub struct Declaration(pub(crate) DeclarationText);

impl Declaration {
    /// Reads a file, or standard input for `-`. From a `.toml` experiment it takes the declaration of `[system]`.
    ///
    /// # Errors
    /// [`Error::Input`] if the file cannot be read, or is an experiment with no `[system]`.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::from_source(Source::read(path.as_ref(), MAX_DECLARATION_MIB).map_err(Error::input)?)
    }

    /// A declaration that is in no file.
    pub fn new(text: &str) -> Self {
        Self(DeclarationText::whole(Source::new("declaration", text)))
    }

    pub(crate) fn from_source(source: Source) -> Result<Self> {
        let experiment = Some(&source).filter(|source| extension(source.path()) == "toml");
        let Some((source, document)) = experiment.and_then(|source| toml::parse(source.clone()).ok()) else {
            return Ok(Self(DeclarationText::whole(source)));
        };
        let table = Table::root(&document).optional("system", Field::table).and_then(|table| {
            let help = "this command reads a declaration; for an experiment, use `chirp run`";
            table.ok_or_else(|| Problem::new("this experiment has no `[system]`").help(help))
        });
        DeclarationText::of_table(&source, &table.map_err(|problem| source.refuse(problem))?).map(Self)
    }

    /// The file that holds the text, which no output should replace.
    pub fn path(&self) -> &Path {
        self.0.source.path()
    }

    /// Derives each system, and writes its equations.
    ///
    /// # Errors
    /// [`Error::Input`] if a declaration is wrong, or too large to be written as code.
    pub fn equations(&self, notation: Notation) -> Result<String> {
        let text = self.0.text();
        let json =
            |reports: Vec<Report>| serde_json::to_string_pretty(&reports).expect("a report is plain data") + "\n";
        let equations = match notation {
            Notation::Text => {
                Report::from_text(text).map(|all| all.iter().map(Report::text).collect::<Vec<_>>().join("\n"))
            }
            Notation::Latex => Report::from_text(text).map(|reports| Report::latex(&reports)),
            Notation::Json => Report::from_text(text).map(json),
            Notation::Rust => Language::Rust.export(text),
            Notation::C => Language::C.export(text),
            Notation::Python => Language::Python.export(text),
        };
        equations.map_err(|TextError { message, span }| self.0.refuse(Problem::new(message), span))
    }
}
