//! The objective as a function of the parameters.

use super::objective::{Objective, Residuals};
use super::outcome::Evaluation;
use crate::{Error, Parameter, Quantity, Result, Sequence, Simulation, check};

/// A parameter and its bounds.
#[derive(Clone, Copy, Debug)]
pub(super) struct Variable {
    pub(super) parameter: Parameter,
    pub(super) low: f64,
    pub(super) high: f64,
}

impl Variable {
    pub(super) fn width(&self) -> f64 {
        self.high - self.low
    }

    /// Its value in `sequence`, if the bounds hold that and are values that it can take.
    fn start(&self, sequence: &Sequence) -> Result<f64> {
        let Self { parameter, low, high } = *self;
        let key = parameter.quantity.key();
        let value = sequence.get(parameter)?;
        if check::finite(key, low)? >= check::finite(key, high)? {
            return Err(Error::invalid(key, format!("needs a lower bound below its upper one, not {low} and {high}")));
        }
        // A bound that is the value itself may differ from it by rounding, if either was converted.
        let slack = 4.0 * f64::EPSILON * value.abs();
        if !(low - slack..=high + slack).contains(&value) {
            return Err(Error::invalid(key, format!("starts at {value}, outside its bounds of {low} and {high}")));
        }
        [low, high].into_iter().try_for_each(|bound| sequence.clone().set(parameter, bound))?;
        Ok(value.clamp(low, high))
    }

    /// Whether the two decide the same thing, so that setting one would undo the other.
    fn clashes_with(&self, other: &Self) -> bool {
        let decides = |variable: &Self| match variable.parameter.quantity {
            Quantity::Flip | Quantity::Q => Quantity::RfHz,
            Quantity::Centre | Quantity::Delay => Quantity::Start,
            quantity => quantity,
        };
        self.parameter.pulse == other.parameter.pulse && decides(self) == decides(other)
    }
}

pub(super) struct Problem<'a> {
    simulation: &'a Simulation<'a>,
    objective: &'a dyn Objective,
    pub(super) variables: &'a [Variable],
    pub(super) start: Vec<f64>,
}

impl<'a> Problem<'a> {
    pub(super) fn new(
        simulation: &'a Simulation<'a>,
        objective: &'a dyn Objective,
        variables: &'a [Variable],
    ) -> Result<Self> {
        if variables.is_empty() {
            return Err(Error::invalid("vary", "must name at least one parameter"));
        }
        let start = variables.iter().map(|variable| variable.start(simulation.sequence())).collect::<Result<_>>()?;
        for (index, variable) in variables.iter().enumerate() {
            if let Some(earlier) = variables[..index].iter().find(|earlier| earlier.clashes_with(variable)) {
                let problem = format!("and `{}` set the same thing in one pulse", earlier.parameter.quantity.key());
                return Err(Error::invalid(variable.parameter.quantity.key(), problem + ": vary only one"));
            }
        }
        Ok(Self { simulation, objective, variables, start })
    }

    pub(super) fn evaluate(&self, values: Vec<f64>) -> Result<Evaluation> {
        let mut sequence = self.simulation.sequence().clone();
        self.variables
            .iter()
            .zip(&values)
            .try_for_each(|(variable, &value)| sequence.set(variable.parameter, value))?;
        let solution = self.simulation_of(&sequence).differentiate([]).run()?;
        let residuals = Residuals::of(self.objective, &solution, 0)?.values;
        Ok(Evaluation { values, sequence, solution, residuals })
    }

    /// The residuals at a point, with their derivatives by the variables of these indices.
    pub(super) fn differentiate(&self, point: &Evaluation, by: &[usize]) -> Result<Residuals> {
        let parameters = by.iter().map(|&index| self.variables[index].parameter);
        let solution = self.simulation_of(&point.sequence).differentiate(parameters).run()?;
        let residuals = Residuals::of(self.objective, &solution, by.len())?;
        same_count(&point.residuals, &residuals.values)?;
        Ok(residuals)
    }

    fn simulation_of<'s>(&'s self, sequence: &'s Sequence) -> Simulation<'s> {
        self.simulation.replay(sequence).observe(self.objective.observables())
    }
}

pub(super) fn same_count(earlier: &[f64], later: &[f64]) -> Result<()> {
    if earlier.len() != later.len() {
        let problem = format!("must always give as many residuals, but gave {} and {}", earlier.len(), later.len());
        return Err(Error::invalid("objective", problem));
    }
    Ok(())
}
