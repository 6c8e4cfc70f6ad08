//! Whole experiments: spectra, PSYCHE and semi-LASER.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use chirp_core::{
    Acquisition, Complex64, Direction, Ensemble, Envelope, Model, Molecule, Nucleus, Pulse, Result, Sequence,
    Simulation, Spin, Step,
};

use crate::glutamate;

/// The shifts of twelve protons in ppm, and the coupling of each to the next three in hertz.
const CHAIN: [(f64, [f64; 3]); 12] = [
    (3.18, [12.8, 3.4, 7.6]),
    (3.596, [5.0, 8.5, 8.9]),
    (3.783, [2.2, 4.6, 5.4]),
    (4.299, [13.0, 11.2, 3.9]),
    (3.59, [11.6, 3.7, 9.4]),
    (4.228, [3.5, 2.0, 12.5]),
    (1.102, [4.5, 4.6, 13.8]),
    (2.63, [12.5, 5.5, 6.1]),
    (4.302, [13.5, 2.9, 7.2]),
    (3.271, [8.1, 10.4, 0.0]),
    (1.87, [6.6, 0.0, 0.0]),
    (2.245, [0.0; 3]),
];
/// The duration in seconds, the RF amplitude in hertz and the gradient in T/m of the refocusing pulse of semi-LASER.
pub const GOIA: [f64; 3] = [3.5e-3, 817.0, 23.5e-3];
/// The length in metres and the slices of each axis of its sample.
pub const VOXEL: (f64, usize) = (0.03, 64);

/// Coupled protons, with their offsets and couplings in hertz.
pub struct Protons {
    /// From the transmitter.
    pub offsets_hz: Vec<f64>,
    /// The indices of two spins, and J.
    pub couplings: Vec<(usize, usize, f64)>,
}

/// An experiment that starts from equilibrium and acquires a signal.
pub struct Experiment {
    /// Its name.
    pub name: &'static str,
    /// Its spins.
    pub protons: Protons,
    /// The width in hertz and the points of its acquisition.
    pub acquired: (f64, usize),
    increments: Vec<Sequence>,
    ensemble: Ensemble,
}

impl Protons {
    fn chain(spins: usize) -> Self {
        let pairs = (0..spins)
            .flat_map(|first| (first + 1..spins).zip(CHAIN[first].1).map(move |(to, j_hz)| (first, to, j_hz)));
        Self {
            offsets_hz: CHAIN[..spins].iter().map(|spin| (spin.0 - 2.75) * 400.0).collect(),
            couplings: pairs.collect(),
        }
    }

    fn glutamate(larmor_mhz: f64, transmitter_ppm: f64) -> Self {
        let offsets_hz = glutamate::SHIFTS_PPM.iter().map(|shift| (shift - transmitter_ppm) * larmor_mhz).collect();
        Self { offsets_hz, couplings: glutamate::COUPLINGS_HZ.to_vec() }
    }

    fn model(&self) -> Result<Model> {
        let mut spins =
            self.offsets_hz.iter().enumerate().map(|(k, &offset)| Spin::new(format!("S{k}")).offset_hz(offset));
        let couple =
            |all: Molecule, &(a, b, j_hz): &(usize, usize, f64)| all.coupling(&format!("S{a}"), &format!("S{b}"), j_hz);
        self.couplings.iter().try_fold(spins.try_fold(Molecule::new(), Molecule::spin)?, couple)?.model()
    }
}

impl Experiment {
    /// The FID of a chain of up to twelve protons at 400 MHz.
    pub fn fid(name: &'static str, spins: usize, points: usize) -> Result<Self> {
        Ok(Self::new(name, Protons::chain(spins), vec![sequence([excitation()?])], (2e3, points)))
    }

    /// PSYCHE on glutamate at 500 MHz, with two chirps of 1,000 points, over 1,000 slices.
    pub fn psyche_glutamate(increments: u32) -> Result<Self> {
        let chirp = |bandwidth_hz| {
            let pulse = Pulse::chirp(15e-3, bandwidth_hz).envelope(Envelope::QuarterSine { ramp: 0.2 });
            Step::pulse(pulse.flip(20_f64.to_radians()).points(1000).build()?).gradient([0.0, 0.0, 15e-3])
        };
        let increment = |k: u32| {
            let (half, refocus) = (f64::from(k) * 5e-3, Step::pulse(Pulse::ideal(PI).build()?));
            let echo = [excitation()?, Step::delay(half + 2.5e-3)?, select(-1)?, refocus, Step::delay(2.5e-3)?];
            let element = [select(1)?, chirp(10e3)?, select(0)?, chirp(-10e3)?, select(-1)?, Step::delay(half)?];
            Ok(sequence(echo.into_iter().chain(element)))
        };
        let increments = (0..increments).map(increment).collect::<Result<_>>()?;
        let experiment = Self::new("psyche-glutamate", Protons::glutamate(500.0, 3.0), increments, (2e3, 20));
        Ok(Self { ensemble: Ensemble::new().sample(Direction::Z, 15e-3, 1000)?, ..experiment })
    }

    /// Semi-LASER on glutamate at 3 T, with an echo time of 30 ms.
    pub fn slaser_glutamate() -> Result<Self> {
        let ([duration, rf_hz, strength], (length, slices)) = (GOIA, VOXEL);
        let (points, factors): (Vec<_>, Vec<_>) = goia_wurst().into_iter().unzip();
        let pulse = Pulse::sampled(duration, points).gradient_points(factors).rf_hz(rf_hz).build()?;
        let mut steps = vec![excitation()?, select(-1)?];
        for gradient in [[strength, 0.0, 0.0], [0.0, strength, 0.0]] {
            for order in [1, -1] {
                let refocus = Step::pulse(pulse.clone()).gradient(gradient)?;
                steps.extend([Step::delay(2e-3)?, refocus, select(order)?, Step::delay(2e-3)?]);
            }
        }
        let protons = Protons::glutamate(3.0 * Nucleus::default().gyromagnetic_ratio() / TAU / 1e6, 2.3);
        let ensemble = Ensemble::new().sample(Direction::X, length, slices)?.sample(Direction::Y, length, slices)?;
        Ok(Self { ensemble, ..Self::new("slaser-glutamate", protons, vec![sequence(steps)], (2e3, 1024)) })
    }

    /// A train of echoes on glutamate at 500 MHz, each refocused by a WURST pulse.
    pub fn echo_train(echoes: usize) -> Result<Self> {
        let wurst = Pulse::chirp(1e-3, 20e3).envelope(Envelope::Wurst { n: 20.0 }).q(5.0).build()?;
        let train = Step::repeat(echoes, [Step::delay(1e-4)?, Step::pulse(wurst), Step::delay(1e-4)?])?;
        Ok(Self::new("echo-train", Protons::glutamate(500.0, 3.0), vec![sequence([excitation()?, train])], (2e3, 1024)))
    }

    /// The signal of each increment in turn. Making the model is part of the work.
    pub fn run(&self, tolerance: f64) -> Result<Vec<Complex64>> {
        let (model, acquisition) = (self.protons.model()?, Acquisition::new(self.acquired.0, self.acquired.1)?);
        let simulation =
            Simulation::new(&model, &self.increments[0]).increments(&self.increments).initial_equilibrium();
        Ok(simulation.ensemble(self.ensemble.clone()).acquire(acquisition).tolerance(tolerance).run()?.into_vec())
    }

    fn new(name: &'static str, protons: Protons, increments: Vec<Sequence>, acquired: (f64, usize)) -> Self {
        Self { name, protons, acquired, increments, ensemble: Ensemble::new() }
    }
}

/// GOIA-WURST(16, 4) over 20 kHz (Andronesi and others, J. Magn. Reson. 203, 283, 2010): 200 points, each with its factor
/// on the gradient.
pub fn goia_wurst() -> Vec<(Complex64, f64)> {
    const HALF: u32 = 100;
    let sines = (0..HALF).map(|k| (FRAC_PI_2 * (f64::from(k) + 0.5) / f64::from(HALF)).sin());
    let shapes: Vec<_> = sines.map(|sine| (1.0 - sine.powi(16), 0.1 + 0.9 * sine.powi(4))).collect();
    let total: f64 = shapes.iter().map(|(rf, gradient)| rf * rf / gradient).sum();
    let (mut swept, mut phase, mut later) = (0.0, 0.0, Vec::new());
    for (rf, gradient) in shapes {
        let gain = rf * rf / gradient / total;
        let turn = TAU * 10e3 * gradient * (swept + gain / 2.0) * GOIA[0] / f64::from(2 * HALF);
        later.push((Complex64::from_polar(rf, phase + turn / 2.0), gradient));
        (swept, phase) = (swept + gain, phase + turn);
    }
    later.iter().rev().chain(&later).copied().collect()
}

fn sequence(steps: impl IntoIterator<Item = Step>) -> Sequence {
    steps.into_iter().fold(Sequence::new(), Sequence::step)
}

/// Takes z to x.
fn excitation() -> Result<Step> {
    Ok(Step::pulse(Pulse::ideal(FRAC_PI_2).phase(FRAC_PI_2).build()?))
}

fn select(order: i32) -> Result<Step> {
    Step::select(0, [order])
}
