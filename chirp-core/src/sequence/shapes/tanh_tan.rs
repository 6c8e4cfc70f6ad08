//! Pulses made of tanh/tan half passages: Garwood and Ke, J. Magn. Reson. 94, 511 (1991).

use std::f64::consts::PI;

use super::formula::{Arguments, Formula, Number, check_range};
use crate::sequence::quantity::Quantity;
use crate::{Result, check};

/// A full passage: Hwang, van Zijl and Garwood, J. Magn. Reson. 133, 200 (1998).
#[derive(Clone, PartialEq)]
pub(crate) struct TanhTan {
    zeta: f64,
    tan_kappa: f64,
}

impl Default for TanhTan {
    fn default() -> Self {
        Self { zeta: 10.0, tan_kappa: 20.0 }
    }
}

impl Formula for TanhTan {
    fn name(&self) -> &'static str {
        "tanh/tan"
    }

    fn settings_mut(&mut self) -> Vec<(Quantity, &mut f64)> {
        vec![(Quantity::Zeta, &mut self.zeta), (Quantity::TanKappa, &mut self.tan_kappa)]
    }

    fn prepare(&mut self) -> Result<()> {
        check_range("zeta", self.zeta, 0.01..=1000.0)?;
        check_range("tan_kappa", self.tan_kappa, 0.01..=1000.0)
    }

    fn polar<D: Number>(&self, x: D, at: &Arguments<D>) -> [D; 2] {
        let [zeta, tan_kappa, _] = at.settings;
        let (kappa, outward) = (tan_kappa.atan(), x.abs() * 2.0);
        // A dual number's own tanh overflows.
        let decay = ((outward - 1.0) * zeta * 2.0).exp();
        [(-decay + 1.0) / (decay + 1.0), -at.sweep() / (kappa * tan_kappa * 2.0) * (kappa * outward).cos().ln()]
    }

    fn frequency(&self, x: f64) -> f64 {
        (2.0 * self.tan_kappa.atan() * x).tan() / self.tan_kappa / 2.0
    }

    /// The kink at the centre, and each tenfold approach to the end while the amplitude or the sweep is steeper yet.
    fn breakpoints(&self) -> Vec<f64> {
        let steep = [10.0, 100.0, 1000.0].into_iter().filter(|&steepness| steepness <= self.zeta.max(self.tan_kappa));
        steep.map(|steepness| 0.5 - 0.5 / steepness).chain([0.0]).collect()
    }

    fn central_rate<D: Number>(&self, at: &Arguments<D>) -> Option<D> {
        let [_, tan_kappa, _] = at.settings;
        Some(tan_kappa.atan() / tan_kappa / self.polar(D::from(0.0), at)[0].powi(2))
    }
}

/// Staewen, Johnson, Ross, Parrish, Merkle and Garwood, Invest. Radiol. 25, 559 (1990).
///
/// It is the second half of a passage, a whole one, and a first half. The whole one is out of phase by π + flip/2.
#[derive(Clone, PartialEq)]
pub(crate) struct Bir4 {
    passage: TanhTan,
    flip: f64,
}

impl Bir4 {
    pub(crate) fn new(flip: f64) -> Self {
        Self { passage: TanhTan::default(), flip }
    }

    /// The x within whichever passage is playing.
    fn within_passage<D: Number>(x: D) -> D {
        x * 2.0 - (2.0 * x.re()).round()
    }
}

impl Formula for Bir4 {
    fn name(&self) -> &'static str {
        "BIR-4"
    }

    fn settings_mut(&mut self) -> Vec<(Quantity, &mut f64)> {
        let mut settings = self.passage.settings_mut();
        settings.push((Quantity::Flip, &mut self.flip));
        settings
    }

    fn prepare(&mut self) -> Result<()> {
        check::finite("flip", self.flip)?;
        self.passage.prepare()
    }

    fn polar<D: Number>(&self, x: D, at: &Arguments<D>) -> [D; 2] {
        let half = Arguments { duration: at.duration / 2.0, ..*at };
        let [amplitude, phase] = self.passage.polar(Self::within_passage(x), &half);
        // A downward sweep reverses the sense of the rotation.
        let jump = at.settings[2] * 0.5_f64.copysign(at.bandwidth_hz.re()) + PI;
        [amplitude, if x.re().abs() < 0.25 { phase + jump } else { phase }]
    }

    fn frequency(&self, x: f64) -> f64 {
        self.passage.frequency(Self::within_passage(x))
    }

    fn breakpoints(&self) -> Vec<f64> {
        self.passage.breakpoints().into_iter().flat_map(|x| [x / 2.0, 0.5 - x / 2.0]).chain([0.25]).collect()
    }
}
