//! What can go wrong, and how it is shown.

use std::ops::Range;
use std::process::ExitCode;

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};

/// A range of bytes in a file's decoded text.
pub(crate) type Span = Range<usize>;

/// Why a command stopped.
#[derive(Debug)]
pub(crate) enum Failure {
    /// The user can mend it: a wrong file or option.
    Input(Diagnostic),
    /// The input is sound, but the calculation or the machine failed.
    Run(Diagnostic),
    /// Whoever read our output has seen enough.
    ClosedPipe,
}

impl Failure {
    pub(crate) fn input(problem: impl Into<Problem>) -> Self {
        Self::Input(problem.into().into())
    }

    pub(crate) fn run(problem: impl Into<Problem>) -> Self {
        Self::Run(problem.into().into())
    }

    pub(crate) fn diagnostic(&self) -> Option<&Diagnostic> {
        match self {
            Self::Input(diagnostic) | Self::Run(diagnostic) => Some(diagnostic),
            Self::ClosedPipe => None,
        }
    }

    pub(crate) fn exit_code(&self) -> ExitCode {
        match self {
            Self::Input(_) => ExitCode::from(2),
            Self::Run(_) => ExitCode::FAILURE,
            Self::ClosedPipe => ExitCode::SUCCESS,
        }
    }
}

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

/// A problem together with the place it was found in.
#[derive(Debug, Clone)]
pub(crate) struct Diagnostic {
    problem: Problem,
    place: Option<Box<Place>>,
}

/// A file, and perhaps a line in it.
#[derive(Debug, Clone)]
pub(crate) struct Place {
    pub(crate) file: String,
    /// Counted from 1.
    pub(crate) line: Option<usize>,
    /// The line's text and the part of it that is at fault.
    pub(crate) excerpt: Option<(String, Span)>,
}

impl From<Problem> for Diagnostic {
    fn from(problem: Problem) -> Self {
        Self { problem, place: None }
    }
}

impl Diagnostic {
    pub(crate) fn new(problem: Problem, place: Place) -> Self {
        Self { problem, place: Some(Box::new(place)) }
    }

    /// Lays the diagnostic out as a compiler would, with colour codes.
    pub(crate) fn render(&self, level: Level<'_>) -> String {
        let mut group = Group::with_title(level.primary_title(&self.problem.message));
        group = match self.place.as_deref() {
            None => group,
            Some(Place { file, line: None, .. }) => group.element(Origin::path(file)),
            Some(Place { file, line: Some(line), excerpt: None }) => group.element(Origin::path(file).line(*line)),
            Some(Place { file, line: Some(line), excerpt: Some((text, fault)) }) => {
                let snippet = Snippet::source(text).path(file).line_start(*line);
                group.element(snippet.annotation(AnnotationKind::Primary.span(fault.clone())))
            }
        };
        if let Some(help) = &self.problem.help {
            group = group.element(Level::HELP.message(help));
        }
        Renderer::styled().render(&[group])
    }
}

/// A user's text as it appears in a message: in backticks, on one line, and cut short if it is long.
pub(crate) fn quoted(text: &str) -> String {
    const LONGEST: usize = 60;
    let shown: String = text.chars().take(LONGEST).map(|c| if c.is_control() { ' ' } else { c }).collect();
    if text.chars().nth(LONGEST).is_some() { format!("`{shown}…`") } else { format!("`{shown}`") }
}
