//! Adjoint gradients on seeded random systems, against central differences and against the integrators.

use std::f64::consts::{PI, TAU};

use chirp_core::optimize::{FreePulse, Landscape, PulseDesign, Target};
use chirp_core::{
    Axis, Complex64, DeclaredSystem, Direction, Ensemble, Envelope, InstructionSet, Method, Model, Molecule,
    PhaseCycle, Pulse, PulseBuilder, Sequence, Simulation, Spin, Step,
};
use fastrand::Rng;
use rayon::prelude::*;

use crate::open_systems::random_declaration;
use crate::oracle::{Case, Matrix, SpinCase};

/// The most that a gradient may differ from central differences, relative to its norm.
const AGREEMENT: f64 = 1e-6;

fn uniform(random: &mut Rng, size: f64) -> f64 {
    size * (2.0 * random.f64() - 1.0)
}

fn random_points(random: &mut Rng, count: usize) -> Vec<Complex64> {
    (0..count).map(|_| Complex64::from_polar(0.9 * random.f64(), uniform(random, PI))).collect()
}

/// Nine members, so that one group has spare lanes.
fn ensemble() -> Ensemble {
    Ensemble::new()
        .offsets_hz(Axis::list([-2100.0, 0.0, 1300.0]).unwrap())
        .rf_scales(Axis::linear(0.8, 1.1, 3).unwrap())
}

fn sampled(points: &[Complex64]) -> PulseBuilder {
    Pulse::sampled(4e-4, points.to_vec()).rf_hz(2e3)
}

fn step(pulse: PulseBuilder) -> Step {
    Step::pulse(pulse.build().unwrap())
}

/// The derivative of `value` along a direction, by central differences of fourth order.
fn difference(value: impl Fn(&[Complex64]) -> f64, points: &[Complex64], direction: &[Complex64]) -> f64 {
    const STEP: f64 = 4e-3;
    let at = |steps: f64| value(&points.iter().zip(direction).map(|(p, d)| p + d * steps * STEP).collect::<Vec<_>>());
    (8.0 * (at(1.0) - at(-1.0)) - (at(2.0) - at(-2.0))) / (12.0 * STEP)
}

fn norm(gradient: &[Complex64]) -> f64 {
    gradient.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt()
}

/// Checks every component of the gradient against the landscape's own values. Then checks the value, and the gradient
/// along a random direction, against an independent `fidelity`. Returns the gradient's norm.
fn check(
    landscape: &Landscape<'_>,
    points: &[Complex64],
    fidelity: impl Fn(&[Complex64]) -> f64,
    context: &str,
) -> f64 {
    let (value, gradient) = landscape.gradient(points).unwrap();
    let error = |index: usize| {
        let along = |unit: Complex64| {
            let direction: Vec<_> = (0..points.len()).map(|k| unit * f64::from(k == index)).collect();
            difference(|points| landscape.fidelity(points).unwrap(), points, &direction)
        };
        gradient[index] - Complex64::new(along(Complex64::ONE), along(Complex64::I))
    };
    // A gradient that vanishes by symmetry leaves only rounding.
    let allowed = AGREEMENT * norm(&gradient).max(1e-3);
    let error = norm(&(0..points.len()).map(error).collect::<Vec<_>>());
    assert!(error <= allowed, "{context}: error {error:e} in a gradient of {:e}", norm(&gradient));

    assert!((value - fidelity(points)).abs() <= 1e-9, "{context}: {value} is not {}", fidelity(points));
    let direction = random_points(&mut Rng::with_seed(1), points.len());
    let slope: f64 = gradient.iter().zip(&direction).map(|(slope, own)| (slope.conj() * own).re).sum();
    let expected = difference(fidelity, points, &direction);
    assert!((slope - expected).abs() <= allowed * norm(&direction), "{context}: {slope} is not {expected}");
    norm(&gradient)
}

/// A state to reach, in a sequence that is a function of the free points.
struct Transfer<'a> {
    model: &'a Model,
    sequence: &'a (dyn Fn(&[Complex64]) -> Sequence + Sync),
    free: &'a [usize],
    operators: [&'a str; 2],
    ensemble: Ensemble,
    cycle: PhaseCycle,
}

impl<'a> Transfer<'a> {
    fn new(model: &'a Model, sequence: &'a (dyn Fn(&[Complex64]) -> Sequence + Sync), operators: [&'a str; 2]) -> Self {
        Self { model, sequence, free: &[0], operators, ensemble: ensemble(), cycle: PhaseCycle::new() }
    }

    fn simulation<'s>(&'s self, sequence: &'s Sequence) -> Simulation<'s> {
        let simulation = Simulation::new(self.model, sequence).initial(self.operators[0]);
        simulation.ensemble(self.ensemble.clone()).phase_cycle(self.cycle.clone())
    }

    fn check(&self, points: &[Complex64], context: &str) -> f64 {
        // A flat start, whose equal points the timeline would merge.
        let flat = (self.sequence)(&vec![Complex64::ONE; points.len()]);
        let design = PulseDesign::new(self.simulation(&flat).tolerance(5e-10)).target(Target::state(self.operators[1]));
        let design = self.free.iter().fold(design, |design, &pulse| design.free(FreePulse::both(pulse)));
        let simulated = |points: &[Complex64]| {
            let sequence = (self.sequence)(points);
            let solution = self.simulation(&sequence).observe([self.operators[1]]).tolerance(1e-11).run().unwrap();
            solution.as_slice().iter().map(|value| value.re).sum::<f64>() / solution.rows() as f64
        };
        check(&design.landscape().unwrap(), points, simulated, context)
    }
}

/// One to three spins on two channels. The seed's digits choose their kinds, and whether they couple and relax.
fn random_spins(seed: u64, random: &mut Rng) -> Case {
    let kinds: [&[(u32, usize)]; 6] =
        [&[(1, 0)], &[(2, 0)], &[(1, 0), (1, 0)], &[(1, 0), (1, 1)], &[(1, 0), (2, 1)], &[(1, 0), (1, 1), (1, 0)]];
    let (interacts, relaxes) = ((seed / 6) % 2 == 1, (seed / 12) % 2 == 1);
    let spin = |&(twice_spin, channel): &(u32, usize)| SpinCase {
        twice_spin,
        channel,
        offset_hz: uniform(random, 1500.0),
        quadrupole_hz: f64::from(interacts && twice_spin > 1) * uniform(random, 900.0),
        relaxation: (relaxes && twice_spin == 1).then(|| [1e-3 + 2e-3 * random.f64(), 5e-4 + 5e-4 * random.f64()]),
    };
    let spins: Vec<_> = kinds[seed as usize % 6].iter().map(spin).collect();
    let couplings = (1..spins.len()).filter(|_| interacts).map(|k| (k - 1, k, uniform(random, 900.0))).collect();
    Case { spins, couplings, ..Case::default() }
}

#[test]
fn gradients_of_random_molecules_agree_with_central_differences() {
    (0..24).into_par_iter().for_each(|seed| {
        let random = &mut Rng::with_seed(seed);
        let case = random_spins(seed, random);
        let (model, last) = (case.molecule().model().unwrap(), case.spins.iter().map(|s| s.channel).max().unwrap());
        // The two pulses overlap, and their points end at different times.
        let sequence = |points: &[Complex64]| {
            let second = sampled(&points[4..]).channel(last).phase(0.7).start(1e-4);
            Sequence::new().pulse(sampled(&points[..4]).build().unwrap()).pulse(second.build().unwrap())
        };
        let operators = if case.spins.len() == 1 { ["Az", "Ax - Az"] } else { ["Az + Bx", "Ay + 2*Bz"] };
        let transfer = Transfer { free: &[0, 1], ..Transfer::new(&model, &sequence, operators) };
        assert!(transfer.check(&random_points(random, 7), &format!("seed {seed}")) > 0.01);
    });
}

#[test]
fn gradients_of_random_open_systems_agree_with_central_differences() {
    let spaces = [(&[][..], 2), (&[], 3), (&[1], 1), (&[], 4), (&[1, 1], 1), (&[2], 1), (&[1], 2)];
    let norm_for = |seed: u64| {
        let ((spins, levels), random) = (spaces[seed as usize % spaces.len()], &mut Rng::with_seed(seed));
        let [text, initial, target] = random_declaration(spins, levels, random);
        let Ok(system) = DeclaredSystem::parse(&text) else { return 0.0 };
        let model = system.model(|c| [("o", c.offset().into()), ("w", c.rf(0)), ("k", 100.0.into())]).unwrap();
        let sequence =
            |points: &[Complex64]| Sequence::new().step(step(sampled(points))).step(Step::delay(1e-4).unwrap());
        let context = format!("seed {seed}, in {text}");
        Transfer::new(&model, &sequence, [&initial, &target]).check(&random_points(random, 5), &context)
    };
    assert!((0..21).into_par_iter().map(norm_for).filter(|&norm| norm > 0.01).count() >= 14);
}

#[test]
fn a_free_pulse_may_stand_among_any_other_steps() {
    let sequence = |points: &[Complex64]| {
        let chirp = Pulse::chirp(2e-4, 1e4).envelope(Envelope::Wurst { n: 2.0 }).rf_hz(2e3);
        let free =
            sampled(points).carrier_hz(700.0).durations([1.0, 3.0, 2.0, 2.0]).gradient_points([1.0, -0.5, 0.0, 1.0]);
        let free = step(free).gradient([0.0, 0.0, 2e-3]).unwrap();
        let repeated =
            [free, Step::select(0, [0, -1]).unwrap(), step(Pulse::ideal(0.9).phase(0.4)), Step::delay(1e-4).unwrap()];
        let steps = [step(chirp.clone()), Step::repeat(2, repeated).unwrap(), step(chirp.phase(1.0))];
        steps.into_iter().fold(Sequence::new(), Sequence::step)
    };
    let cycle = PhaseCycle::new().step([0.0; 4], 0.3).unwrap().step([0.0, 2.0, 0.0, 1.0], -1.1).unwrap();
    [0, 8, 12].into_par_iter().for_each(|seed| {
        let random = &mut Rng::with_seed(seed);
        let model = random_spins(seed, random).molecule().model().unwrap();
        let ensemble = Ensemble::new().offsets_hz(Axis::list([-900.0, 400.0]).unwrap());
        let ensemble = ensemble.sample(Direction::Z, 0.02, 2).unwrap();
        let plain = Transfer::new(&model, &sequence, ["Az", "Am + Az"]);
        let transfer = Transfer { free: &[1], ensemble, cycle: cycle.clone(), ..plain };
        assert!(transfer.check(&random_points(random, 4), &format!("seed {seed}")) > 0.003);
    });
}

/// |Tr(W†U)|/Tr 1 from dense matrices, over [`ensemble`], for a pulse on channel 0 between two delays.
fn dense_rotation_fidelity(case: &Case, points: &[Complex64], wanted: Complex64) -> f64 {
    let on_channel = case.spins.iter().enumerate().filter(|(_, spin)| spin.channel == 0);
    let lowering = on_channel.map(|(spin, _)| case.spin_matrix(spin, 'm')).reduce(|a, b| a + b).unwrap();
    let field = |value: Complex64| (&lowering * value + lowering.adjoint() * value.conj()).scale(0.5);
    let evolve = |hamiltonian: Matrix, time: f64| (hamiltonian * Complex64::new(0.0, -time)).exp();
    let of_member = |(offset_hz, scale): (f64, f64)| {
        let still = case.still_hamiltonian(offset_hz);
        let point = |point: &Complex64| evolve(&still + field(point * TAU * 2e3 * scale), 4e-4 / points.len() as f64);
        let pulsed = points.iter().map(point).fold(evolve(still.clone(), 5e-5), |earlier, later| later * earlier);
        evolve(field(wanted), 1.0).dotc(&(evolve(still.clone(), 3e-5) * pulsed)).norm() / still.nrows() as f64
    };
    let members = [-2100.0, 0.0, 1300.0].into_iter().flat_map(|offset| [0.8, 0.95, 1.1].map(|scale| (offset, scale)));
    members.map(of_member).sum::<f64>() / 9.0
}

#[test]
fn the_fidelity_of_a_rotation_and_its_gradient_are_those_of_dense_matrices() {
    (0..13).into_par_iter().for_each(|seed| {
        let random = &mut Rng::with_seed(seed);
        let mut case = random_spins(seed, random);
        // Relaxation too slow to matter makes the system an open one, which is judged by its process fidelity.
        case.spins[0].relaxation = case.spins[0].relaxation.map(|_| [1e9; 2]);
        let (model, points) = (case.molecule().model().unwrap(), random_points(random, 5));
        let steps = [Step::delay(5e-5).unwrap(), step(sampled(&points)), Step::delay(3e-5).unwrap()];
        let sequence = steps.into_iter().fold(Sequence::new(), Sequence::step);
        let design = PulseDesign::new(Simulation::new(&model, &sequence).ensemble(ensemble()).tolerance(1e-11));
        let design = design.free(FreePulse::both(0)).target(Target::rotation(1.2, 0.5).unwrap());
        let dense = |points: &[Complex64]| dense_rotation_fidelity(&case, points, Complex64::from_polar(1.2, 0.5));
        assert!(check(&design.landscape().unwrap(), &points, dense, &format!("seed {seed}")) > 0.003);
    });
}

#[test]
fn bands_and_further_simulations_are_weighted_means_of_their_own_targets() {
    let spin = |offset_hz: f64| Molecule::new().spin(Spin::new("I").offset_hz(offset_hz)).unwrap().model().unwrap();
    let (models, points) = ([spin(0.0), spin(500.0)], random_points(&mut Rng::with_seed(3), 6));
    let sequence = |points: &[Complex64]| Sequence::new().step(step(sampled(points)));
    let (start, offsets) = (sequence(&points), Ensemble::new().offsets_hz(Axis::linear(-3e3, 3e3, 7).unwrap()));
    let [first, second] =
        models.each_ref().map(|model| Simulation::new(model, &start).initial("Iz").ensemble(offsets.clone()));
    let design = PulseDesign::new(first).also(second).free(FreePulse::both(0));
    let design = design.band(-1e3..=0.0, Target::values([("Iz", 0.2), ("Ix", -0.5)]).unwrap().weight(3.0).unwrap());
    let design = design.band(2e3..=4e3, Target::state("-Iy"));
    let simulated = |points: &[Complex64]| {
        let sequence = sequence(points);
        let of_model = |model: &Model| {
            let simulation = Simulation::new(model, &sequence).initial("Iz").observe(["Ix", "Iy", "Iz"]);
            let solution = simulation.ensemble(offsets.clone()).run().unwrap();
            let at = |row: usize, axis: usize| solution.values(row, 0)[axis].re;
            let near = |row: usize| 1.0 - (at(row, 2) - 0.2).powi(2) - (at(row, 0) + 0.5).powi(2);
            3.0 * (near(2) + near(3)) - at(5, 1) - at(6, 1)
        };
        models.iter().map(of_model).sum::<f64>() / 16.0
    };
    assert!(check(&design.landscape().unwrap(), &points, simulated, "bands") > 0.01);
}

#[test]
fn a_long_pulse_that_needs_checkpoints_has_the_gradient_of_the_short_one_that_it_repeats() {
    const COPIES: usize = 400;
    let random = &mut Rng::with_seed(21);
    let (model, points) = (random_spins(21, random).molecule().model().unwrap(), random_points(random, 5));
    let gradient = |points: &[Complex64], instructions: InstructionSet| {
        let sequence = Sequence::new().step(step(sampled(points)));
        let simulation = Simulation::new(&model, &sequence).initial("Az").ensemble(ensemble()).tolerance(1e-11);
        let design = PulseDesign::new(simulation.instruction_set(instructions)).free(FreePulse::both(0));
        design.target(Target::state("2*Ax*Bz")).landscape().unwrap().gradient(points).unwrap().1
    };
    let sets = InstructionSet::available();
    let short = gradient(&points, sets[sets.len() - 1]);
    let long = gradient(&points.iter().flat_map(|&point| [point; COPIES]).collect::<Vec<_>>(), sets[0]);
    let errors: Vec<_> =
        long.chunks(COPIES).zip(&short).map(|(own, whole)| own.iter().sum::<Complex64>() - whole).collect();
    assert!(norm(&errors) < 1e-8 * norm(&short), "{errors:?}");
}

/// Checks the gradient of a long smooth pulse: along a smooth change where its points share their coupling steps, and by
/// single points where they do not.
fn check_long_pulse(model: &Model, steps: impl Fn(Step) -> Vec<Step>, operators: [&str; 2], seed: u64) {
    const POINTS: usize = 1_500;
    const TOLERANCE: f64 = 1e-7;
    let random = &mut Rng::with_seed(seed);
    let mut smooth = |size: f64| -> Vec<_> {
        let waves = random_points(random, 4);
        let at = |x: f64| (0..4).map(|k| waves[k] * Complex64::cis(3.0 * k as f64 * x)).sum::<Complex64>() * size;
        (0..POINTS).map(|point| at(point as f64 / POINTS as f64)).collect()
    };
    let sequence =
        |points: &[Complex64]| steps(step(sampled(points))).into_iter().fold(Sequence::new(), Sequence::step);
    let simulated = |points: &[Complex64]| {
        let sequence = sequence(points);
        let simulation = Simulation::new(model, &sequence).initial(operators[0]).ensemble(ensemble());
        let solution = simulation.observe([operators[1]]).method(Method::Dop853).tolerance(1e-11).run().unwrap();
        solution.as_slice().iter().map(|value| value.re).sum::<f64>() / solution.rows() as f64
    };
    let (points, slow) = (smooth(0.25), smooth(0.25));
    let start = sequence(&points);
    let simulation = Simulation::new(model, &start).initial(operators[0]).ensemble(ensemble()).tolerance(TOLERANCE);
    let [shared, exact] = [Method::Split, Method::Auto].map(|method| {
        PulseDesign::new(simulation.clone().method(method)).free(FreePulse::both(0)).target(Target::state(operators[1]))
    });
    let landscape = shared.landscape().unwrap();
    let (value, gradient) = landscape.gradient(&points).unwrap();
    assert!((value - simulated(&points)).abs() <= TOLERANCE, "seed {seed}: {value} is not {}", simulated(&points));
    assert!(norm(&gradient) > 1e-3, "seed {seed}");

    let slope = |gradient: &[Complex64], direction: &[Complex64]| {
        gradient.iter().zip(direction).map(|(g, d)| (g.conj() * d).re).sum::<f64>()
    };
    let error = slope(&gradient, &slow) - difference(simulated, &points, &slow);
    assert!(error.abs() <= AGREEMENT * norm(&gradient) * norm(&slow), "seed {seed}: {error:e}");

    let (_, exact) = exact.landscape().unwrap().gradient(&points).unwrap();
    for index in [0, POINTS / 3, POINTS - 1] {
        let single: Vec<_> = (0..POINTS).map(|k| Complex64::new(3.0, 4.0) * f64::from(k == index)).collect();
        let error = slope(&exact, &single) - difference(simulated, &points, &single);
        let typical = norm(&exact) / (POINTS as f64).sqrt() * norm(&single);
        assert!(error.abs() <= AGREEMENT * typical, "seed {seed}: {error:e}");
    }
    // The ripple is of the order of a coupling's phase over one of its steps. That there is one shows that they were shared.
    let ripple: Vec<_> = gradient.iter().zip(&exact).map(|(a, b)| a - b).collect();
    assert!((AGREEMENT..0.03).contains(&(norm(&ripple) / norm(&exact))), "seed {seed}: {:e}", norm(&ripple));
}

#[test]
fn long_pulses_on_coupled_spins_agree_with_the_integrators_and_with_differences() {
    [7, 8, 9, 10, 11, 12, 20, 23].into_par_iter().for_each(|seed| {
        let case = random_spins(seed, &mut Rng::with_seed(seed));
        let operators = if case.spins.len() == 1 { ["Az", "Ax - Az"] } else { ["Az + Bx", "Ay + 2*Bz"] };
        let alone = |pulse| vec![pulse];
        let twice =
            |pulse: Step| vec![Step::repeat(2, [pulse, step(Pulse::ideal(0.9)), Step::delay(2e-4).unwrap()]).unwrap()];
        let model = case.molecule().model().unwrap();
        if seed % 3 == 2 {
            check_long_pulse(&model, twice, operators, seed);
        } else {
            check_long_pulse(&model, alone, operators, seed);
        }
    });
}

#[test]
fn a_long_pulse_on_spins_with_strong_dissipators_does_too() {
    let text = "struct Pair {
        spins: [A = 1/2, B = 1/2],
        hamiltonian: |o: real, w: complex| o*(Az + Bz) + 3000*Az + 2000*Az*Bz + (w*(Am + Bm) + conj(w)*(Ap + Bp))/2,
        lindblad: |k: real| [(k, Ap*Bm), (k/3, Am), (k/2, Bp)],
    }";
    let system = DeclaredSystem::parse(text).unwrap();
    for (seed, rate) in [(1, 300.0), (2, 2e4)] {
        let model = system.model(|c| [("o", c.offset().into()), ("w", c.rf(0)), ("k", rate.into())]).unwrap();
        check_long_pulse(&model, |pulse| vec![pulse], ["Az + 1/2", "Ay + 2*Bx"], seed);
    }
}
