//! What an optimisation aims at.

use crate::{Error, Result, Solution};

/// Turns the results of a simulation into residuals: numbers that would all be zero for a perfect sequence.
///
/// ```
/// use chirp_core::optimize::{Objective, Residuals};
/// use chirp_core::{Result, Solution};
///
/// /// Inverts the first row of an ensemble and spares the others.
/// struct Selective;
///
/// impl Objective for Selective {
///     fn observables(&self) -> Vec<String> {
///         vec!["Iz".into()]
///     }
///
///     fn residuals(&self, solution: &Solution, residuals: &mut Residuals) -> Result<()> {
///         for row in 0..solution.rows() {
///             let wanted = if row == 0 { -1.0 } else { 1.0 };
///             residuals.push(solution.values(row, 0)[0].re - wanted, |by| solution.derivatives(row, 0, by)[0].re);
///         }
///         Ok(())
///     }
/// }
/// ```
pub trait Objective {
    /// The operators that it reads, in place of the simulation's own. With none, it reads a declared system's basis.
    fn observables(&self) -> Vec<String>;

    /// Pushes the residuals of a solution: the same number of them, in the same order, at every call.
    ///
    /// # Errors
    /// [`Error::invalid`] if the objective has no value here. At the start that ends the optimisation; later, the
    /// search steps back.
    fn residuals(&self, solution: &Solution, residuals: &mut Residuals) -> Result<()>;
}

/// Where an [`Objective`] puts its residuals.
#[derive(Clone, Debug)]
pub struct Residuals {
    pub(super) values: Vec<f64>,
    /// By residual, then by parameter.
    pub(super) derivatives: Vec<f64>,
    pub(super) parameters: usize,
}

impl Residuals {
    /// Adds a residual.
    ///
    /// `derivative` gives its derivative by the parameter of an index, the one that [`Solution::derivatives`] takes.
    /// It is called only if the solution has derivatives, which most steps of a search do without.
    pub fn push(&mut self, value: f64, derivative: impl FnMut(usize) -> f64) {
        self.values.push(value);
        self.derivatives.extend((0..self.parameters).map(derivative));
    }

    /// The residuals of a solution that has derivatives by this many parameters.
    pub(super) fn of(objective: &dyn Objective, solution: &Solution, parameters: usize) -> Result<Self> {
        let mut residuals = Self { values: Vec::new(), derivatives: Vec::new(), parameters };
        objective.residuals(solution, &mut residuals)?;
        if residuals.values.is_empty() {
            return Err(Error::invalid("objective", "gave no residuals"));
        }
        // Squares are what the search sums, so they are what must be finite.
        match residuals.values.iter().chain(&residuals.derivatives).find(|value| !value.powi(2).is_finite()) {
            Some(value) => Err(Error::invalid("objective", format!("gave {value:e} as a residual or a derivative"))),
            None => Ok(residuals),
        }
    }

    /// The derivative of one residual by one parameter.
    pub(super) fn derivative(&self, residual: usize, parameter: usize) -> f64 {
        self.derivatives[residual * self.parameters + parameter]
    }
}
