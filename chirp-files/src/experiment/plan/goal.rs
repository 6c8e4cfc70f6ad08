//! The objective.

use chirp_core::optimize::{FlatPhase, Objective, TargetState};

use crate::diagnostic::Problem;
use crate::input::decode::plain_punctuation;
use crate::input::quantity::Dimension::{Angle, Ratio};
use crate::input::toml::{Field, Spanned, Table};

#[derive(Debug, Clone)]
pub(crate) enum Goal {
    FlatPhase(FlatPhase),
    TargetState(TargetState),
}

/// A goal, and the operators that it names.
type Read = Result<(Goal, Vec<Spanned<String>>), Problem>;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    FlatPhase,
    TargetState,
}

const KINDS: [(&str, Kind); 2] = [("flat-phase", Kind::FlatPhase), ("target-state", Kind::TargetState)];

impl Kind {
    fn keys(self) -> &'static [&'static str] {
        match self {
            Self::FlatPhase => &["phase", "signal", "min_signal"],
            Self::TargetState => &["target"],
        }
    }
}

/// The keys that one objective or another has.
pub(super) fn keys() -> Vec<&'static str> {
    KINDS.iter().flat_map(|(_, kind)| kind.keys()).copied().collect()
}

impl Goal {
    pub(super) fn read(table: &Table<'_>, first_spin: &str) -> Read {
        let kind = table.require("objective")?.choice(&KINDS)?;
        for (name, other) in KINDS.iter().filter(|(_, other)| *other != kind) {
            if let Some(key) = table.keys().find(|key| other.keys().contains(&key.value)) {
                let message = format!("`{}` has no effect here: it is for `objective = \"{name}\"`", key.value);
                return Err(Problem::new(message).at(key.span));
            }
        }
        match kind {
            Kind::FlatPhase => flat_phase(table, first_spin),
            Kind::TargetState => target_state(&table.require("target")?),
        }
    }

    pub(crate) fn objective(&self) -> &dyn Objective {
        match self {
            Self::FlatPhase(objective) => objective,
            Self::TargetState(objective) => objective,
        }
    }
}

fn flat_phase(table: &Table<'_>, first_spin: &str) -> Read {
    let named = table.optional("signal", |field| field.list(Field::text))?.unwrap_or_default();
    let [x, y] = match &named[..] {
        [] => ["x", "y"].map(|axis| format!("{first_spin}{axis}")),
        [x, y] => [x, y].map(|operator| plain_punctuation(&operator.value)),
        [first, ..] => {
            let problem = Problem::new("`signal` must be two operators, as in [\"Ix\", \"Iy\"]");
            return Err(problem.at(first.span.clone()));
        }
    };
    let phase = table.require("phase").map_err(|problem| problem.help("it is the signal's: 0 along x, 90° along y"))?;
    let mut objective = FlatPhase::new(x, y, phase.quantity(Angle)?.value.value).map_err(at(&phase))?;
    if let Some(floor) = table.get("min_signal") {
        objective = objective.min_signal(floor.quantity(Ratio)?.value.value).map_err(at(&floor))?;
    }
    Ok((Goal::FlatPhase(objective), named))
}

/// Reads `{ Iz = -1, Ix = 0 }`, or an operator alone, which should take the value 1.
fn target_state(field: &Field<'_>) -> Read {
    let mut components = Vec::new();
    if let Ok(table) = field.table() {
        for Spanned { value: operator, span } in table.keys() {
            let value = table.require(operator)?.quantity(Ratio)?.value.value;
            components.push((Spanned { value: operator.to_owned(), span }, value));
        }
    } else {
        let help = "write an operator such as \"-Iz\", or values such as { Ix = 1, Iy = 0 }";
        components.push((field.text().map_err(|problem| problem.help(help))?, 1.0));
    }
    let plain = components.iter().map(|(operator, value)| (plain_punctuation(&operator.value), *value));
    let objective = TargetState::new(plain).map_err(at(field))?;
    Ok((Goal::TargetState(objective), components.into_iter().map(|(operator, _)| operator).collect()))
}

/// Points the library's refusal at a field.
fn at(field: &Field<'_>) -> impl FnOnce(chirp_core::Error) -> Problem {
    let span = field.span();
    |error| Problem::new(error.to_string()).at(span)
}
