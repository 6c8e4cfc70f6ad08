//! Ensemble members, packed into lanes.

use nalgebra::Vector3;

use crate::model::Factor;
use crate::sample::Member;
use crate::simd::{LANES, Lanes};

/// The members in one set of lanes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Group {
    pub(crate) offset: Lanes,
    pub(crate) rf_scale: Lanes,
    /// Along x, y and z.
    position: [Lanes; 3],
}

/// Members that are integrated together. Spare lanes repeat the last one.
pub(crate) struct Members {
    pub(crate) count: usize,
    pub(crate) groups: Vec<Group>,
    pub(crate) extent: Extent,
}

/// The least and the greatest of each quantity over some members.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Extent {
    pub(crate) members: usize,
    pub(crate) offset: [f64; 2],
    pub(crate) rf_scale: [f64; 2],
    pub(crate) position: [[f64; 2]; 3],
}

impl Group {
    /// gradient·position for each member.
    #[inline]
    pub(crate) fn shift(&self, gradient: Vector3<f64>) -> Lanes {
        let [x, y, z] = &self.position;
        Lanes::from_fn(|k| gradient.x * x.0[k] + gradient.y * y.0[k] + gradient.z * z.0[k])
    }

    /// The whole field along a factor's z, in rad/s. The gradient is in rad/s for each unit of position.
    pub(crate) fn offset_of(&self, factor: &Factor, gradient: Vector3<f64>) -> Lanes {
        let by_position = self.shift(factor.gradient * gradient);
        Lanes::from_fn(|k| factor.constant + (factor.offset * self.offset.0[k] + by_position.0[k]))
    }
}

impl Members {
    pub(crate) fn new(members: &[Member]) -> Self {
        let pack = |group: &[Member]| {
            let lanes = |value: &dyn Fn(&Member) -> f64| Lanes::from_fn(|k| value(&group[k.min(group.len() - 1)]));
            let position = [0, 1, 2].map(|axis| lanes(&|m| m.position[axis]));
            Group { offset: lanes(&|m| m.offset), rf_scale: lanes(&|m| m.rf_scale), position }
        };
        Self { count: members.len(), groups: members.chunks(LANES).map(pack).collect(), extent: Extent::of(members) }
    }
}

impl Extent {
    pub(crate) fn of(members: &[Member]) -> Self {
        let range = |value: fn(&Member) -> f64| {
            let widen = |[least, greatest]: [f64; 2], value: f64| [least.min(value), greatest.max(value)];
            members.iter().map(value).fold([f64::INFINITY, f64::NEG_INFINITY], widen)
        };
        Self {
            members: members.len(),
            offset: range(|m| m.offset),
            rf_scale: range(|m| m.rf_scale),
            position: [range(|m| m.position.x), range(|m| m.position.y), range(|m| m.position.z)],
        }
    }

    pub(crate) fn strongest_rf(&self) -> f64 {
        largest(self.rf_scale)
    }

    /// The range of `constant` + `per_offset`·offset + `per_position`·position.
    pub(crate) fn range_of(&self, constant: f64, per_offset: f64, per_position: Vector3<f64>) -> [f64; 2] {
        let [a, b] = self.offset.map(|offset| offset * per_offset);
        let widen = |[least, greatest]: [f64; 2], (range, slope): (&[f64; 2], &f64)| {
            let [c, d] = range.map(|position| position * slope);
            [least + c.min(d), greatest + c.max(d)]
        };
        self.position.iter().zip(&per_position).fold([constant + a.min(b), constant + a.max(b)], widen)
    }

    /// The largest size of gradient·position.
    pub(crate) fn largest_shift(&self, gradient: Vector3<f64>) -> f64 {
        largest(self.range_of(0.0, 0.0, gradient))
    }
}

/// The largest magnitude within a range.
pub(crate) fn largest(range: [f64; 2]) -> f64 {
    range[0].abs().max(range[1].abs())
}
