//! Everything that can go wrong at run time.

use std::ops::Range;

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an input was refused, or an integration failed. Times are in seconds.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A quantity is out of range, missing, or in conflict with another.
    #[error("`{quantity}` {problem}")]
    #[non_exhaustive]
    Invalid {
        /// The quantity, by its key in an experiment file, such as `duration`.
        quantity: &'static str,
        /// The rest of a sentence that starts with the quantity.
        problem: String,
    },
    /// An operator does not parse, or cannot be used in this system.
    #[error("in the operator `{text}`: {problem}")]
    #[non_exhaustive]
    Operator {
        /// The operator as it was given.
        text: String,
        /// The offending bytes of `text`.
        span: Range<usize>,
        /// What is wrong with them.
        problem: String,
    },
    /// The text of a declaration is wrong.
    #[error("in the declaration: {problem}")]
    #[non_exhaustive]
    Declaration {
        /// The offending bytes of the text.
        span: Range<usize>,
        /// What is wrong with them, and what to write.
        problem: String,
    },
    /// A method or a feature does not apply to this system or sequence.
    #[error("{what} does not apply here: {reason}")]
    #[non_exhaustive]
    Unsupported {
        /// What was asked for.
        what: &'static str,
        /// Why it cannot be done.
        reason: String,
    },
    /// The problem is past a documented limit.
    #[error("{what} is too large: {problem}")]
    #[non_exhaustive]
    TooLarge {
        /// What has outgrown its limit.
        what: &'static str,
        /// Its size, the limit, and any way out.
        problem: String,
    },
    /// The step that the tolerance needs is too small to advance the time.
    #[error(
        "the step size underflowed at t = {time:e} s: the equations are singular there, or the tolerance too tight"
    )]
    #[non_exhaustive]
    StepUnderflow {
        /// Where the integration stopped.
        time: f64,
    },
    /// The waveform or the state is infinite or not a number.
    #[error("{what} is not finite at t = {time:e} s")]
    #[non_exhaustive]
    NonFinite {
        /// The waveform or the state.
        what: &'static str,
        /// Where it was found.
        time: f64,
    },
    /// The integration needs more steps than it is allowed.
    #[error("the budget of {budget} steps runs out at t = {time:.3e} s: check the frequencies and the durations")]
    #[non_exhaustive]
    StepBudget {
        /// Where the steps ran out, or would have.
        time: f64,
        /// The number of steps allowed.
        budget: u64,
    },
    /// Smaller steps do not bring the error under the tolerance.
    #[error("the tolerance {tolerance:e} is out of reach: {reason} leaves an error of about {reached:.1e}")]
    #[non_exhaustive]
    ToleranceUnreachable {
        /// The tolerance asked for.
        tolerance: f64,
        /// The smallest error within reach.
        reached: f64,
        /// What stands in the way.
        reason: &'static str,
    },
    /// The Wei-Norman coordinates of a single chart reach a singularity.
    #[error("the Wei-Norman chart is singular at t = {time:e} s; a propagator restarts there and goes on")]
    #[non_exhaustive]
    SingularChart {
        /// Where det Ξ vanishes or a coordinate diverges.
        time: f64,
    },

    /// The flag of [`Simulation::cancel_on`](crate::Simulation::cancel_on) was raised.
    #[error("the run was cancelled")]
    Cancelled,
}

impl Error {
    /// An [`Invalid`](Self::Invalid) quantity, such as an [`Objective`](crate::optimize::Objective) may return.
    ///
    /// `problem` is the rest of a sentence that starts with the quantity.
    pub fn invalid(quantity: &'static str, problem: impl Into<String>) -> Self {
        Self::Invalid { quantity, problem: problem.into() }
    }

    pub(crate) fn unsupported(what: &'static str, reason: impl Into<String>) -> Self {
        Self::Unsupported { what, reason: reason.into() }
    }
}
