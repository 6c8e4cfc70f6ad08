//! How unevenly a field's size changes within a piece. Steps that follow only the frequencies can miss an edge.

/// The equal parts of a piece over which the changes are compared.
const PARTS: usize = 8;
/// A relative change below this is rounding.
const ROUNDING: f64 = 1e-12;

/// The steepest slope over the mean one: 1 for a constant or a straight ramp, and up to 8 at an envelope's edge.
///
/// `sizes` are evenly spaced, with both ends. There is one of them, or one more than a multiple of 8.
pub(crate) fn steepness(sizes: &[f64]) -> f64 {
    let ends = sizes.iter().copied().step_by((sizes.len() / PARTS).max(1));
    let greatest = ends.clone().fold(0.0, f64::max);
    let range = greatest - ends.clone().fold(greatest, f64::min);
    let largest_change = ends.clone().zip(ends.skip(1)).map(|(a, b)| (b - a).abs()).fold(0.0, f64::max);
    if range > ROUNDING * greatest { largest_change / range * PARTS as f64 } else { 1.0 }
}
