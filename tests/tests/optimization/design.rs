//! Pulses designed point by point, judged by products of 2 × 2 matrices.

use std::cell::Cell;
use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use chirp_core::nalgebra::Matrix2;
use chirp_core::optimize::{DesignProgress, Designed, FreePulse, PulseDesign, Stop, Target};
use chirp_core::{Axis, Complex64, Ensemble, Error, Model, Molecule, Pulse, Sequence, Simulation, Spin, Step};

use crate::one_spin;

type Propagator = Matrix2<Complex64>;

/// σ·v.
fn pauli([x, y, z]: [f64; 3]) -> Propagator {
    Matrix2::new(z.into(), Complex64::new(x, -y), Complex64::new(x, y), (-z).into())
}

fn rotation(vector: [f64; 3]) -> Propagator {
    (pauli(vector) * Complex64::new(0.0, -0.5)).exp()
}

/// The component along `axis` of what becomes of z.
fn component(propagator: Propagator, axis: [f64; 3]) -> f64 {
    pauli(axis).dotc(&(propagator * pauli([0.0, 0.0, 1.0]) * propagator.adjoint())).re / 2.0
}

/// A flat pulse on one spin, over a band about 0 and some RF scales about 1.
struct Problem {
    model: Model,
    sequence: Sequence,
    offsets: Axis,
    scales: Axis,
}

impl Problem {
    fn new((duration, rf_hz, points): (f64, f64, usize), (reach_hz, offsets): (f64, usize), rf_error: f64) -> Self {
        Self {
            model: one_spin(),
            sequence: Sequence::new().pulse(Pulse::rectangular(duration).rf_hz(rf_hz).points(points).build().unwrap()),
            offsets: Axis::linear(-reach_hz, reach_hz, offsets).unwrap(),
            scales: Axis::linear(1.0 - rf_error, 1.0 + rf_error, if rf_error > 0.0 { 3 } else { 1 }).unwrap(),
        }
    }

    fn small() -> Self {
        Self::new((300e-6, 10e3, 60), (10e3, 11), 0.1)
    }

    fn simulation(&self) -> Simulation<'_> {
        let ensemble = Ensemble::new().offsets_hz(self.offsets.clone()).rf_scales(self.scales.clone());
        Simulation::new(&self.model, &self.sequence).initial("Iz").ensemble(ensemble)
    }

    fn design(&self, free: FreePulse, target: Target) -> PulseDesign<'_> {
        PulseDesign::new(self.simulation()).free(free).target(target)
    }

    fn inversion(&self) -> PulseDesign<'_> {
        self.design(FreePulse::phase(0), Target::state("-Iz"))
    }

    /// The mean of `score`, over the offsets for which it has a value, under the fields of the designed sequence.
    fn judge(&self, designed: &Designed, score: impl Fn(f64, Propagator) -> Option<f64>) -> f64 {
        let (field, points) = (designed.sequence().field(0), designed.points().len());
        let length = designed.sequence().end() / points as f64;
        let members = self.offsets.values().flat_map(|offset| self.scales.values().map(move |scale| (offset, scale)));
        let of_member = |(offset, scale): (f64, f64)| {
            let angles = (0..points).map(|k| field((k as f64 + 0.5) * length) * scale * length);
            let steps = angles.map(|angle| rotation([angle.re, angle.im, TAU * offset * length]));
            score(offset, steps.fold(Propagator::identity(), |earlier, later| later * earlier))
        };
        let scores: Vec<_> = members.filter_map(of_member).collect();
        scores.iter().sum::<f64>() / scores.len() as f64
    }

    fn assert_reaches(
        &self,
        design: PulseDesign<'_>,
        fidelity: f64,
        score: impl Fn(f64, Propagator) -> Option<f64>,
    ) -> Designed {
        let designed = design.fidelity(fidelity).run().unwrap();
        assert_eq!(designed.stop(), &Stop::Reached, "at {}", designed.fidelity());
        let judged = self.judge(&designed, score);
        assert!(
            judged >= fidelity && (judged - designed.fidelity()).abs() < 1e-10,
            "{judged}, {}",
            designed.fidelity()
        );
        designed
    }
}

fn inverted(_: f64, propagator: Propagator) -> Option<f64> {
    Some(component(propagator, [0.0, 0.0, -1.0]))
}

#[test]
fn inversion_over_ten_times_the_amplitude_takes_few_evaluations() {
    let problem = Problem::new((600e-6, 10e3, 600), (50e3, 101), 0.0);
    let designed = problem.assert_reaches(problem.inversion(), 0.99, inverted);
    assert!(designed.points().iter().all(|point| (point.norm() - 1.0).abs() < 1e-15));
    assert!(designed.history().len() < 1_000, "{}", designed.history().len());
    assert!(designed.history().is_sorted());
}

#[test]
fn broadband_excitation_tolerates_rf_error() {
    let problem = Problem::new((125e-6, 17.5e3, 250), (20e3, 41), 0.05);
    let design = problem.design(FreePulse::phase(0), Target::state("-Iy"));
    problem.assert_reaches(design, 0.993, |_, propagator| Some(component(propagator, [0.0, -1.0, 0.0])));
}

#[test]
fn rotations_of_every_state_are_found_from_any_seed() {
    let problem = Problem::new((540e-6, 7.5e3, 108), (6.3e3, 21), 0.15);
    for (seed, flip, phase, fidelity) in [(0, PI, 0.0, 0.997), (1, PI, 0.0, 0.997), (2, FRAC_PI_2, 1.0, 0.995)] {
        let design = problem.design(FreePulse::phase(0), Target::rotation(flip, phase).unwrap()).seed(seed);
        let wanted = rotation([flip * f64::cos(phase), flip * f64::sin(phase), 0.0]);
        problem.assert_reaches(design, fidelity, |_, propagator| Some(wanted.dotc(&propagator).norm() / 2.0));
    }
}

#[test]
fn a_pass_band_is_inverted_and_the_stop_bands_are_spared() {
    let problem = Problem::new((2e-3, 2e3, 100), (6e3, 61), 0.0);
    let design = PulseDesign::new(problem.simulation()).free(FreePulse::both(0).taper(0.1).unwrap());
    let design = design.band(-1e3..=1e3, Target::state("-Iz"));
    let design = design.band(-6e3..=-2e3, Target::state("Iz")).band(2e3..=6e3, Target::state("Iz"));
    let designed = problem.assert_reaches(design, 0.999, |offset, propagator| {
        let sense = if offset.abs() < 1.1e3 { -1.0 } else { 1.0 };
        (!(1.1e3..1.9e3).contains(&offset.abs())).then(|| component(propagator, [0.0, 0.0, sense]))
    });
    let points = designed.points();
    assert_eq!([points[0], points[99]], [Complex64::ZERO; 2]);
    for (index, point) in points.iter().enumerate() {
        let limit = (FRAC_PI_2 * (index.min(99 - index) as f64 / 9.9).min(1.0)).sin();
        assert!(point.norm() <= limit + 1e-15, "point {index}");
    }
}

#[test]
fn the_least_power_that_inverts_on_resonance_is_that_of_a_constant_pulse() {
    // At the limit it turns by 2π·a with a = 1. The cost is 1 + cos 2πa + w·a², whose slope vanishes at the optimum.
    let (problem, weight) = (Problem::new((100e-6, 10e3, 20), (0.0, 1), 0.0), 0.2);
    let free = FreePulse::both(0).power_penalty(weight).unwrap();
    let designed = problem.design(free, Target::state("-Iz")).run().unwrap();
    let optimum = (0..20).fold(0.5, |a: f64, _| 0.5 - (weight * a / PI).asin() / TAU);
    assert_eq!(designed.stop(), &Stop::Converged);
    assert!(designed.points().iter().all(|point| (point.norm() - optimum).abs() < 1e-4), "{:?}", designed.points());
}

#[test]
fn a_penalty_on_roughness_makes_the_pulse_smoother() {
    let problem = Problem::small();
    let [rough, smooth] = [0.0, 0.3].map(|weight| {
        let free = FreePulse::phase(0).roughness_penalty(weight).unwrap();
        let designed = problem.design(free, Target::state("-Iz")).max_evaluations(1_500).run().unwrap();
        let roughness = designed.points().windows(2).map(|pair| (pair[1] - pair[0]).norm_sqr()).sum::<f64>() / 59.0;
        (problem.judge(&designed, inverted), roughness)
    });
    // Each is the better by its own measure.
    assert!(rough.0 > smooth.0 && smooth.0 > 0.99, "{rough:?} and {smooth:?}");
    assert!(smooth.0 - 0.3 * smooth.1 > rough.0 - 0.3 * rough.1, "{rough:?} and {smooth:?}");
}

#[test]
fn a_free_pulse_keeps_its_phase_and_carrier_and_starts_as_it_was_given() {
    let chirp = Pulse::chirp(300e-6, 40e3).q(5.0).phase(0.4).carrier_hz(3e3).points(50).build().unwrap();
    let problem = Problem { sequence: Sequence::new().step(Step::pulse(chirp)), ..Problem::small() };
    let unchanged = problem.inversion().max_evaluations(1).run().unwrap();
    assert_eq!((unchanged.stop(), unchanged.history().len()), (&Stop::OutOfEvaluations, 1));
    let (before, after) = (problem.sequence.field(0), unchanged.sequence().field(0));
    assert!((0..300).map(|k| (f64::from(k) + 0.5) * 1e-6).all(|time| (before(time) - after(time)).norm() < 1e-8));
    problem.assert_reaches(problem.inversion().starts(1), 0.99, inverted);
}

#[test]
fn a_seed_gives_the_same_pulse_on_any_number_of_threads() {
    let problem = Problem::new((125e-6, 17.5e3, 50), (20e3, 71), 0.05);
    let points = |(threads, seed): (usize, u64)| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let run = || {
            problem
                .design(FreePulse::both(0), Target::rotation(1.0, 0.0).unwrap())
                .seed(seed)
                .max_evaluations(300)
                .run()
        };
        pool.install(run).unwrap().points().to_vec()
    };
    let [one, three, other] = [(1, 5), (3, 5), (1, 6)].map(points);
    assert!(one == three && one != other);
}

#[test]
fn a_search_that_is_cut_short_gives_its_best_pulse() {
    let (problem, flag, best) = (Problem::small(), AtomicBool::new(false), Cell::new(0.0));
    let watch = |progress: DesignProgress| {
        best.set(progress.fidelity);
        flag.store(progress.evaluations == 30, Ordering::Relaxed);
    };
    let design = PulseDesign::new(problem.simulation().cancel_on(&flag)).free(FreePulse::phase(0)).progress(&watch);
    let cancelled = design.target(Target::state("-Iz")).run().unwrap();
    assert_eq!((cancelled.stop(), cancelled.history().len()), (&Stop::Cancelled, 30));
    assert!((problem.judge(&cancelled, inverted) - best.get()).abs() < 1e-10 && best.get() > cancelled.history()[0]);

    let late = problem.inversion().time_limit(Duration::ZERO).run().unwrap();
    assert_eq!((late.stop(), late.history().len()), (&Stop::OutOfTime, 1));
}

#[test]
fn a_pulse_too_weak_for_its_target_converges_on_the_most_that_it_can_do() {
    // It turns by 2π/3 at most.
    let problem = Problem::new((100e-6, 1e4 / 3.0, 10), (0.0, 1), 0.0);
    let designed = problem.inversion().fidelity(0.9).run().unwrap();
    assert_eq!(designed.stop(), &Stop::Converged);
    assert!((designed.fidelity() - 0.5).abs() < 1e-9);
}

#[test]
fn a_finer_grid_finds_a_pulse_that_works_only_at_its_points() {
    for (offsets, falls) in [(5, true), (61, false)] {
        let problem = Problem::new((600e-6, 10e3, 150), (20e3, offsets), 0.0);
        let design = problem.design(FreePulse::phase(0), Target::state("Ix")).fidelity(0.995);
        let designed = design.run().unwrap();
        let [coarse, fine] =
            [design.clone(), design.finer()].map(|own| own.landscape().unwrap().profile(designed.points()).unwrap());
        assert_eq!(coarse.mean(), designed.fidelity());
        assert_eq!(fine.falls_below(&coarse), falls, "{} and {}", fine.mean(), coarse.mean());
    }
}

#[test]
fn bad_designs_are_refused_by_name() {
    let problem = Problem::small();
    let bare = || PulseDesign::new(problem.simulation());
    let with = |pulse: chirp_core::PulseBuilder| Problem {
        sequence: Sequence::new().pulse(pulse.build().unwrap()),
        ..Problem::small()
    };
    let (whole, silent) =
        (with(Pulse::rectangular(1e-4).rf_hz(1e4)), with(Pulse::rectangular(1e-4).rf_hz(0.0).points(4)));
    let shorter = with(Pulse::rectangular(1e-4).rf_hz(1e4).points(4));
    let cases = [
        ("waveform", bare().target(Target::state("Iz"))),
        ("target", bare().free(FreePulse::phase(0))),
        ("waveform", problem.inversion().free(FreePulse::both(0))),
        ("pulse", problem.inversion().free(FreePulse::both(1))),
        ("points", whole.inversion()),
        ("points", problem.inversion().also(shorter.simulation())),
        ("rf", silent.inversion()),
        ("fidelity", problem.inversion().fidelity(99.0)),
        ("fidelity", problem.inversion().fidelity(f64::NAN)),
        ("starts", problem.inversion().starts(0)),
        ("band", problem.inversion().band(2e4..=3e4, Target::state("Iz"))),
        ("channel", problem.inversion().target(Target::rotation(1.0, 0.0).unwrap().channel(1))),
    ];
    for (key, design) in cases {
        assert!(matches!(design.run(), Err(Error::Invalid { quantity, .. }) if quantity == key), "{key}");
    }
    let apart = Molecule::new().spin(Spin::new("I")).unwrap().spin(Spin::new("S")).unwrap().model().unwrap();
    let apart = Problem { model: apart, ..Problem::small() };
    assert!(matches!(apart.inversion().target(Target::state("Iz*Sz")).run(), Err(Error::Unsupported { .. })));
    let design = shorter.inversion();
    for points in [vec![Complex64::ONE; 3], vec![Complex64::new(1.0, 1.0); 4], vec![f64::NAN.into(); 4]] {
        assert!(matches!(
            design.landscape().unwrap().gradient(&points),
            Err(Error::Invalid { quantity: "points", .. })
        ));
    }
}
