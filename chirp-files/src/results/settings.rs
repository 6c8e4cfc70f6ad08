//! How to integrate.

use std::fmt;

use chirp_core::{Method, Simulation};

/// How to run or optimise an experiment. The work is done on the threads of rayon's current pool.
#[derive(Clone, Copy)]
#[must_use]
pub struct Settings<'a> {
    pub(crate) method: Method,
    pub(crate) tolerance: f64,
    pub(crate) progress: &'a (dyn Fn(f64) + Sync),
}

impl<'a> Settings<'a> {
    /// Within 10⁻⁶, by the fastest method.
    pub fn new() -> Self {
        Self { method: Method::Auto, tolerance: 1e-6, progress: &|_| () }
    }

    /// The integrator.
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// The largest absolute error allowed in any reported value, from 10⁻¹³ to 0.1.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// A run calls `report` now and then, from any thread, with the fraction of the work that is done.
    pub fn progress(self, report: &'a (dyn Fn(f64) + Sync)) -> Self {
        Self { progress: report, ..self }
    }

    /// Passes on all but the progress, of which one simulation may be only a part.
    pub(crate) fn apply<'b>(&self, simulation: Simulation<'b>) -> Simulation<'b> {
        simulation.method(self.method).tolerance(self.tolerance)
    }
}

impl Default for Settings<'_> {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Settings<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Settings");
        fields.field("method", &self.method).field("tolerance", &self.tolerance).finish_non_exhaustive()
    }
}
