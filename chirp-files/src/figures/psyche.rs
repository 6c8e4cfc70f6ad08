//! Figures 8, 9 and 10: the PSYCHE element.

use chirp_core::applications::{Psyche, lambda, penalised_lambda};
use chirp_core::{Complex64, Ensemble, Model, Result, Sequence};
use rayon::prelude::*;

use super::sheet::{Plate, Sheet, coefficient, signed, spaced};
use super::systems::{self, BANDWIDTH_HZ, liouville, pair_operator};
use crate::plot::{Axis, Figure, Lines};

const INITIAL: &str = "Pp/sqrt(2)";
const DURATION: f64 = 30e-3;
/// The indices of what a receiver sees: the wanted g₆, and then the artefacts g₈, g₁₀ and g₁₂.
const DETECTED: [usize; 4] = [5, 7, 9, 11];
/// Slices for each turn of phase that the gradient winds along the sample. With under one, dephased terms alias.
const SLICES_PER_TURN: f64 = 4.0 / 3.0;
const FEWEST_SLICES: usize = 128;

type Detected = [Complex64; 4];

fn element(duration: f64, degrees: f64, span_hz: f64) -> Result<Sequence> {
    Psyche::new(duration, BANDWIDTH_HZ, degrees.to_radians()).span_hz(span_hz).build()
}

/// The mean over the sample at the end of an element.
fn detect(model: &Model, duration: f64, degrees: f64, span_hz: f64) -> Result<Detected> {
    let needed = (SLICES_PER_TURN * duration * span_hz).round() as usize;
    let sample = Ensemble::new().slices(if span_hz == 0.0 { 1 } else { needed.max(FEWEST_SLICES) })?;
    let solution = liouville(model, &element(duration, degrees, span_hz)?, INITIAL).ensemble(sample).run()?;
    Ok(DETECTED.map(|index| solution.values(0, 0)[index]))
}

/// A curve for the magnitude of each detected term, in columns that end in `suffix`.
fn magnitudes(sheet: &mut Sheet, suffix: &str, results: &[Detected]) -> Lines {
    let curve = |(place, index): (usize, usize)| {
        let label = format!("{}, of {}", coefficient('g', index), pair_operator(index));
        sheet.curve(format!("abs(g{}){suffix}", index + 1), label, results.iter().map(|terms| terms[place].norm()))
    };
    let curves: Vec<_> = DETECTED.into_iter().enumerate().map(curve).collect();
    sheet.panel(Axis::new("Magnitude at the end", "").including(0.0, 0.0), curves)
}

pub(super) fn against_xi(heading: String) -> Result<Plate> {
    let (model, durations) = (systems::pair()?, spaced(1e-3, 40e-3, 79)?);
    let mut sheet = Sheet::new("xi_s", Axis::new("ξ", "s"), &systems::xi(&durations)?);
    sheet.record("duration_s", durations.clone());
    let mut figure = Figure::new(heading, 1, [640.0, 220.0]);
    for (letter, case, span_hz) in [('a', "gradient", BANDWIDTH_HZ), ('b', "no gradient", 0.0)] {
        let results = durations.par_iter().map(|&duration| detect(&model, duration, 15.0, span_hz));
        let panel = magnitudes(&mut sheet, &format!(" {case}"), &results.collect::<Result<Vec<_>>>()?);
        figure = figure.panel(format!("({letter}) {case}"), panel);
    }
    Ok(Plate { figure, sheets: vec![sheet] })
}

pub(super) fn against_flip(heading: String) -> Result<Plate> {
    let (model, flips) = (systems::pair()?, spaced(2.0, 60.0, 30)?);
    let results = flips.par_iter().map(|&degrees| detect(&model, DURATION, degrees, BANDWIDTH_HZ));
    let results = results.collect::<Result<Vec<_>>>()?;
    let merit = |of: fn(_, _) -> Result<f64>| -> Result<Vec<_>> {
        results.iter().map(|&[wanted, artefacts @ ..]| of(wanted, artefacts)).collect()
    };
    let mut sheet = Sheet::new("flip_deg", Axis::new("Flip angle", "deg").including(0.0, 0.0), &flips);
    let terms = magnitudes(&mut sheet, "", &results);
    let merits = [
        sheet.curve("lambda", "λ", merit(lambda)?),
        sheet.curve("penalised_lambda", "λ + ln |g₆|", merit(penalised_lambda)?),
    ];
    let figure = Figure::new(heading, 1, [640.0, 220.0])
        .panel("(a) the wanted term and the artefacts", terms)
        .panel("(b) purity, without and with a penalty for lost signal", sheet.panel(Axis::new("λ", ""), merits));
    Ok(Plate { figure, sheets: vec![sheet] })
}

pub(super) fn trajectories(heading: String) -> Result<Plate> {
    const COLUMNS: usize = 3;
    let (model, element) = (systems::pair()?, element(DURATION, 20.0, BANDWIDTH_HZ)?);
    let (times, positions) = (spaced(0.0, DURATION, 2001)?, [-0.4, -0.2, 0.0, 0.2, 0.4]);
    let ensemble = Ensemble::new().positions(chirp_core::Axis::list(positions)?);
    let solution = liouville(&model, &element, INITIAL).ensemble(ensemble).times(times.clone()).run()?;

    let (mut figure, mut sheet) = (Figure::new(heading, COLUMNS, [270.0, 110.0]), Sheet::over_time(&times));
    for index in 0..solution.values(0, 0).len() {
        let mut curves = Vec::new();
        for (row, z) in positions.into_iter().enumerate() {
            let g = (0..times.len()).map(|time| solution.values(row, time)[index]);
            let label = if index == COLUMNS - 1 { signed(format!("z = {z}")) } else { String::new() };
            curves.push(sheet.curve(format!("re(g{}) z={z}", index + 1), label, g.clone().map(|g| g.re)));
            sheet.record(format!("im(g{}) z={z}", index + 1), g.map(|g| g.im));
        }
        let axis = Axis::new(format!("Re {}", coefficient('g', index)), "");
        figure = figure.panel(pair_operator(index), sheet.panel(axis, curves));
    }
    Ok(Plate { figure, sheets: vec![sheet] })
}
