//! Propagators and their coordinates, by the Wei-Norman method.

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

use super::DEFAULT_STEP_BUDGET;
use crate::cancel::Cancellation;
use crate::generated::Compiled;
use crate::integrate::steppers::wei_norman::{product_of_charts, single_chart};
use crate::integrate::{Batch, Convergence, Members, Method, Pass, Problem, Settings, budget, refine, steppers};
use crate::model::Derivation;
use crate::simd::InstructionSet;
use crate::space::hilbert;
use crate::space::liouville::Task;
use crate::{Ensemble, Error, Model, Result, Sequence, check};

/// The evolution U of a declared system over a whole sequence. Make one with [`Model::propagator`].
#[derive(Clone)]
pub struct Propagator {
    system: Derivation,
    factors: Vec<(usize, Complex64)>,
    /// The adjoint action, and that of the inverse.
    adjoint: [DMatrix<Complex64>; 2],
}

impl Model {
    /// The propagator with no added offset, the nominal RF amplitude, and at the centre of the sample.
    ///
    /// `tolerance` bounds the error in each entry of its matrices.
    ///
    /// # Errors
    /// [`Error::Unsupported`] unless the model is a declared system with `derive: [wei_norman]` and no relaxation, and
    /// the sequence has no coherence filter. Otherwise as for [`Simulation::run`](crate::Simulation::run).
    pub fn propagator(&self, sequence: &Sequence, tolerance: f64) -> Result<Propagator> {
        self.with_chart(sequence, None, tolerance, |_, problem, members| {
            let mut last = None;
            refine(Convergence::Fourth, [tolerance; 2], |level| {
                let product = last.insert(product_of_charts(&mut Batch::new(problem, members)?, level)?);
                let error = problem.part.amplification().map(|amplification| amplification * product.error);
                Ok(Pass { values: parts(&product.adjoint, problem)?, error })
            })?;
            let product = last.expect("refinement makes at least one pass");
            let inverse = product.adjoint.clone().try_inverse();
            let inverse = inverse.ok_or(Error::NonFinite { what: "the inverse propagator", time: sequence.end() })?;
            let factors = product.charts.iter().rev().flat_map(|chart| chart.iter().copied().enumerate());
            let factors = factors.filter(|factor| factor.1 != Complex64::ZERO).collect();
            Ok(Propagator { system: problem.part.derivation.clone(), factors, adjoint: [product.adjoint, inverse] })
        })
    }

    /// The g of U = exp(g₁X₁)·exp(g₂X₂)·⋯ at each of `times`, in seconds and ascending: one chart, with no restart.
    ///
    /// # Errors
    /// [`Error::SingularChart`], with the time, if det Ξ vanishes on the way. Otherwise as for
    /// [`propagator`](Self::propagator).
    pub fn wei_norman_coordinates(
        &self,
        sequence: &Sequence,
        times: &[f64],
        tolerance: f64,
    ) -> Result<Vec<DVector<Complex64>>> {
        self.with_chart(sequence, Some(times), tolerance, |system, problem, members| {
            let mut last = Vec::new();
            refine(Convergence::Fourth, [tolerance; 2], |level| {
                last =
                    single_chart(&mut Batch::new(problem, members)?, level, |g| system.xi_determinant(g.as_slice()))?;
                Ok(Pass { values: parts(last.iter().flatten(), problem)?, error: None })
            })?;
            Ok(last)
        })
    }

    fn with_chart<T>(
        &self,
        sequence: &Sequence,
        times: Option<&[f64]>,
        tolerance: f64,
        integrate: impl FnOnce(&Compiled, &Problem<'_>, &Members) -> Result<T>,
    ) -> Result<T> {
        check::tolerance(tolerance)?;
        sequence.check_for(self.channels)?;
        times.map(|times| check::times(times, sequence.end())).transpose()?;
        let part = &self.derived()?.parts[0];
        let is_smooth = sequence.filters().is_empty() && !sequence.pulses().iter().any(crate::Pulse::is_ideal);
        let system = part.compiled().filter(|_| self.is_declared && is_smooth);
        let reason = "it needs a declared system, and a sequence with no selection or ideal pulse";
        let system = system.ok_or_else(|| Error::unsupported("a propagator", reason))?;
        steppers::check(Method::WeiNorman, part, false)?;
        let members = Members::new(&[Ensemble::new().member(0).0]);
        let task = Task { initial: vec![1.0; part.generators().dimension], size: 1.0, ..Task::default() };
        let settings = Settings {
            instructions: InstructionSet::fastest(),
            step_budget: DEFAULT_STEP_BUDGET,
            cancellation: Cancellation::default(),
            accuracy: budget::accuracy(tolerance, part.amplification().unwrap_or(1.0)),
            times,
            parameters: &[],
            receiver: (0, 0.0),
        };
        let problem = Problem::new(part, &task, sequence, settings, &members.extent)?;
        problem.check_budget(&members.extent, |_| true)?;
        integrate(system, &problem, &members)
    }
}

/// The real and imaginary parts, if they are finite.
fn parts<'a>(values: impl IntoIterator<Item = &'a Complex64>, problem: &Problem<'_>) -> Result<Vec<f64>> {
    let parts: Vec<_> = values.into_iter().flat_map(|value| [value.re, value.im]).collect();
    let error = Error::NonFinite { what: "the propagator", time: problem.timeline.end() };
    if parts.iter().all(|part| part.is_finite()) { Ok(parts) } else { Err(error) }
}

impl Propagator {
    /// Takes the coefficients of ρ in the declared basis to those of UρU⁻¹.
    ///
    /// # Panics
    /// If their number is not the dimension of the basis.
    pub fn apply(&self, state: &DVector<Complex64>) -> DVector<Complex64> {
        self.adjoint() * state
    }

    /// The matrix that [`apply`](Self::apply) multiplies by.
    pub fn adjoint(&self) -> &DMatrix<Complex64> {
        &self.adjoint[0]
    }

    /// This evolution followed by a later one.
    ///
    /// # Errors
    /// [`Error::Unsupported`] if they are of different systems.
    pub fn then(&self, later: &Self) -> Result<Self> {
        if !self.system.is_same(&later.system) {
            return Err(Error::unsupported("composition", "the propagators are of different systems"));
        }
        let adjoint = [&later.adjoint[0] * &self.adjoint[0], &self.adjoint[1] * &later.adjoint[1]];
        Ok(Self { system: self.system.clone(), factors: [&later.factors[..], &self.factors].concat(), adjoint })
    }

    /// The evolution that undoes this one.
    #[must_use]
    pub fn inverse(&self) -> Self {
        let factors = self.factors.iter().rev().map(|&(operator, g)| (operator, -g)).collect();
        Self { system: self.system.clone(), factors, adjoint: [self.adjoint[1].clone(), self.adjoint[0].clone()] }
    }

    /// U as a product of exp(g·Xₖ), from left to right: each factor's k and g.
    ///
    /// Unlike the adjoint matrix it keeps the central part of U, and it holds in any representation of the algebra.
    pub fn factors(&self) -> &[(usize, Complex64)] {
        &self.factors
    }

    /// U as a matrix of determinant 1 on the states of the spins and levels, or `None` if the system has neither.
    pub fn unitary(&self) -> Option<DMatrix<Complex64>> {
        let dimension = self.adjoint().nrows();
        let matrix = |k: usize| {
            hilbert::to_matrix(
                self.system.tables(),
                DVector::from_fn(dimension, |row, _| f64::from(row == k).into()).as_slice(),
            )
        };
        let operators = (0..dimension).map(matrix).collect::<Result<Vec<_>>>().ok()?;
        let identity = DMatrix::identity(operators[0].nrows(), operators[0].ncols());
        Some(self.factors.iter().fold(identity, |product, &(k, g)| product * (&operators[k] * g).exp()))
    }
}

impl std::fmt::Debug for Propagator {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Propagator").field("adjoint", self.adjoint()).finish_non_exhaustive()
    }
}
