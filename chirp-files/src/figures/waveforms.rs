//! Figures 1, 2, 4, 7 and 11: pulses, with no spin.

use std::f64::consts::{FRAC_PI_3, PI, TAU};

use chirp_core::applications::Psyche;
use chirp_core::{Complex64, Envelope, Pulse, PulseBuilder, Result, Sequence};

use super::sheet::{Plate, Sheet, spaced};
use super::systems;
use crate::plot::{Axis, Figure, Lines, Series};

/// Enough for ten points in the shortest period of any of these pulses.
const POINTS: usize = 6001;

/// S(t) in rad/s.
fn sample(sequence: &Sequence, times: &[f64]) -> Vec<Complex64> {
    times.iter().copied().map(sequence.field(0)).collect()
}

/// S(t) of a pulse with ω₁ = 1 rad/s and a super-Gaussian envelope.
fn sample_unit(pulse: PulseBuilder, n: u32, times: &[f64]) -> Result<Vec<Complex64>> {
    let pulse = pulse.rf_hz(TAU.recip()).envelope(Envelope::SuperGaussian { n }).build()?;
    Ok(sample(&Sequence::new().pulse(pulse), times))
}

/// The curves of Cx and Cy, whose columns end in `suffix`.
fn components(sheet: &mut Sheet, suffix: &str, field: &[Complex64]) -> [Series; 2] {
    [
        sheet.curve(format!("cx{suffix}"), "Cx", field.iter().map(|value| value.re)),
        sheet.curve(format!("cy{suffix}"), "Cy", field.iter().map(|value| value.im)),
    ]
}

pub(super) fn chirp(heading: String) -> Result<Plate> {
    let times = spaced(0.0, 1e-3, 2001)?;
    let field = sample_unit(Pulse::chirp(1e-3, 60e3), 10, &times)?;
    let mut sheet = Sheet::over_time(&times);
    let [x, y] = components(&mut sheet, "", &field);
    let envelope = sheet.curve("magnitude", "|S|", field.iter().map(|value| value.norm()));
    let path = Series { label: String::new(), points: field.iter().map(|value| [value.re, value.im]).collect() };
    let plane = Lines {
        x: Axis::new("Cx / ω₁", "").including(-1.4, 1.4),
        ..sheet.panel(Axis::new("Cy / ω₁", ""), [path])
    };
    let figure = Figure::new(heading, 2, [364.0, 280.0])
        .panel("(a) against time", sheet.panel(Axis::new("Field / ω₁", ""), [x, y, envelope]))
        .panel("(b) in the complex plane", plane);
    Ok(Plate { figure, sheets: vec![sheet] })
}

pub(super) fn parameters(heading: String) -> Result<Plate> {
    let times = spaced(0.0, 20e-3, POINTS)?;
    let centred = |time| Pulse::chirp(10e-3, 20e3).centre(time);
    let steps = [
        ('a', "n = 2, δt = 10 ms", centred(10e-3), 2),
        ('b', "then n = 20", centred(10e-3), 20),
        ('c', "then δt = 5 ms", centred(5e-3), 20),
        ('d', "then φ₀ = π/3", centred(5e-3).phase(FRAC_PI_3), 20),
        ('e', "then δf = 3 kHz", centred(5e-3).phase(FRAC_PI_3).carrier_hz(-3e3), 20),
    ];
    let (mut figure, mut sheet) = (Figure::new(heading, 1, [760.0, 90.0]), Sheet::over_time(&times));
    for (letter, change, pulse, n) in steps {
        let curves = components(&mut sheet, &format!("_{letter}"), &sample_unit(pulse, n, &times)?);
        figure = figure.panel(format!("({letter}) {change}"), sheet.panel(Axis::new("Field / ω₁", ""), curves));
    }
    Ok(Plate { figure, sheets: vec![sheet] })
}

pub(super) fn composite(heading: String) -> Result<Plate> {
    cartesian_and_polar(heading, &systems::composite()?)
}

pub(super) fn saltire(heading: String) -> Result<Plate> {
    cartesian_and_polar(heading, &Psyche::new(15e-3, systems::BANDWIDTH_HZ, 20_f64.to_radians()).build()?)
}

pub(super) fn chorus(heading: String) -> Result<Plate> {
    cartesian_and_polar(heading, &systems::chorus()?)
}

fn cartesian_and_polar(heading: String, sequence: &Sequence) -> Result<Plate> {
    let times = spaced(0.0, sequence.end(), POINTS)?;
    // Adding zero clears a negative one, which would turn a phase of π into −π.
    let field: Vec<_> = sample(sequence, &times).into_iter().map(|value| value / TAU + Complex64::ZERO).collect();
    let peak = field.iter().fold(0.0, |peak, value| value.norm().max(peak));
    let component = |label| Axis::new(label, "Hz").including(-peak, peak);
    type Part = fn(&Complex64) -> f64;
    let parts: [(_, _, _, Part); 4] = [
        ("(a) x component", "cx_hz", component("Cx / 2π"), |value| value.re),
        ("(b) y component", "cy_hz", component("Cy / 2π"), |value| value.im),
        ("(c) amplitude", "amplitude_hz", Axis::new("|S| / 2π", "Hz").including(0.0, peak), |value| value.norm()),
        ("(d) phase", "phase_rad", Axis::new("φ", "rad").including(0.0, PI), |value| value.arg()),
    ];
    let (mut figure, mut sheet) = (Figure::new(heading, 1, [800.0, 110.0]), Sheet::over_time(&times));
    for (title, column, axis, part) in parts {
        let curve = sheet.curve(column, "", field.iter().map(part));
        figure = figure.panel(title, sheet.panel(axis, [curve]));
    }
    Ok(Plate { figure, sheets: vec![sheet] })
}
