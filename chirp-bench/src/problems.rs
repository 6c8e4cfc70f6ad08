//! Pulses to design for one spin, and a plain propagator that judges them apart from Chirp.

use std::f64::consts::{PI, TAU};

use chirp_core::nalgebra::{UnitQuaternion, Vector3};
use chirp_core::optimize::{Designed, FreePulse, PulseDesign, Target};
use chirp_core::{Axis, Complex64, Ensemble, Molecule, Pulse, Result, Sequence, Simulation, Spin};

/// What a pulse should do.
#[derive(Clone, Copy, Debug)]
pub enum Aim {
    /// Take z to this operator, which is this vector.
    State(&'static str, [f64; 3]),
    /// Turn every state by 180° about x.
    Refocus,
}

/// A pulse of constant amplitude whose phases are free.
#[derive(Clone, Copy, Debug)]
pub struct Problem {
    /// For the table.
    pub name: &'static str,
    /// In seconds.
    pub duration: f64,
    /// The amplitude, in hertz.
    pub rf_hz: f64,
    /// The number of points.
    pub points: usize,
    /// The largest offset on either side in hertz, and the number of offsets.
    pub offsets: (f64, usize),
    /// The largest error of the RF amplitude on either side, and the number of scales.
    pub rf_errors: (f64, usize),
    /// What it should do.
    pub aim: Aim,
    /// The mean fidelity to reach.
    pub fidelity: f64,
}

impl Problem {
    /// Broadband excitation that tolerates 5 % of RF error.
    pub const EXCITATION: Self = Self {
        name: "excitation",
        duration: 125e-6,
        rf_hz: 17.5e3,
        points: 250,
        offsets: (20e3, 41),
        rf_errors: (0.05, 3),
        aim: Aim::State("-Iy", [0.0, -1.0, 0.0]),
        fidelity: 0.993,
    };

    /// Inversion over ten times the RF amplitude.
    pub const INVERSION: Self = Self {
        name: "inversion",
        duration: 600e-6,
        rf_hz: 10e3,
        points: 600,
        offsets: (50e3, 101),
        rf_errors: (0.0, 1),
        aim: Aim::State("-Iz", [0.0, 0.0, -1.0]),
        fidelity: 0.99,
    };

    /// A 180° rotation of every state, within 15 % of RF error.
    pub const REFOCUSING: Self = Self {
        name: "refocusing",
        duration: 540e-6,
        rf_hz: 7.5e3,
        points: 108,
        offsets: (6.3e3, 21),
        rf_errors: (0.15, 3),
        aim: Aim::Refocus,
        fidelity: 0.997,
    };

    /// Everything that a user's program does, from the derivation on.
    ///
    /// # Errors
    /// None for the problems above.
    pub fn design(&self, seed: u64) -> Result<Designed> {
        let model = Molecule::new().spin(Spin::new("I"))?.model()?;
        let flat = Pulse::rectangular(self.duration).rf_hz(self.rf_hz).points(self.points).build()?;
        let (sequence, [offsets, scales]) = (Sequence::new().pulse(flat), self.axes()?);
        let ensemble = Ensemble::new().offsets_hz(offsets).rf_scales(scales);
        let target = match self.aim {
            Aim::State(operator, _) => Target::state(operator),
            Aim::Refocus => Target::rotation(PI, 0.0)?,
        };
        let design = PulseDesign::new(Simulation::new(&model, &sequence).initial("Iz").ensemble(ensemble));
        design.free(FreePulse::phase(0)).target(target).fidelity(self.fidelity).seed(seed).run()
    }

    /// The mean fidelity of these points, which are multiples of the RF amplitude, by nalgebra's quaternions.
    ///
    /// # Errors
    /// None for the problems above.
    pub fn judge(&self, points: &[Complex64]) -> Result<f64> {
        let ([offsets, scales], turn) = (self.axes()?, TAU * self.duration / points.len() as f64);
        let of_member = |offset: f64, scale: f64| {
            let axes =
                points.iter().map(|point| point * self.rf_hz * scale).map(|rf| Vector3::new(rf.re, rf.im, offset));
            let whole =
                axes.fold(UnitQuaternion::identity(), |earlier, axis| UnitQuaternion::new(axis * turn) * earlier);
            match self.aim {
                Aim::State(_, wanted) => (whole * Vector3::z()).dot(&Vector3::from(wanted)),
                Aim::Refocus => whole.i.abs(),
            }
        };
        let sum: f64 =
            offsets.values().flat_map(|offset| scales.values().map(move |scale| of_member(offset, scale))).sum();
        Ok(sum / (self.offsets.1 * self.rf_errors.1) as f64)
    }

    fn axes(&self) -> Result<[Axis; 2]> {
        let ((reach, offsets), (error, scales)) = (self.offsets, self.rf_errors);
        Ok([Axis::linear(-reach, reach, offsets)?, Axis::linear(1.0 - error, 1.0 + error, scales)?])
    }
}
