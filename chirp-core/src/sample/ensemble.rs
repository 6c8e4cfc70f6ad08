//! Copies of a spin system that differ in offset, RF scale and position.

use std::f64::consts::TAU;
use std::sync::Arc;

use crate::{Result, check};

/// The values that one quantity takes across an [`Ensemble`].
#[derive(Clone, Debug)]
#[must_use]
pub struct Axis {
    points: Points,
    averaged: bool,
}

#[derive(Clone, Debug)]
enum Points {
    Linear { from: f64, to: f64, count: usize },
    Listed(Arc<[f64]>),
}

impl Axis {
    /// Evenly spaced values, both ends included. A single point is at `from`.
    ///
    /// # Errors
    /// [`Error::Invalid`](crate::Error::Invalid) if there are no points or too many, or an end is not finite.
    pub fn linear(from: f64, to: f64, points: usize) -> Result<Self> {
        let count = check::count("points", points, check::MAX_AXIS_POINTS)?;
        let points = Points::Linear { from: check::finite("from", from)?, to: check::finite("to", to)?, count };
        Ok(Self { points, averaged: false })
    }

    /// Any values, in any order.
    ///
    /// # Errors
    /// [`Error::Invalid`](crate::Error::Invalid) if there are none or too many, or one is not finite.
    pub fn list(values: impl IntoIterator<Item = f64>) -> Result<Self> {
        let values = values.into_iter().take(check::MAX_AXIS_POINTS + 1).map(|value| check::finite("points", value));
        let values: Arc<[f64]> = values.collect::<Result<_>>()?;
        check::count("points", values.len(), check::MAX_AXIS_POINTS)?;
        Ok(Self::of(values))
    }

    /// Reports the mean over this axis, instead of each point.
    pub fn averaged(mut self) -> Self {
        self.averaged = true;
        self
    }

    /// The values, in order.
    pub fn values(&self) -> impl ExactSizeIterator<Item = f64> + '_ {
        (0..self.count()).map(|index| self.value(index))
    }

    /// The whole numbers below `count`.
    pub(crate) fn indices(count: usize) -> Self {
        Self::of((0..count).map(|index| index as f64).collect())
    }

    /// Values that have been checked.
    pub(crate) fn of(values: Arc<[f64]>) -> Self {
        Self { points: Points::Listed(values), averaged: false }
    }

    fn single(value: f64) -> Self {
        Self { points: Points::Linear { from: value, to: value, count: 1 }, averaged: false }
    }

    fn count(&self) -> usize {
        match &self.points {
            Points::Linear { count, .. } => *count,
            Points::Listed(values) => values.len(),
        }
    }

    fn reported(&self) -> usize {
        if self.averaged { 1 } else { self.count() }
    }

    fn value(&self, index: usize) -> f64 {
        match self.points {
            Points::Linear { from, .. } if index == 0 => from,
            Points::Linear { to, count, .. } if index + 1 == count => to,
            Points::Linear { from, to, count } => from + (to - from) * index as f64 / (count - 1) as f64,
            Points::Listed(ref values) => values[index],
        }
    }
}

/// Every combination of some offsets, RF scales and positions. By default, one member with nothing changed.
///
/// Results come in *rows*: one for each combination of the axes that are not averaged, with the offset varying
/// slowest and the position fastest.
#[derive(Clone, Debug)]
#[must_use]
pub struct Ensemble {
    offsets_hz: Axis,
    rf_scales: Axis,
    positions: Axis,
}

/// One copy of the spin system.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Member {
    /// In rad/s.
    pub(crate) offset: f64,
    pub(crate) rf_scale: f64,
    pub(crate) position: f64,
}

impl Default for Ensemble {
    fn default() -> Self {
        Self { offsets_hz: Axis::single(0.0), rf_scales: Axis::single(1.0), positions: Axis::single(0.0) }
    }
}

impl Ensemble {
    /// One member, with no offset, the nominal RF amplitude, and at the centre of the sample.
    pub fn new() -> Self {
        Self::default()
    }

    /// Offsets in hertz, added to every spin of channel 0.
    pub fn offsets_hz(mut self, offsets_hz: Axis) -> Self {
        self.offsets_hz = offsets_hz;
        self
    }

    /// Factors that multiply every pulse.
    pub fn rf_scales(mut self, rf_scales: Axis) -> Self {
        self.rf_scales = rf_scales;
        self
    }

    /// Positions along the sample, which runs from −½ to ½.
    pub fn positions(mut self, positions: Axis) -> Self {
        self.positions = positions;
        self
    }

    /// Averages over the centres of this many equal slices of the sample.
    ///
    /// # Errors
    /// [`Error::Invalid`](crate::Error::Invalid) if there are none or too many.
    pub fn slices(self, slices: usize) -> Result<Self> {
        let outermost = 0.5 - 0.5 / check::count("slices", slices, check::MAX_AXIS_POINTS)? as f64;
        Ok(self.positions(Axis::linear(-outermost, outermost, slices)?.averaged()))
    }

    pub(crate) fn check(&self) -> Result<()> {
        let members = self.axes().iter().map(|axis| axis.count() as f64).product();
        check::size("the ensemble", "members", members, check::MAX_MEMBERS)
    }

    pub(crate) fn members(&self) -> usize {
        self.axes().iter().map(|axis| axis.count()).product()
    }

    pub(crate) fn rows(&self) -> usize {
        self.axes().iter().map(|axis| axis.reported()).product()
    }

    /// The axes that the rows run over, from the slowest, each with its name.
    pub(crate) fn reported_axes(&self) -> Vec<(&'static str, Axis)> {
        let named = ["offset_hz", "rf_scale", "position"].into_iter().zip(self.axes());
        named.filter(|(_, axis)| axis.reported() > 1).map(|(name, axis)| (name, axis.clone())).collect()
    }

    /// The least and the greatest of each quantity.
    pub(crate) fn corners(&self) -> [Member; 2] {
        [f64::min, f64::max].map(|pick| {
            let extreme = |axis: &Axis| match &axis.points {
                Points::Linear { .. } => pick(axis.value(0), axis.value(axis.count() - 1)),
                Points::Listed(values) => values.iter().copied().fold(values[0], pick),
            };
            let [offset_hz, rf_scale, position] = self.axes().map(extreme);
            Member { offset: TAU * offset_hz, rf_scale, position }
        })
    }

    /// How many consecutive members share an RF scale.
    pub(crate) fn run_of_one_scale(&self) -> usize {
        let is_inner = |axis: &&Axis| axis.averaged || !self.rf_scales.averaged;
        [&self.offsets_hz, &self.positions].into_iter().filter(is_inner).map(Axis::count).product()
    }

    /// A member and its row. Members of one row are consecutive, and beyond that, members of one RF scale.
    pub(crate) fn member(&self, index: usize) -> (Member, usize) {
        let axes = self.axes();
        let mut indices = [0; 3];
        let mut rest = index;
        for averaged in [true, false] {
            for which in [2, 0, 1] {
                let count = axes[which].count();
                if axes[which].averaged == averaged && count > 1 {
                    (indices[which], rest) = (rest % count, rest / count);
                }
            }
        }
        let reported = axes.iter().zip(indices).filter(|(axis, _)| !axis.averaged);
        let row = reported.fold(0, |row, (axis, index)| row * axis.count() + index);
        let [offset_hz, rf_scale, position] = [0, 1, 2].map(|which| axes[which].value(indices[which]));
        (Member { offset: TAU * offset_hz, rf_scale, position }, row)
    }

    fn axes(&self) -> [&Axis; 3] {
        [&self.offsets_hz, &self.rf_scales, &self.positions]
    }
}
