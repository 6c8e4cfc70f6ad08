//! The `[optimize]` table: what to aim at, and what may vary.

mod aim;
mod design;
mod goal;
mod vary;

pub(crate) use self::design::Design;
pub(crate) use self::goal::Goal;
pub(crate) use self::vary::Variable;
use super::pulses::PulseEntry;
use super::scope::Scope;
use super::section::only;
use crate::diagnostic::{Problem, Span};
use crate::input::toml::{Field, Spanned, Table};

#[derive(Debug, Clone)]
pub(crate) struct Plan {
    pub(crate) span: Option<Span>,
    pub(crate) work: Work,
    /// The operators that it names, to point a refusal at.
    pub(crate) operators: Vec<Spanned<String>>,
    pub(crate) max_evaluations: Option<Spanned<usize>>,
}

#[derive(Debug, Clone)]
pub(crate) enum Work {
    Tune(Tuning),
    Design(Design),
}

/// A few quantities that vary within bounds.
#[derive(Debug, Clone)]
pub(crate) struct Tuning {
    pub(crate) goal: Goal,
    pub(crate) variables: Vec<Variable>,
}

impl Plan {
    /// `first_spin` is the name of the spin whose signal is meant if none is given.
    pub(super) fn read(
        table: &Table<'_>,
        first_spin: &str,
        scope: &Scope,
        pulses: &[PulseEntry],
    ) -> Result<Self, Problem> {
        only(table, &[&["objective", "vary", "max_evaluations"][..], &goal::keys(), &design::KEYS].concat())?;
        let entries = table.require("vary").map_err(|problem| problem.help(vary::EXAMPLE))?.list(Field::table)?;
        let (work, operators) = if entries.iter().any(|entry| entry.get("waveform").is_some()) {
            let (design, operators) = Design::read(table, &entries, scope)?;
            (Work::Design(design), operators)
        } else {
            let variables = entries
                .iter()
                .map(|entry| Variable::read_all(entry, scope, pulses))
                .collect::<Result<Vec<_>, _>>()?
                .concat();
            let (goal, operators) = Goal::read(table, first_spin)?;
            design::refuse_keys(table, &design::KEYS)?;
            (Work::Tune(Tuning { goal, variables }), operators)
        };
        let max_evaluations = table.optional("max_evaluations", Field::integer)?;
        Ok(Self { span: table.span(), work, operators, max_evaluations })
    }
}
