//! CHORUS as one would write it without Chirp: the Bloch equations by hand, on `ode_solvers`.

use std::f64::consts::{PI, TAU};

use ode_solvers::dop_shared::{IntegrationError, OutputType};
use ode_solvers::{Dopri5, System, Vector3};

use crate::workloads::{CHORUS_BANDWIDTH_HZ, CHORUS_PULSES};

/// This solves each offset alone, so its cost for each is measured on every so many.
pub const STRIDE: usize = 31;

/// Beyond this share of its duration from its centre, a pulse is below 10⁻¹⁶ of its peak.
const REACH: f64 = 0.53;

struct Bloch {
    /// In rad/s.
    offset: f64,
    /// The centre, the inverse duration, the RF and the sweep's phase at x = 1.
    pulses: [[f64; 4]; 3],
}

impl System<f64, Vector3<f64>> for Bloch {
    fn system(&self, time: f64, m: &Vector3<f64>, slope: &mut Vector3<f64>) {
        let (mut field_x, mut field_y) = (0.0, 0.0);
        for [centre, inverse_duration, rf, sweep] in self.pulses {
            let x = (time - centre) * inverse_duration;
            if x.abs() < REACH {
                let amplitude = rf * (-4.0 * (2.0 * x).powi(40)).exp();
                let (sine, cosine) = (sweep * x * x).sin_cos();
                (field_x, field_y) = (field_x + amplitude * cosine, field_y + amplitude * sine);
            }
        }
        *slope = Vector3::new(field_x, field_y, self.offset).cross(m);
    }
}

/// The magnetisation after CHORUS, from z. The tolerance is both relative and absolute, and for one step.
pub fn chorus(offset_hz: f64, tolerance: f64) -> Result<[f64; 3], IntegrationError> {
    let mut end = 0.0;
    let pulses = CHORUS_PULSES.map(|[duration, rf, delay]| {
        end += delay + duration;
        [end - duration / 2.0, duration.recip(), rf, PI * CHORUS_BANDWIDTH_HZ * duration]
    });
    let equations = Bloch { offset: TAU * offset_hz, pulses };
    // The crate's default controller, with no limit on the steps, no test for stiffness and no dense output.
    let (safety, beta, least, most) = (0.9, 0.04, 0.2, 10.0);
    let mut solver = Dopri5::from_param(
        equations,
        0.0,
        end,
        end,
        Vector3::z(),
        tolerance,
        tolerance,
        safety,
        beta,
        least,
        most,
        end,
        0.0,
        u32::MAX,
        u32::MAX,
        OutputType::Sparse,
    );
    solver.integrate()?;
    Ok(solver.y_out()[solver.y_out().len() - 1].into())
}
