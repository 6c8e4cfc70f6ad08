//! Spectra whose form is known.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use chirp_core::{
    Acquisition, Complex64, Direction, Ensemble, Equilibrium, Method, Model, Molecule, Nucleus, PhaseCycle, Pulse,
    Sequence, Simulation, Spectrum, Spin, Step,
};

use super::{delay, distance, ideal, pair, psyche, sequence};

/// The signal after an ideal pulse that takes z to x.
fn pulse_and_acquire(model: &Model, width_hz: f64, points: usize) -> chirp_core::Solution {
    let excite = sequence([ideal(90.0, 90.0)]);
    let simulation = Simulation::new(model, &excite).initial_equilibrium().tolerance(1e-8);
    simulation.acquire(Acquisition::new(width_hz, points).unwrap()).run().unwrap()
}

/// Σ height·exp(2πi·f·t) over some lines (f, height).
fn sum_of_lines(lines: &[(f64, f64)], times: &[f64]) -> Vec<Complex64> {
    times
        .iter()
        .map(|time| lines.iter().map(|(hertz, height)| Complex64::from_polar(*height, TAU * hertz * time)).sum())
        .collect()
}

fn height_at(spectrum: &Spectrum, hertz: f64) -> f64 {
    let near = spectrum.frequencies_hz().zip(spectrum.values()).filter(|(own, _)| (own - hertz).abs() < 1.0);
    near.map(|(_, value)| value.norm()).fold(0.0, f64::max)
}

/// The lines lie at ±(D ± J)/2 about the centre, with D = √(δ² + J²). The inner ones are the stronger, by the roof.
#[test]
fn an_ab_quartet_has_its_lines_and_its_roof() {
    let (centre, gap, j) = (55.0, 30.0_f64, 12.0);
    let (d, model) = (gap.hypot(j), pair([centre - gap / 2.0, centre + gap / 2.0], j).model().unwrap());
    let line = |(side, outer): (f64, f64)| (centre + side * (d + outer * j) / 2.0, (1.0 - outer * j / d) / 2.0);
    let lines = [(-1.0, 1.0), (-1.0, -1.0), (1.0, -1.0), (1.0, 1.0)].map(line);
    let solution = pulse_and_acquire(&model, 400.0, 2000);
    assert!(distance(solution.as_slice(), &sum_of_lines(&lines, solution.times())) < 1e-10);
}

/// Nine equivalent protons split a carbon into ten lines, in the ratios of the binomial coefficients.
#[test]
fn equivalent_spins_give_a_binomial_multiplet() {
    let carbon = Spin::new("C").nucleus("13C".parse().unwrap()).offset_hz(20.0);
    let molecule = Molecule::new().spin(carbon).unwrap().spin(Spin::new("M").count(9)).unwrap();
    let solution = pulse_and_acquire(&molecule.coupling("C", "M", 4.0).unwrap().model().unwrap(), 200.0, 300);
    let heights = [1.0, 9.0, 36.0, 84.0, 126.0, 126.0, 84.0, 36.0, 9.0, 1.0];
    let lines: Vec<_> = (0..).zip(heights).map(|(k, height)| (2.0 + 4.0 * f64::from(k), height / 512.0)).collect();
    assert!(distance(solution.as_slice(), &sum_of_lines(&lines, solution.times())) < 1e-10);
}

/// Couplings among spins of one offset change nothing. Here they make enough lines to be summed by a transform, on too
/// many spins for a Liouville basis to be derived.
#[test]
fn many_coupled_spins_of_one_offset_give_one_line() {
    let names: Vec<_> = (0..9).map(|k| format!("S{k}")).collect();
    let spins = names.iter().fold(Molecule::new(), |all, name| all.spin(Spin::new(name).offset_hz(-731.0)).unwrap());
    let chain = (1..9).fold(spins, |all, k| all.coupling(&names[k - 1], &names[k], 3.0 + k as f64).unwrap());
    let solution = pulse_and_acquire(&chain.model().unwrap(), 2e3, 1500);
    assert!(distance(solution.as_slice(), &sum_of_lines(&[(-731.0, 9.0)], solution.times())) < 1e-9);
}

/// Most lines of eight protons are dropped, and more of them at a looser tolerance.
#[test]
fn the_weak_lines_that_are_dropped_stay_within_the_estimate() {
    let names: Vec<_> = (0..8).map(|k| format!("S{k}")).collect();
    let spin = |k: usize| Spin::new(&names[k]).offset_hz(400.0 * (k as f64).powi(2).sin());
    let spins = (0..8).fold(Molecule::new(), |all, k| all.spin(spin(k)).unwrap());
    let model = (1..8).fold(spins, |all, k| all.coupling(&names[k - 1], &names[k], 9.0).unwrap()).model().unwrap();
    let excite = sequence([ideal(90.0, 90.0)]);
    let simulation =
        Simulation::new(&model, &excite).initial_equilibrium().acquire(Acquisition::new(2e3, 100).unwrap());
    let [rough, tight] = [1e-3, 1e-10].map(|tolerance| simulation.clone().tolerance(tolerance).run().unwrap());
    assert!((tight.as_slice()[0] - 8.0).norm() < 1e-10);
    assert!((1e-8..=rough.error_estimate()).contains(&distance(rough.as_slice(), tight.as_slice())));
}

#[test]
fn evenly_spaced_times_give_what_the_same_times_give_one_by_one() {
    let molecule = pair([-310.0, 45.0], 9.0).spin(Spin::new("C").offset_hz(80.0).count(2)).unwrap();
    let molecule = molecule.spin(Spin::new("D").offset_hz(700.0)).unwrap().coupling("B", "C", 7.0).unwrap();
    let model = molecule.coupling("C", "D", -5.0).unwrap().coupling("A", "D", 2.0).unwrap().model().unwrap();
    let wait = Sequence::new().pulse(Pulse::rectangular(1e-4).flip(1.0).build().unwrap()).duration(1.0).unwrap();
    let simulation = Simulation::new(&model, &wait).initial("Az + Bz + Cz*Cz + Dz").observe(["Ap + Cp + Dx", "Bz"]);
    let times: Vec<_> = (0..=1500).map(|k| f64::from(k) / 1500.0).collect();
    let all = simulation.clone().times(times.clone()).tolerance(1e-9).run().unwrap();
    assert_eq!(all.method(), Method::Hilbert);
    for index in [0, 1, 749, 1500] {
        let alone = simulation.clone().times([times[index]]).tolerance(1e-9).run().unwrap();
        assert_ne!(alone.method(), Method::Hilbert);
        assert!(distance(all.values(0, index), alone.values(0, 0)) < 2e-9, "at {index}");
    }
}

/// The doublet that comes from the proton is γH/γC times as strong as the carbon's own.
#[test]
fn inept_gains_the_ratio_of_the_gyromagnetic_ratios() {
    let (j, carbon) = (140.0, "13C".parse::<Nucleus>().unwrap());
    let molecule = Molecule::new().spin(Spin::new("H").offset_hz(90.0)).unwrap();
    let molecule = molecule.spin(Spin::new("C").nucleus(carbon)).unwrap().coupling("H", "C", j).unwrap();
    let model = molecule.equilibrium(Equilibrium::Thermal).model().unwrap();
    let pulse = |flip: f64, phase: f64, channel| Pulse::ideal(flip).phase(phase).channel(channel).build().unwrap();
    let refocus = Step::together([pulse(PI, 0.0, 0), pulse(PI, 0.0, 1)]).unwrap();
    let transfer = Step::together([pulse(FRAC_PI_2, FRAC_PI_2, 0), pulse(FRAC_PI_2, 0.0, 1)]).unwrap();
    let inept = sequence([ideal(90.0, 0.0), delay(0.25 / j), refocus, delay(0.25 / j), transfer]);
    let direct = sequence([Step::pulse(pulse(FRAC_PI_2, 0.0, 1))]);
    // Inverting the proton's last pulse and the receiver cancels the carbon's own magnetisation.
    let cycle = PhaseCycle::new().step([0.0; 5], 0.0).unwrap().step([0.0, 0.0, 0.0, PI, 0.0], PI).unwrap();
    let [gained, own] = [(&inept, cycle), (&direct, PhaseCycle::new())].map(|(sequence, cycle)| {
        let simulation = Simulation::new(&model, sequence).initial_equilibrium().phase_cycle(cycle);
        let solution = simulation.acquire(Acquisition::new(1e3, 1000).unwrap().channel(1)).run().unwrap();
        let spectrum = solution.fid([0]).unwrap().spectrum(1).unwrap();
        // The halved first point shifts the whole baseline, so the lines are measured from it.
        [430, 570].map(|point| spectrum.values()[point] - spectrum.values()[0])
    });
    let ratio = 26.752_218_74 / 6.728_284;
    assert!((gained[0].norm() / own[0].norm() - ratio).abs() < 1e-6, "{gained:?} and {own:?}");
    assert!((gained[0] + gained[1]).norm() < 1e-9 && (own[0] - own[1]).norm() < 1e-9);
}

/// The full width at half height is 1/(π·T2), and a line width adds to it.
#[test]
fn a_lorentzian_has_the_width_of_its_t2() {
    let t2 = 0.04;
    let spin = Spin::new("I").shift_ppm(3.25).t1(1.0).t2(t2);
    let molecule = Molecule::new().field(11.7).unwrap().transmitter(Nucleus::default(), 3.0).unwrap();
    let fid = pulse_and_acquire(&molecule.spin(spin).unwrap().model().unwrap(), 4e3, 4000).fid([0]).unwrap();
    for added in [0.0, 5.0] {
        let spectrum = fid.clone().line_width_hz(added).unwrap().spectrum(64).unwrap();
        let points: Vec<_> = spectrum.frequencies_hz().zip(spectrum.values().iter().map(|value| value.re)).collect();
        let (centre, peak) = points.iter().copied().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
        let width = points.iter().filter(|point| point.1 > peak / 2.0).count() as f64 / 64.0;
        assert!((centre - 0.25 * 42.577_478 * 11.7).abs() < 0.01, "{centre}");
        assert!((width - 1.0 / (PI * t2) - added).abs() < 0.02, "{width}");
    }
}

#[test]
fn a_spectrum_follows_its_definition_for_any_number_of_points() {
    let model = pair([-20.0, 35.0], 6.0).model().unwrap();
    for (points, zero_fill) in [(7, 1), (7, 3), (6, 2), (1, 1)] {
        let fid = pulse_and_acquire(&model, 100.0, points).fid([0]).unwrap();
        let spectrum = fid.clone().phase(0.4).unwrap().spectrum(zero_fill).unwrap();
        let at = |hertz: f64| {
            let terms =
                fid.times().zip(fid.values()).map(|(time, value)| value * Complex64::cis(-TAU * hertz * time - 0.4));
            (terms.sum::<Complex64>() - fid.values()[0] * Complex64::cis(-0.4) / 2.0) / points as f64
        };
        assert!(distance(spectrum.values(), &spectrum.frequencies_hz().map(at).collect::<Vec<_>>()) < 1e-14);
        assert_eq!(spectrum.frequencies_hz().nth(points * zero_fill / 2), Some(0.0));
    }
}

/// The signal that is decoupled grows as the square of the flip angle, and the recoupled doublet as its fourth power.
#[test]
fn psyche_collapses_a_doublet_and_its_artefacts_grow_with_the_flip_angle() {
    let (shift, j) = (-600.0, 12.5);
    let model = pair([shift, 650.0], j).model().unwrap();
    let ensemble = Ensemble::new().sample(Direction::Z, 15e-3, 400).unwrap();
    let [weak, strong] = [10.0, 30.0].map(|flip| {
        let increments: Vec<_> = (0..32).map(|k| psyche(0.01 * f64::from(k), flip)).collect();
        let simulation = Simulation::new(&model, &increments[0]).increments(&increments).ensemble(ensemble.clone());
        let solution = simulation.initial_equilibrium().acquire(Acquisition::new(2e3, 20).unwrap()).run().unwrap();
        let spectrum = solution.fid(0..32).unwrap().spectrum(1).unwrap();
        [height_at(&spectrum, shift), height_at(&spectrum, shift - j / 2.0).max(height_at(&spectrum, shift + j / 2.0))]
    });
    assert!(weak[1] < 0.02 * weak[0], "{weak:?}");
    assert!((7.0..9.0).contains(&(strong[0] / weak[0])), "{weak:?} and {strong:?}");
    assert!(strong[1] / strong[0] > 3.0 * weak[1] / weak[0], "{weak:?} and {strong:?}");
}

/// Each spin relaxes to its own polarisation, which is negative for a nucleus of negative γ.
#[test]
fn relaxation_tends_to_the_equilibrium() {
    let nitrogen = Spin::new("N").nucleus("15N".parse().unwrap()).t1(0.5).count(2);
    let molecule = Molecule::new().spin(Spin::new("H").t1(1.0)).unwrap().spin(nitrogen).unwrap();
    let recover = sequence([delay(1.0)]);
    let cases = [
        (Equilibrium::Uniform, [1.0, 1.0]),
        (Equilibrium::Thermal, [1.0, -2.712_618 / 26.752_219]),
        (Equilibrium::Operator("Nz/4 - 2*Hz".to_owned()), [-2.0, 0.25]),
    ];
    for (equilibrium, [h, n]) in cases {
        let model = molecule.clone().equilibrium(equilibrium).model().unwrap();
        let simulation = Simulation::new(&model, &recover).observe(["Hz", "Nz"]);
        let grown = [h * (1.0 - (-1.0_f64).exp()), n * (1.0 - (-2.0_f64).exp())].map(Complex64::from);
        assert!(distance(simulation.clone().initial("Hx").run().unwrap().as_slice(), &grown) < 1e-6);
        assert!(distance(simulation.initial_equilibrium().run().unwrap().as_slice(), &[h.into(), n.into()]) < 1e-6);
    }
}
