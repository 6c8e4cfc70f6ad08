//! Ensemble members, packed into lanes.

use crate::sample::Member;
use crate::simd::{LANES, Lanes};

/// The members in one set of lanes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Group {
    pub(crate) offset: Lanes,
    pub(crate) rf_scale: Lanes,
    pub(crate) position: Lanes,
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
    pub(crate) position: [f64; 2],
}

impl Members {
    pub(crate) fn new(members: &[Member]) -> Self {
        let pack = |group: &[Member]| {
            let lanes = |value: fn(&Member) -> f64| Lanes::from_fn(|k| value(&group[k.min(group.len() - 1)]));
            Group { offset: lanes(|m| m.offset), rf_scale: lanes(|m| m.rf_scale), position: lanes(|m| m.position) }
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
            position: range(|m| m.position),
        }
    }

    pub(crate) fn strongest_rf(&self) -> f64 {
        largest(self.rf_scale)
    }

    /// The range of `constant` + `per_offset`·offset + `per_position`·position.
    pub(crate) fn range_of(&self, constant: f64, per_offset: f64, per_position: f64) -> [f64; 2] {
        let [a, b] = self.offset.map(|offset| offset * per_offset);
        let [c, d] = self.position.map(|position| position * per_position);
        [constant + a.min(b) + c.min(d), constant + a.max(b) + c.max(d)]
    }
}

/// The largest magnitude within a range.
pub(crate) fn largest(range: [f64; 2]) -> f64 {
    range[0].abs().max(range[1].abs())
}
