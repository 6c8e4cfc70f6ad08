//! A well-conditioned working basis for an algebra whose declared one is far from orthonormal.
//!
//! The integrators bound a frequency by the sum of the terms' norms, which a skewed basis makes far too large.

use crate::exact::{Number, Vector};
use crate::tables::StructureConstants;

/// A basis is kept if its norms differ, and its operators cancel, by less than this factor.
const MOST_SKEW: f64 = 8.0;
/// An operator lies in the centre if less than this part of its squared norm is left.
const CENTRAL: f64 = 1e-12;
/// The bits that a coefficient is rounded to, beside a unit operator. Any basis is exact; it need only be nearly orthogonal.
const BITS: i32 = 7;
/// Deriving the brackets costs the square of this. It allows any basis of u(4).
const MOST_COEFFICIENTS: usize = 136;

/// Operators that are nearly orthonormal under the Killing form, by Gram–Schmidt. `None` keeps the basis.
pub(super) fn balanced_basis(constants: &StructureConstants) -> Option<Vec<Vector>> {
    let size = constants.brackets.len();
    let metric: Vec<Vec<_>> = (0..size).map(|a| (0..size).map(|b| constants.killing_form(a, b)).collect()).collect();
    let norms: Vec<_> = (0..size).map(|a| metric[a][a].sqrt()).collect();
    let dot =
        |own: &[f64], other: &[f64]| metric.iter().zip(own).map(|(row, own)| own * inner(row, other)).sum::<f64>();

    let (mut axes, mut basis) = (Vec::<Vec<f64>>::new(), Vec::new());
    for (index, norm) in norms.iter().enumerate() {
        let mut own: Vec<_> = (0..size).map(|other| f64::from(other == index)).collect();
        for axis in &axes {
            let overlap = dot(&own, axis);
            own.iter_mut().zip(axis).for_each(|(own, axis)| *own -= overlap * axis);
        }
        let (squared, least) = (dot(&own, &own), CENTRAL * norm * norm);
        if squared < -least {
            return None;
        } else if squared > least {
            own.iter_mut().for_each(|own| *own /= squared.sqrt());
            axes.push(own.clone());
            basis.push(rounded(&own, &norms)?);
        } else {
            basis.push(if least > 0.0 { rounded(&own, &norms)? } else { Vector::unit(index) });
        }
    }
    let sizes = norms.iter().copied().filter(|&norm| norm > 0.0);
    let spread = sizes.clone().fold(0.0, f64::max) / sizes.fold(f64::INFINITY, f64::min);
    let cancellation =
        |axis: &Vec<f64>| axis.iter().zip(&norms).map(|(own, norm)| (own * norm).powi(2)).sum::<f64>().sqrt();
    let is_skewed = axes.iter().map(cancellation).fold(spread, f64::max) > MOST_SKEW;
    (is_skewed && basis.iter().map(Vector::len).sum::<usize>() <= MOST_COEFFICIENTS).then_some(basis)
}

fn inner(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// As fractions over powers of two. `None` if those do not fit in an integer.
fn rounded(coefficients: &[f64], norms: &[f64]) -> Option<Vector> {
    let exact = |(index, (&own, &norm)): (usize, (&f64, &f64))| {
        let shift = (norm.log2().ceil() as i32).saturating_add(BITS);
        let power = 2_i64.checked_pow(shift.unsigned_abs())?;
        let whole = Number::from((own * 2.0_f64.powi(shift)).round() as i64);
        Some((index, &whole * &if shift >= 0 { Number::ratio(1, power) } else { Number::from(power) }))
    };
    coefficients.iter().zip(norms).enumerate().filter(|(_, (own, _))| **own != 0.0).map(exact).collect()
}
