//! Control of the error of the result, by comparing whole passes at finer and finer steps.

use crate::{Error, Result};

/// The level of the first pass. A pass at level k takes a number of steps proportional to k.
pub(crate) const FIRST_LEVEL: usize = 2;
/// The most passes that one extrapolation draws on.
const DEPTH: usize = 5;
/// Passes in a row that may fail to halve the error.
const PATIENCE: usize = 6;

/// How the error of a pass falls with its step h. Where parts differ, the one that comes last here holds for all.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) enum Convergence {
    /// As h⁶.
    Sixth,
    /// As h⁴ or faster. The adaptive methods claim no more, since their steps change irregularly between passes.
    Fourth,
    /// As a series in h², which extrapolation removes term by term.
    Even,
    /// The same, but for an irregular part that comes from steps across the points of a sampled shape.
    EvenWithKinks,
}

/// The steps for each level, where the first pass should take about this many.
pub(crate) fn steps_per_level(first_pass: f64) -> usize {
    (first_pass / FIRST_LEVEL as f64).ceil().max(1.0) as usize
}

pub(crate) struct Pass {
    pub(crate) values: Vec<f64>,
    /// A bound on the error of the values, if the pass has one of its own.
    pub(crate) error: Option<f64>,
}

/// The values that some passes agree on.
pub(crate) struct Refined {
    pub(crate) values: Vec<f64>,
    pub(crate) error: f64,
    /// The values are the sum of those of the last few passes, each times its weight here.
    pub(crate) weights: Vec<f64>,
}

/// Makes passes until the values are within `target`.
///
/// `tolerance` is the user's, of which the target is a share.
pub(crate) fn refine(
    convergence: Convergence,
    [target, tolerance]: [f64; 2],
    mut pass: impl FnMut(usize) -> Result<Pass>,
) -> Result<Refined> {
    let mut levels = Vec::new();
    let mut row: Vec<Vec<f64>> = Vec::new();
    let (mut level, mut best, mut stalls, mut excess) = (FIRST_LEVEL, f64::INFINITY, 0, 1.0);
    while stalls < PATIENCE {
        let Pass { values, error } = pass(level)?;
        let mut next = vec![values];
        if convergence >= Convergence::Even {
            extrapolate(&mut next, &row, &levels, level);
        }
        let compared = || least_change(&next, &row).map(|(column, change)| (column, convergence.error_of(change)));
        if let Some((column, estimate)) = error.map(|error| (0, error)).or_else(compared) {
            if estimate <= target {
                levels.push(level);
                let weights = extrapolation_weights(&levels[levels.len() - 1 - column..]);
                return Ok(Refined { values: next.swap_remove(column), error: estimate, weights });
            }
            excess = estimate / target;
            stalls = if estimate < best / 2.0 || estimate > convergence.steady_below() { 0 } else { stalls + 1 };
            best = best.min(estimate);
        }
        levels.push(level);
        row = next;
        level = next_level(convergence, &levels, excess);
    }
    Err(Error::ToleranceUnreachable { tolerance, reached: best, reason: "rounding, or a rough waveform," })
}

impl Convergence {
    /// The estimate below which a failure to fall means that it will not.
    fn steady_below(self) -> f64 {
        // Far from convergence the values are unrelated. With kinks, an early pass may be good by chance, and the later
        // ones are sure to end where every point is crossed exactly.
        if self == Self::EvenWithKinks { 1e-10 } else { 1e-3 }
    }

    /// The error of a pass that differs by `change` from the last.
    fn error_of(self, change: f64) -> f64 {
        // A pass has at least 1.4 times the steps of the last, so its error is at most change/6.5 at sixth order, and
        // change/2.8 at fourth. About half of that factor is kept as a margin.
        match self {
            Self::Sixth => change / 3.0,
            Self::Fourth => change / 1.5,
            Self::Even => change,
            // Two irregular errors can be alike by chance.
            Self::EvenWithKinks => 4.0 * change,
        }
    }
}

/// The column of a row that differs least from the one of lower order in the row before, and by how much.
///
/// That is the last column as long as the error is a series in h². Where it is not, extrapolating less is better.
fn least_change(row: &[Vec<f64>], previous: &[Vec<f64>]) -> Option<(usize, f64)> {
    let lower = previous.iter().enumerate().map(|(column, old)| ((column + 1).min(row.len() - 1), old));
    lower.map(|(column, old)| (column, distance(old, &row[column]))).min_by(|a, b| a.1.total_cmp(&b.1))
}

/// Completes a row of the Aitken–Neville table (Hairer, Nørsett and Wanner, section II.9), given the row before.
fn extrapolate(row: &mut Vec<Vec<f64>>, previous: &[Vec<f64>], levels: &[usize], level: usize) {
    for (coarse, &earlier) in previous.iter().zip(levels.iter().rev()).take(DEPTH - 1) {
        let weight = ((level as f64 / earlier as f64).powi(2) - 1.0).recip();
        let improved = row[row.len() - 1].iter().zip(coarse).map(|(fine, coarse)| fine + (fine - coarse) * weight);
        row.push(improved.collect());
    }
}

/// The Lagrange polynomial of each level in the square of the step, at a step of zero.
fn extrapolation_weights(levels: &[usize]) -> Vec<f64> {
    let weight = |&own: &usize| {
        let others = levels.iter().filter(|&&other| other != own);
        others.map(|&other| (1.0 - (other as f64 / own as f64).powi(2)).recip()).product()
    };
    levels.iter().map(weight).collect()
}

/// `excess` is the last estimate over the target.
fn next_level(convergence: Convergence, levels: &[usize], excess: f64) -> usize {
    let last = levels[levels.len() - 1];
    let order = match convergence {
        Convergence::Even | Convergence::EvenWithKinks => {
            return if last.is_power_of_two() { last * 3 / 2 } else { last * 4 / 3 };
        }
        Convergence::Sixth => 6.0,
        Convergence::Fourth => 4.0,
    };
    // The estimate measures the pass before last. Aim for a pass that the one after it will confirm.
    let before = levels[levels.len().saturating_sub(2)] as f64;
    let enough = 1.05 * before * excess.powf(1.0 / order);
    enough.clamp(1.4 * last as f64, 16.0 * last as f64).ceil() as usize
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}
