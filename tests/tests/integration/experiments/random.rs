//! Random whole experiments: the true error is within the tolerance, in either space.

use chirp_core::{
    Acquisition, Axis, Complex64, Direction, Ensemble, Error, Method, Molecule, PhaseAt, PhaseCycle, Simulation, Spin,
};
use fastrand::Rng;
use rayon::prelude::*;

use super::dense::{Dense, Ideal, Shaped, StepCase};
use super::sequence;
use crate::accuracy::{between, random_pulse, random_spins, seeds, signed, spread};
use crate::oracle::{Case, Matrix, NAMES, NUCLEI, Shape, coefficient};

/// The second keeps every system in the Liouville basis.
const METHODS: [Method; 3] = [Method::Auto, Method::Split, Method::Hilbert];
/// In metres, and in hertz.
const LENGTH: f64 = 0.01;
const WIDTH: f64 = 9e3;
const POINTS: usize = 5;

#[derive(Debug)]
struct Experiment {
    case: Case,
    /// Whether the last two spins of the case are equivalent, and so one spin of the molecule.
    has_count: bool,
    increments: Vec<Vec<StepCase>>,
    /// The phase of each pulse, and the receiver's.
    cycle: Vec<(Vec<f64>, f64)>,
    /// Along x and y.
    slices: [usize; 2],
    /// The channel that is acquired. Otherwise the first spin's I⁺ and the last one's Iz are observed.
    acquired: Option<usize>,
}

fn random_shaped(random: &mut Rng, channel: usize, may_shape_gradient: bool) -> Shaped {
    let mut pulse = random_pulse(random, channel);
    (pulse.start, pulse.duration) = (0.0, spread(random, 2e-5, 4e-4));
    let shapes_gradient = may_shape_gradient && random.bool();
    let points = if let Shape::Sampled(points) = &pulse.shape { points.len() } else { 0 };
    let is_sampled = points > 0;
    let rows = (0..points).map(|_| [between(random, 0.2, 2.0), between(random, -1.0, 1.0)]).collect();
    Shaped {
        pulse,
        // The middle of a piece must not fall on a jump of a sampled shape.
        points: (random.f64() < 0.3)
            .then(|| random.usize(1..12))
            .filter(|own| points == 0 || (1..2 * own).step_by(2).all(|odd| odd * points % (2 * own) != 0)),
        phase_at: [PhaseAt::Centre, PhaseAt::Start, PhaseAt::Zero][random.usize(0..3)],
        lengths_and_gradients: (shapes_gradient && is_sampled).then_some(rows),
        dips: shapes_gradient && !is_sampled,
    }
}

fn random_ideal(random: &mut Rng, channel: usize) -> Ideal {
    Ideal { channel, flip: between(random, 0.3, 3.5), phase: between(random, -3.0, 3.0) }
}

fn random_step(random: &mut Rng, channels: usize, may_repeat: bool) -> StepCase {
    let gradient = [(); 3].map(|()| if random.f64() < 0.3 { signed(random, 2e-3, 3e-2) } else { 0.0 });
    let [channel, other] = [(); 2].map(|()| random.usize(0..channels));
    let play = |pulses, ideal, delay| StepCase::Play { pulses, ideal, delay, gradient };
    match random.usize(0..9) {
        0 => StepCase::Select { channel, orders: (-2..=2).filter(|&order| order == -1 || random.bool()).collect() },
        1 if may_repeat => {
            let steps = (0..random.usize(1..=2)).map(|_| random_step(random, channels, false)).collect();
            StepCase::Repeat([0, 1, 2, 3, 8][random.usize(0..5)], steps)
        }
        2 => StepCase::Play {
            pulses: vec![],
            ideal: vec![random_ideal(random, channel)],
            delay: 0.0,
            gradient: [0.0; 3],
        },
        3 => play(vec![random_shaped(random, channel, true), random_shaped(random, other, false)], vec![], 0.0),
        4 => play(vec![random_shaped(random, channel, true)], vec![random_ideal(random, other)], 0.0),
        5 | 6 => play(vec![], vec![], spread(random, 1e-5, 6e-4)),
        _ => play(vec![random_shaped(random, channel, true)], vec![], 0.0),
    }
}

fn random_experiment(random: &mut Rng) -> Experiment {
    let mut case = Case { spins: random_spins(random), ..Case::default() };
    for (a, b) in [(0, 1), (0, 2), (1, 2)] {
        if b < case.spins.len() && random.f64() < 0.8 {
            case.couplings.push((a, b, signed(random, 2.0, 1e3)));
        }
    }
    let has_count = case.spins.len() == 2 && case.spins[0].twice_spin == 1 && random.bool();
    if has_count {
        case.spins.push(case.spins[1].clone());
        case.couplings.extend(case.couplings.first().map(|&(_, _, j_hz)| (0, 2, j_hz)));
    }
    let channels = 1 + case.spins.iter().map(|spin| spin.channel).max().unwrap();
    let opening = (0..channels).map(|channel| random_ideal(random, channel)).collect();
    let mut steps = vec![StepCase::Play { pulses: vec![], ideal: opening, delay: 0.0, gradient: [0.0; 3] }];
    steps.extend((0..random.usize(1..=5)).map(|_| random_step(random, channels, true)));
    let (varied, mut increments) = (random.usize(1..=steps.len()), Vec::new());
    for increment in 0..random.usize(1..=2) {
        let mut own = steps.clone();
        own.insert(
            varied,
            StepCase::Play { pulses: vec![], ideal: vec![], delay: 1e-4 * increment as f64, gradient: [0.0; 3] },
        );
        increments.push(own);
    }
    let pulses = sequence(steps.iter().map(StepCase::step)).pulses().len();
    // Relaxation makes the dense matrices of three spins too slow for many members.
    let is_costly = case.spins.len() > 2 && case.spins.iter().any(|spin| spin.relaxation.is_some());
    let scans = if random.f64() < 0.3 && !is_costly { 2 } else { 0 };
    let cycle = (0..scans).map(|_| ((0..pulses).map(|_| between(random, -1.0, 1.0)).collect(), random.f64())).collect();
    let slices = [[1, 1], [1, 1], [3, 1], [2, 2]][random.usize(0..if is_costly { 1 } else { 4 })];
    Experiment {
        case,
        has_count,
        increments,
        cycle,
        slices,
        acquired: random.bool().then(|| random.usize(0..channels)),
    }
}

impl Experiment {
    /// The spins of the molecule.
    fn written(&self) -> usize {
        self.case.spins.len() - usize::from(self.has_count)
    }

    fn molecule(&self) -> Molecule {
        if !self.has_count {
            return self.case.molecule();
        }
        let couplings = Vec::new();
        let first = Case { spins: self.case.spins[..1].to_vec(), couplings, ..Case::default() }.molecule();
        let own = &self.case.spins[1];
        let spin =
            Spin::new(NAMES[1]).nucleus(NUCLEI[own.channel].0.parse().unwrap()).offset_hz(own.offset_hz).count(2);
        let molecule = first.spin(own.relaxation.map_or(spin.clone(), |[t1, t2]| spin.t1(t1).t2(t2))).unwrap();
        self.case
            .couplings
            .first()
            .map_or(molecule.clone(), |own| molecule.coupling(NAMES[0], NAMES[1], own.2).unwrap())
    }

    /// The values of one increment, for one member of the ensemble.
    fn expected(&self, steps: &[StepCase], [offset_hz, rf_scale, z]: [f64; 3]) -> Vec<Complex64> {
        let case = &self.case;
        let centres = |slices: usize| (0..slices).map(move |k| ((k as f64 + 0.5) / slices as f64 - 0.5) * LENGTH);
        let positions: Vec<_> =
            centres(self.slices[0]).flat_map(|x| centres(self.slices[1]).map(move |y| [x, y, z])).collect();
        let cycle = if self.cycle.is_empty() { vec![(vec![], 0.0)] } else { self.cycle.clone() };
        let member = |position| Dense { case, offset_hz, rf_scale, position };
        let mut mean: Matrix = case.total('z', |_| 0.0);
        for (&position, (phases, receiver)) in
            positions.iter().flat_map(|own| cycle.iter().map(move |scan| (own, scan)))
        {
            let (mut steps, mut shifts) = (steps.to_vec(), phases.iter().copied().chain(std::iter::repeat(0.0)));
            steps.iter_mut().for_each(|step| step.shift_phases(&mut shifts));
            let state = member(position).evolve(&steps, case.total('z', |_| 1.0), &mut 0.0);
            let received = member(position).received(&state, self.acquired.unwrap_or(0), *receiver);
            mean += received.unscale((positions.len() * cycle.len()) as f64);
        }
        let Some(channel) = self.acquired else {
            let last =
                (self.written() - 1..case.spins.len()).map(|spin| case.spin_matrix(spin, 'z')).reduce(|a, b| a + b);
            return vec![coefficient(&case.spin_matrix(0, 'p'), &mean), coefficient(&last.unwrap(), &mean)];
        };
        let dwell = [StepCase::Play { pulses: vec![], ideal: vec![], delay: WIDTH.recip(), gradient: [0.0; 3] }];
        let states =
            std::iter::successors(Some(mean), |state| Some(member([0.0; 3]).evolve(&dwell, state.clone(), &mut 0.0)));
        let signal = |state: Matrix| {
            let heard = (0..case.spins.len()).filter(|&spin| case.spins[spin].channel == channel);
            let along = |spin, axis| coefficient(&case.spin_matrix(spin, axis), &state);
            heard.map(|spin| along(spin, 'x') + Complex64::I * along(spin, 'y')).sum()
        };
        states.take(POINTS).map(signal).collect()
    }
}

/// Runs one seed by every method that applies, and returns those that ran.
fn check(seed: u64) -> Vec<Method> {
    let random = &mut Rng::with_seed(seed);
    let experiment = random_experiment(random);
    // Enough offsets or positions to be interpolated, of which the dense matrices take one.
    let (points, mut member) =
        ([1, 3, 70][random.usize(0..3)], [signed(random, 50.0, 3e3), between(random, 0.6, 1.4), 2e-3]);
    let (swept, row) = (2 * random.usize(0..2), random.usize(0..points));
    let mut axes = member.map(|value| Axis::list([value]).unwrap());
    axes[swept] = Axis::linear(member[swept], -1.5 * member[swept], points).unwrap();
    member[swept] = axes[swept].values().nth(row).unwrap();
    let [offsets, scales, z] = axes;
    let ensemble = Ensemble::new().offsets_hz(offsets).rf_scales(scales).positions_along(Direction::Z, z);
    let ensemble = ensemble.sample(Direction::X, LENGTH, experiment.slices[0]).unwrap();
    let ensemble = ensemble.sample(Direction::Y, LENGTH, experiment.slices[1]).unwrap();

    let expected: Vec<_> = experiment.increments.iter().map(|steps| experiment.expected(steps, member)).collect();
    let sequences: Vec<_> =
        experiment.increments.iter().map(|steps| sequence(steps.iter().map(StepCase::step))).collect();
    let scans = experiment.cycle.iter();
    let cycle =
        scans.fold(PhaseCycle::new(), |cycle, (phases, receiver)| cycle.step(phases.clone(), *receiver).unwrap());
    let model = experiment.molecule().model().unwrap();
    let simulation =
        Simulation::new(&model, &sequences[0]).increments(&sequences).ensemble(ensemble).phase_cycle(cycle);
    let simulation = match experiment.acquired {
        Some(channel) => simulation.acquire(Acquisition::new(WIDTH, POINTS).unwrap().channel(channel)),
        None => simulation.observe(["Ap".to_owned(), format!("{}z", NAMES[experiment.written() - 1])]),
    };
    let relaxes = experiment.case.spins.iter().any(|spin| spin.relaxation.is_some());
    let run = |method: Method| {
        let mut ran = None;
        for tolerance in [1e-3, 1e-5, 1e-6, 1e-8] {
            let solution = match simulation.clone().initial_equilibrium().method(method).tolerance(tolerance).run() {
                Err(Error::Unsupported { .. }) if method == Method::Hilbert && relaxes => return None,
                other => other.unwrap_or_else(|error| panic!("seed {seed}, {method} at {tolerance:e}: {error}")),
            };
            let rows = solution.as_slice().chunks(expected[0].len()).skip(row).step_by(points);
            let errors =
                rows.zip(&expected).flat_map(|(found, expected)| found.iter().zip(expected).map(|(a, b)| a - b));
            let error = errors.map(|error| error.re.abs().max(error.im.abs())).fold(0.0, f64::max);
            let estimate = solution.error_estimate();
            assert!(error <= tolerance, "seed {seed}, {method} at {tolerance:e}: off by {error:e} in {experiment:?}");
            assert!(estimate <= tolerance, "seed {seed}, {method} at {tolerance:e}: estimate {estimate:e}");
            assert!(
                error <= estimate + 1e-10,
                "seed {seed}, {method} at {tolerance:e}: {error:e} over {estimate:e} in {experiment:?}"
            );
            ran = Some(solution.method());
        }
        ran
    };
    METHODS.into_iter().filter_map(run).collect()
}

#[test]
fn whole_experiments_meet_every_tolerance() {
    let ran: Vec<_> = seeds(32).into_par_iter().flat_map_iter(check).collect();
    for method in [Method::Hilbert, Method::Split, Method::Dop853] {
        assert!(ran.iter().filter(|&&other| other == method).count() >= 4, "{method} was hardly tested");
    }
}
