//! The `[optimize]` table: what to aim at, and what may vary.

mod goal;
mod vary;

pub(crate) use self::goal::Goal;
pub(crate) use self::vary::Variable;
use super::section::only;
use crate::diagnostic::{Problem, Span};
use crate::input::toml::{Field, Spanned, Table};

#[derive(Debug, Clone)]
pub(crate) struct Plan {
    pub(crate) span: Option<Span>,
    pub(crate) goal: Goal,
    /// The operators that the goal names, to point a refusal at.
    pub(super) operators: Vec<Spanned<String>>,
    pub(crate) variables: Vec<Variable>,
    pub(crate) max_evaluations: Option<Spanned<usize>>,
}

impl Plan {
    /// `first_spin` is the name of the spin whose signal is meant if none is given.
    pub(super) fn read(table: &Table<'_>, first_spin: &str) -> Result<Self, Problem> {
        only(table, &[&["objective", "vary", "max_evaluations"][..], &goal::keys()].concat())?;
        let (goal, operators) = Goal::read(table, first_spin)?;
        let vary = table.require("vary").map_err(|problem| problem.help(vary::EXAMPLE))?;
        let variables = vary.list(|entry| Variable::read_all(&entry.table()?))?.concat();
        let max_evaluations = table.optional("max_evaluations", Field::integer)?;
        Ok(Self { span: table.span(), goal, operators, variables, max_evaluations })
    }
}
