//! The Hamiltonian as a matrix in Hilbert space: its frames, and how fast it moves a state.

use chirp_algebra::tables::SparseMatrix;
use nalgebra::DMatrix;
use num_complex::Complex64;

use crate::integrate::fit::Panel;
use crate::integrate::problem::{Extent, Problem, Span};
use crate::integrate::rotation::{Motion, fewest_steps_per_second};

/// The largest eigenvalue of a step's exponent at the default accuracy. The derived series is within 10⁻¹⁰ there.
const LARGEST_EIGENVALUE: f64 = 1.6;
/// The bounds on the frequencies are looser than a spin's. Up to 1.5, `zero-field`, `cross-drive` and `hyperfine` still
/// end after two passes, within 10⁻⁸.
const LONGER_THAN_FOR_A_SPIN: f64 = 1.4;

pub(super) struct Hamiltonian {
    levels: usize,
    terms: Vec<SparseMatrix>,
    /// The relative error of a state, for each unit of error in an entry of its propagator.
    pub(super) gain: f64,
    /// For each channel, if its frame has a diagonal generator.
    pub(super) frames: Vec<Option<DiagonalFrame>>,
}

pub(super) struct DiagonalFrame {
    /// The term coefficients of the generator.
    pub(super) generator: Vec<f64>,
    pub(super) diagonal: Vec<f64>,
}

impl Hamiltonian {
    pub(super) fn new(problem: &Problem<'_>, levels: usize, terms: Vec<SparseMatrix>, condition: f64) -> Self {
        // A state has twice the error of its propagator, whose norm is at most √levels times its largest entry.
        let gain = 2.0 * (levels as f64).sqrt() * condition;
        let mut hamiltonian = Self { levels, terms, gain, frames: Vec::new() };
        let frame = |channel: usize| {
            let generator = problem.frame(channel)?.generator.clone();
            let matrix = hamiltonian.matrix(&generator);
            let is_diagonal = (&matrix - DMatrix::from_diagonal(&matrix.diagonal())).norm() <= 1e-13 * matrix.norm();
            is_diagonal.then(|| DiagonalFrame { generator, diagonal: matrix.diagonal().iter().map(|f| f.re).collect() })
        };
        hamiltonian.frames = (0..problem.channels()).map(frame).collect();
        hamiltonian
    }

    fn matrix(&self, coefficients: &[f64]) -> DMatrix<Complex64> {
        let mut matrix = DMatrix::zeros(self.levels, self.levels);
        for (entries, coefficient) in self.terms.iter().zip(coefficients) {
            entries.iter().for_each(|&(row, column, value)| matrix[(row, column)] += value * coefficient);
        }
        matrix
    }

    /// A bound on the eigenvalues of the matrix with these term coefficients, by Gershgorin's theorem.
    pub(super) fn norm(&self, coefficients: &[f64]) -> f64 {
        largest_row_sum(&self.matrix(coefficients))
    }

    /// The steps of a first pass within a panel.
    ///
    /// The error comes from the transitions that the fields drive, so their frequencies set the step, as for a spin.
    pub(super) fn steps_per_second(&self, problem: &Problem<'_>, extent: &Extent, span: &Span, panel: &Panel) -> f64 {
        let (drive, gradient) = (&problem.part.drive, problem.timeline.pieces[span.piece].gradient);
        let mut driven = DMatrix::<Complex64>::zeros(self.levels, self.levels);
        for (fit, [x, y]) in panel.fits.iter().zip(&drive.rf) {
            let sizes = self.matrix(x).zip_map(&self.matrix(y), |x, y| x.norm().max(y.norm()));
            driven += (sizes * (fit.strength * extent.strongest_rf())).map(Complex64::from);
        }
        let (mut detuning, mut norm) = (0.0_f64, 0.0_f64);
        let [constant, offset, position] =
            [&drive.constant, &drive.offset, &drive.gradient].map(|terms| self.matrix(terms));
        let shifts = extent.range_of(0.0, 0.0, gradient);
        for corner in 0..8 {
            let [o, z, time] = [extent.offset[corner % 2], shifts[corner / 2 % 2], [span.from, span.to][corner / 4]];
            let mut still = &constant + offset.scale(o) + position.scale(z);
            for (fit, frame) in panel.fits.iter().zip(&self.frames) {
                for (level, weight) in frame.iter().flat_map(|frame| frame.diagonal.iter().enumerate()) {
                    still[(level, level)] -= weight * fit.frequency_at(time - panel.centre);
                }
            }
            norm = norm.max(largest_row_sum(&still));
            let mixing = |level: usize| {
                still.row(level).iter().map(|entry| entry.norm()).sum::<f64>() - still[(level, level)].norm()
            };
            for (index, _) in driven.iter().enumerate().filter(|(_, size)| size.re > 1e-12 * driven.camax()) {
                let (a, b) = (index % self.levels, index / self.levels);
                detuning = detuning.max((still[(a, a)] - still[(b, b)]).norm() + mixing(a) + mixing(b));
            }
        }
        let field = 2.0 * largest_row_sum(&driven);
        let modulation = panel.fits.iter().map(|fit| fit.bandwidth + fit.sweep_rate.abs().sqrt()).fold(0.0, f64::max);
        let accuracy = problem.settings.accuracy;
        let for_series = (norm + field / 2.0) / (LARGEST_EIGENVALUE * (accuracy / 1e-6).min(1.0).powf(1.0 / 15.0));
        let motion = Motion { rate: detuning.hypot(field) + modulation, field };
        (motion.steps_per_second(accuracy) / LONGER_THAN_FOR_A_SPIN).max(for_series).max(fewest_steps_per_second(panel))
    }
}

fn largest_row_sum(matrix: &DMatrix<Complex64>) -> f64 {
    matrix.row_iter().map(|row| row.iter().map(|entry| entry.norm()).sum()).fold(0.0, f64::max)
}
