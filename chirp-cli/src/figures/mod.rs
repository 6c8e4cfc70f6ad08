//! The paper's fifteen figures, each by the paper's own method and through the library's public API.

mod broadband;
mod psyche;
mod sheet;
mod systems;
mod waveforms;
mod zero_quantum;

use chirp_core::Result;

use self::sheet::Sheet;
use crate::plot::Figure;

/// A picture, and its numbers: one sheet for each of its [`Recipe::sheets`].
pub(crate) struct Plate {
    pub(crate) figure: Figure,
    pub(crate) sheets: Vec<Sheet>,
}

/// How to make one figure.
pub(crate) struct Recipe {
    pub(crate) title: &'static str,
    /// What ends the name of each sheet. There are several if the panels have different x axes.
    pub(crate) sheets: &'static [&'static str],
    /// Takes the heading to put above it.
    pub(crate) make: fn(String) -> Result<Plate>,
}

const fn recipe(title: &'static str, make: fn(String) -> Result<Plate>) -> Recipe {
    Recipe { title, sheets: &[""], make }
}

/// In the paper's order.
pub(crate) const RECIPES: [Recipe; 15] = [
    recipe("A chirp and its components", waveforms::chirp),
    recipe("The parameters of a chirp, one at a time", waveforms::parameters),
    Recipe { sheets: &["a", "b"], ..recipe("Zero-quantum suppression", zero_quantum::suppression) },
    recipe("The composite refocusing sequence", waveforms::composite),
    recipe("Wei-Norman coordinates of the composite sequence", broadband::composite_coordinates),
    recipe("Magnetisation during the composite sequence", broadband::composite_trajectories),
    recipe("A saltire pulse", waveforms::saltire),
    recipe("PSYCHE against ξ, at a flip angle of 15°", psyche::against_xi),
    recipe("PSYCHE against the flip angle", psyche::against_flip),
    recipe("Every coefficient during PSYCHE, in five slices", psyche::trajectories),
    recipe("The CHORUS sequence", waveforms::chorus),
    recipe("Wei-Norman coordinates of CHORUS", broadband::chorus_coordinates),
    recipe("Magnetisation during CHORUS", broadband::chorus_trajectories),
    recipe("The excitation profile of CHORUS", broadband::chorus_profile),
    recipe("Corrected CHORUS against offset and RF amplitude", broadband::chorus_robustness),
];

/// Evenly spaced values, both ends included. Whole numbers of a round step come out as they would be typed.
fn spaced(from: f64, to: f64, points: usize) -> Result<Vec<f64>> {
    let axis = chirp_core::Axis::linear(from, to, points)?;
    Ok(axis.values().map(|value| crate::output::readable::significant(value, 14).min(to)).collect())
}

/// The name of a coefficient, such as g₁₂, from its index counted from 0.
fn coefficient(letter: char, index: usize) -> String {
    const DIGITS: [char; 10] = ['₀', '₁', '₂', '₃', '₄', '₅', '₆', '₇', '₈', '₉'];
    let number = (index + 1).to_string();
    [letter].into_iter().chain(number.bytes().map(|digit| DIGITS[usize::from(digit - b'0')])).collect()
}

/// A number in a label, with a true minus sign as on the axes.
fn signed(text: String) -> String {
    text.replace('-', "−")
}
