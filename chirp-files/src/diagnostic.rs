//! Errors and warnings, as data.

use std::fmt;
use std::ops::Range;

/// A range of bytes in a file's decoded text.
pub(crate) type Span = Range<usize>;

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why the work stopped.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Error {
    /// The user can mend it: a wrong file or setting.
    Input(Diagnostic),
    /// The input is sound, but the calculation or the machine failed.
    Run(Diagnostic),
    /// A design ended without the fidelity that it asks for.
    FellShort(Diagnostic),
    /// The caller asked for it to stop.
    Cancelled,
    /// The reader of a pipe closed it.
    ClosedPipe,
}

impl Error {
    pub(crate) fn input(problem: impl Into<Problem>) -> Self {
        Self::Input(problem.into().into())
    }

    pub(crate) fn run(problem: impl Into<Problem>) -> Self {
        Self::Run(problem.into().into())
    }

    /// The error of a failed write to `destination`.
    pub fn from_write(destination: impl fmt::Display, error: &std::io::Error) -> Self {
        match error.kind() {
            std::io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            _ => Self::run(format!("cannot write {destination}: {error}")),
        }
    }

    /// What went wrong and where, unless the work was stopped on purpose.
    pub fn diagnostic(&self) -> Option<&Diagnostic> {
        match self {
            Self::Input(diagnostic) | Self::Run(diagnostic) | Self::FellShort(diagnostic) => Some(diagnostic),
            Self::Cancelled | Self::ClosedPipe => None,
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Input(diagnostic) | Self::Run(diagnostic) | Self::FellShort(diagnostic) => diagnostic.fmt(formatter),
            Self::Cancelled => formatter.write_str("the work was cancelled"),
            Self::ClosedPipe => formatter.write_str("the reader closed the pipe"),
        }
    }
}

impl std::error::Error for Error {}

/// A fault as a parser sees it, without knowing which file it reads.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Problem {
    pub(crate) message: String,
    pub(crate) span: Option<Span>,
    pub(crate) help: Option<String>,
}

impl Problem {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), span: None, help: None }
    }

    pub(crate) fn at(self, span: Span) -> Self {
        Self { span: Some(span), ..self }
    }

    /// Says what to write instead.
    pub(crate) fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }
}

impl From<String> for Problem {
    fn from(message: String) -> Self {
        Self::new(message)
    }
}

/// An error or a warning, with the place it was found in. It displays as `file:line: message`, with any help below.
#[derive(Debug, Clone, PartialEq)]
pub struct Diagnostic {
    problem: Problem,
    location: Option<Box<Location>>,
}

impl From<Problem> for Diagnostic {
    fn from(problem: Problem) -> Self {
        Self { problem, location: None }
    }
}

impl Diagnostic {
    /// A message that belongs to no file.
    pub fn new(message: impl Into<String>) -> Self {
        Problem::new(message).into()
    }

    /// Adds what to do about it.
    #[must_use]
    pub fn with_help(self, help: impl Into<String>) -> Self {
        Self { problem: self.problem.help(help), ..self }
    }

    pub(crate) fn located(problem: Problem, location: Location) -> Self {
        Self { problem, location: Some(Box::new(location)) }
    }

    /// What is wrong.
    pub fn message(&self) -> &str {
        &self.problem.message
    }

    /// What to do about it.
    pub fn help(&self) -> Option<&str> {
        self.problem.help.as_deref()
    }

    /// The bytes at fault, in the file's text as it was decoded: UTF-8, with `\n` at the end of each line.
    pub fn span(&self) -> Option<Range<usize>> {
        self.problem.span.clone()
    }

    /// The file and the line.
    pub fn location(&self) -> Option<&Location> {
        self.location.as_deref()
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.location() {
            Some(Location { file, line: Some(line), .. }) => write!(formatter, "{file}:{line}: ")?,
            Some(Location { file, .. }) => write!(formatter, "{file}: ")?,
            None => {}
        }
        formatter.write_str(self.message())?;
        self.help().map_or(Ok(()), |help| write!(formatter, "\nhelp: {help}"))
    }
}

/// A file, and perhaps a line in it.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Location {
    /// The file's name, as it was given.
    pub file: String,
    /// Counted from 1.
    pub line: Option<usize>,
    /// The line's text and the bytes of it that are at fault, unless it is too long to show.
    pub excerpt: Option<(String, Range<usize>)>,
}

/// A user's text as it appears in a message: in backticks, on one line, and cut short if it is long.
pub(crate) fn quoted(text: &str) -> String {
    const LONGEST: usize = 60;
    let shown: String = text.chars().take(LONGEST).map(|c| if c.is_control() { ' ' } else { c }).collect();
    if text.chars().nth(LONGEST).is_some() { format!("`{shown}…`") } else { format!("`{shown}`") }
}
