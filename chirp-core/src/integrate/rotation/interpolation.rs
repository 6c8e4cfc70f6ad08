//! Many offsets for the price of a few.
//!
//! Over a time T, a spin's quaternion is a band-limited function of its offset: it holds no phase that turns faster
//! than offset·T/2. So the sequence is cut into segments short enough that a polynomial through a few offsets gives
//! the quaternion for all of them, and each member only multiplies the segments together.

use std::sync::LazyLock;

use fearless_simd::Simd;

use super::Quaternion;
use super::magnus::Stepper;
use super::turns::Spin;
use crate::integrate::grid::{Chebyshev, Leg};
use crate::integrate::{Extent, Problem};
use crate::model::Factor;
use crate::simd::{LANES, Lanes, Vector, vectorised};
use crate::{Result, Scalar};

const NODES: usize = 32;
static BASIS: LazyLock<Chebyshev<NODES>> = LazyLock::new(Chebyshev::new);

/// The share of the accuracy that interpolation may take.
pub(crate) const INTERPOLATION_SHARE: f64 = 0.05;

/// Whether the members are many, and differ only in the field along z.
pub(crate) fn can_interpolate(problem: &Problem<'_>, extent: &Extent) -> bool {
    let is_plain = problem.part.only_rotates() && problem.timeline.parameters() == 0;
    is_plain && extent.rf_scale[0] == extent.rf_scale[1] && extent.members > 2 * NODES
}

/// In seconds, under a gradient in rad/s; `None` if there is to be no interpolation.
pub(crate) fn longest_segment(problem: &Problem<'_>, extent: &Extent, gradient: f64) -> Option<f64> {
    if !can_interpolate(problem, extent) {
        return None;
    }
    let factors = &problem.part.structure.factors;
    let half_width = |factor: &Factor| {
        let [least, greatest] = extent.range_of(0.0, factor.offset, factor.gradient * gradient);
        (greatest - least) / 2.0
    };
    let phase_rate = factors.iter().map(half_width).fold(0.0, f64::max) / 2.0;
    // Each segment's error is in proportion to its length at worst. A rotation has twice its quaternion's error.
    let orders: f64 = factors.iter().map(Factor::highest_order).sum();
    let per_radian = INTERPOLATION_SHARE * problem.settings.accuracy
        / (2.0 * orders * (phase_rate * problem.timeline.end()).max(1.0));
    // By Bernstein's inequality, n nodes leave an error below 2·(a/2)ⁿ/n! if the phase reaches a.
    let factorial: f64 = (1..=NODES).map(|n| n as f64).product();
    let phase = 2.0 * (per_radian * factorial).powf(1.0 / (NODES - 1) as f64);
    Some(phase.min(NODES as f64 / 2.0) / phase_rate)
}

/// Whether interpolating a segment costs less than stepping every group through it.
pub(super) fn pays(segment: &[&Leg], level: usize, groups: usize) -> bool {
    const COST_IN_STEPS: usize = 3;
    let steps: usize = segment.iter().map(|leg| (leg.steps * level).max(1)).sum();
    steps * groups > steps * NODES / LANES + COST_IN_STEPS * (groups + NODES / LANES)
}

/// Takes spins of one RF scale, whose offsets lie within `[least, greatest]`, across a segment.
pub(super) fn cross(
    stepper: &mut Stepper<'_>,
    segment: &[&Leg],
    factor: &Factor,
    [least, greatest]: [f64; 2],
    spins: &mut [Spin],
) -> Result<()> {
    let (basis, centre, half_width) = (&*BASIS, f64::midpoint(least, greatest), (greatest - least) / 2.0);
    let offsets = |group: usize| Lanes(std::array::from_fn(|k| centre + half_width * basis.nodes[group * LANES + k]));
    let mut nodes: [_; NODES / LANES] = std::array::from_fn(|group| Spin::new(offsets(group), spins[0].rf_scale));
    segment.iter().try_for_each(|leg| stepper.cross(leg, factor, &mut nodes))?;
    let scaling = (centre, if half_width > 0.0 { half_width.recip() } else { 0.0 });
    vectorised!(stepper.problem.settings.instructions, simd => {
        let mut series = [[0.0; NODES]; 4];
        for (component, series) in series.iter_mut().enumerate() {
            let mut values = [0.0; NODES];
            for (values, node) in values.chunks_exact_mut(LANES).zip(&nodes) {
                values.copy_from_slice(&node.turn[component].0);
            }
            *series = basis.coefficients(&values);
        }
        // Two groups at once hide the latency of the recurrence.
        let (pairs, rest) = spins.as_chunks_mut::<2>();
        for pair in pairs {
            advance(simd, &series, scaling, pair);
        }
        for spin in rest {
            advance(simd, &series, scaling, std::array::from_mut(spin));
        }
    });
    Ok(())
}

#[inline(always)]
fn advance<S: Simd, const N: usize>(
    simd: S,
    series: &[[f64; NODES]; 4],
    (centre, scale): (f64, f64),
    spins: &mut [Spin; N],
) {
    let one = Vector::splat(simd, 1.0);
    let (mut twice_x, mut previous, mut current, mut sums) = ([one; N], [one; N], [one; N], [[one; 4]; N]);
    for k in 0..N {
        current[k] = (spins[k].offset.load(simd) - centre) * scale;
        twice_x[k] = current[k] + current[k];
        for component in 0..4 {
            sums[k][component] = one.constant(series[component][0]);
        }
    }
    for degree in 1..NODES {
        for k in 0..N {
            for component in 0..4 {
                sums[k][component] = current[k].mul_add(one.constant(series[component][degree]), sums[k][component]);
            }
            (previous[k], current[k]) = (current[k], twice_x[k].mul_add(current[k], -previous[k]));
        }
    }
    for k in 0..N {
        let [w, x, y, z] = sums[k];
        spins[k].turn = (Quaternion { w, v: [x, y, z] } * Quaternion::load(simd, &spins[k].turn)).lanes();
    }
}
