//! Figures 5, 6 and 12 to 15: one spin under the composite sequence and CHORUS, by the Wei-Norman method.

use chirp_core::{Complex64, Ensemble, Result, Sequence};

use super::sheet::{Plate, Sheet, coefficient, signed, spaced};
use super::systems::{self, TOLERANCE, wei_norman};
use crate::output::readable;
use crate::plot::{Axis, Figure, HeatMap};

/// The spins whose paths are followed.
const OFFSETS_HZ: [f64; 3] = [-50e3, 0.0, 50e3];
const TIME_POINTS: usize = 4001;
/// The band over which the phase of CHORUS is shown. Beyond it the phase spins, and would flatten the rest.
const FLAT_BAND_HZ: f64 = 120e3;

pub(super) fn composite_coordinates(heading: String) -> Result<Plate> {
    coordinates(heading, &systems::composite()?)
}

pub(super) fn chorus_coordinates(heading: String) -> Result<Plate> {
    coordinates(heading, &systems::chorus()?)
}

pub(super) fn composite_trajectories(heading: String) -> Result<Plate> {
    trajectories(heading, &systems::composite()?, "Y")
}

pub(super) fn chorus_trajectories(heading: String) -> Result<Plate> {
    trajectories(heading, &systems::chorus()?, "Z")
}

/// The g of U = exp(g₁X)·exp(g₂Y)·exp(g₃Z), which are imaginary because U is unitary.
fn coordinates(heading: String, sequence: &Sequence) -> Result<Plate> {
    let times = spaced(0.0, sequence.end(), TIME_POINTS)?;
    let paths = OFFSETS_HZ.map(|offset| systems::spin(offset)?.wei_norman_coordinates(sequence, &times, TOLERANCE));
    let paths = paths.into_iter().collect::<Result<Vec<_>>>()?;
    let quantities = (0..3)
        .map(|index| (format!("im(g{})", index + 1), Axis::new(format!("Im {}", coefficient('g', index)), "rad")));
    Ok(by_offset(heading, &times, quantities, |quantity, spin, time| paths[spin][time][quantity].im))
}

fn trajectories(heading: String, sequence: &Sequence, initial: &str) -> Result<Plate> {
    let (model, times) = (systems::spin(0.0)?, spaced(0.0, sequence.end(), TIME_POINTS)?);
    let ensemble = Ensemble::new().offsets_hz(chirp_core::Axis::list(OFFSETS_HZ)?);
    let solution = wei_norman(&model, sequence, initial).ensemble(ensemble).times(times.clone()).run()?;
    let value = |quantity, spin, time| magnetisation(solution.values(spin, time))[quantity];
    Ok(by_offset(heading, &times, magnetisation_axes(), value))
}

/// A row of panels for each quantity, which has a column name and an axis, and in it a panel for each offset.
fn by_offset(
    heading: String,
    times: &[f64],
    quantities: impl IntoIterator<Item = (String, Axis)>,
    value: impl Fn(usize, usize, usize) -> f64,
) -> Plate {
    let (mut figure, mut sheet) = (Figure::new(heading, OFFSETS_HZ.len(), [300.0, 130.0]), Sheet::over_time(times));
    for (quantity, (name, axis)) in quantities.into_iter().enumerate() {
        for (spin, offset_hz) in OFFSETS_HZ.into_iter().enumerate() {
            let values = (0..times.len()).map(|time| value(quantity, spin, time));
            let curve = sheet.curve(format!("{name} offset_hz={offset_hz}"), "", values);
            let title = signed(format!("offset {}", readable::quantity(offset_hz, "Hz", 3)));
            figure = figure.panel(title, sheet.panel(axis.clone(), [curve]));
        }
    }
    Plate { figure, sheets: vec![sheet] }
}

/// c₁, c₂, c₃ and the phase in degrees.
fn magnetisation(state: &[Complex64]) -> [f64; 4] {
    [state[0].re, state[1].re, state[2].re, state[1].re.atan2(state[0].re).to_degrees()]
}

/// The column name and the axis for each part of [`magnetisation`].
fn magnetisation_axes() -> [(String, Axis); 4] {
    let component = |index: usize, direction: char| {
        let label = format!("{}, along {direction}", coefficient('c', index));
        (format!("c{}", index + 1), Axis::new(label, "").including(-1.0, 1.0))
    };
    [component(0, 'x'), component(1, 'y'), component(2, 'z'), ("phase_deg".to_owned(), Axis::new("Phase", "deg"))]
}

fn over_offsets(offsets_hz: &[f64]) -> Result<(Sheet, Ensemble)> {
    let ensemble = Ensemble::new().offsets_hz(chirp_core::Axis::list(offsets_hz.iter().copied())?);
    Ok((Sheet::new("offset_hz", Axis::new("Offset", "Hz"), offsets_hz), ensemble))
}

pub(super) fn chorus_profile(heading: String) -> Result<Plate> {
    let (model, (mut sheet, ensemble)) = (systems::spin(0.0)?, over_offsets(&spaced(-200e3, 200e3, 801)?)?);
    let run = |sequence| wei_norman(&model, &sequence, "Z").ensemble(ensemble.clone()).run();
    let cases = [("uncorrected", run(systems::chorus()?)?), ("corrected", run(systems::corrected_chorus()?)?)];
    let titles = ["(a) x", "(b) y", "(c) z", "(d) the phase within ±120 kHz"];

    let mut figure = Figure::new(heading, 2, [380.0, 210.0]);
    for (quantity, ((name, axis), title)) in magnetisation_axes().into_iter().zip(titles).enumerate() {
        let mut curves = cases.each_ref().map(|(case, solution)| {
            let values = (0..solution.rows()).map(|row| magnetisation(solution.values(row, 0))[quantity]);
            sheet.curve(format!("{name} {case}"), if quantity % 2 == 1 { case } else { "" }, values)
        });
        if quantity == titles.len() - 1 {
            curves.iter_mut().for_each(|curve| curve.points.retain(|[offset, _]| offset.abs() <= FLAT_BAND_HZ));
        }
        figure = figure.panel(title, sheet.panel(axis, curves));
    }
    Ok(Plate { figure, sheets: vec![sheet] })
}

pub(super) fn chorus_robustness(heading: String) -> Result<Plate> {
    /// The rows of the map that are also drawn as curves.
    const CUTS: [f64; 3] = [0.7, 1.0, 1.3];
    let (x_ends, y_ends) = ([-200e3, 200e3], [0.5, 1.5]);
    let (offsets, scales) = (spaced(x_ends[0], x_ends[1], 201)?, spaced(y_ends[0], y_ends[1], 41)?);
    let (model, (mut sheet, ensemble)) = (systems::spin(0.0)?, over_offsets(&offsets)?);
    let ensemble = ensemble.rf_scales(chirp_core::Axis::list(scales.clone())?);
    let solution = wei_norman(&model, &systems::corrected_chorus()?, "Z").ensemble(ensemble).run()?;

    let (mut rows, mut cuts) = (Vec::new(), Vec::new());
    for (index, scale) in scales.iter().enumerate() {
        let row: Vec<_> = (0..offsets.len()).map(|at| solution.values(at * scales.len() + index, 0)[1].re).collect();
        let curve = sheet.curve(format!("c2 rf_scale={scale}"), format!("ω₁/ω₁⁰ = {scale}"), row.clone());
        cuts.extend(CUTS.contains(scale).then_some(curve));
        rows.push(row);
    }
    let [_, (_, along_y), ..] = magnetisation_axes();
    let (x, y) = (Axis::new("Offset", "Hz"), Axis::new("Relative RF amplitude ω₁/ω₁⁰", ""));
    let figure = Figure::new(heading, 1, [640.0, 240.0])
        .panel("(a) the whole map", HeatMap { x, y, colour: along_y.clone(), x_ends, y_ends, rows })
        .panel("(b) three rows of it", sheet.panel(along_y, cuts));
    Ok(Plate { figure, sheets: vec![sheet] })
}
