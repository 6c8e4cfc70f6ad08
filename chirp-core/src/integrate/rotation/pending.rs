//! The rotations that a batch has built up and not yet applied to its state.

use std::ops::Range;

use fearless_simd::Simd;
use nalgebra::Vector3;

use crate::integrate::batch::Batch;
use crate::integrate::problem::Group;
use crate::integrate::problem::Problem;
use crate::simd::{Lanes, vectorised};
use crate::space::liouville::Matrices;
use crate::space::quaternion::IDENTITY;

/// One factor of one group.
#[derive(Clone, Copy)]
pub(crate) struct Spin {
    /// The whole field along z, in rad/s.
    pub(crate) offset: Lanes,
    pub(crate) rf_scale: Lanes,
    pub(crate) rotation: [Lanes; 4],
}

pub(crate) struct Rotations<'a> {
    problem: &'a Problem<'a>,
    groups: &'a [Group],
    /// For each factor, each group.
    spins: Vec<Spin>,
    gradient: Option<Vector3<f64>>,
    is_pending: bool,
}

impl Spin {
    pub(super) fn new(offset: Lanes, rf_scale: Lanes) -> Self {
        Self { offset, rf_scale, rotation: IDENTITY }
    }

    /// Whether every lane holds the same.
    pub(super) fn is_one_member(&self) -> bool {
        [&self.offset, &self.rf_scale].into_iter().chain(&self.rotation).all(|lanes| *lanes == Lanes::splat(lanes.0[0]))
    }
}

/// Where the spins of one field lie among those of all factors.
pub(super) fn places_in_field(problem: &Problem<'_>, field: usize, groups: usize) -> Range<usize> {
    let start = |field: usize| problem.part.structure.factors.partition_point(|factor| factor.field < field) * groups;
    start(field)..start(field + 1)
}

impl<'a> Rotations<'a> {
    pub(crate) fn new(batch: &Batch<'a>) -> Self {
        let (problem, groups) = (batch.problem, &batch.members.groups[..]);
        let of_factor = |_| groups.iter().map(|group| Spin::new(Lanes::ZERO, group.rf_scale));
        let spins = problem.part.structure.factors.iter().flat_map(of_factor).collect();
        Self { problem, groups, spins, gradient: None, is_pending: false }
    }

    /// Must be called before the spins are moved. The gradient is in rad/s for each unit of position.
    pub(crate) fn set_gradient(&mut self, gradient: Vector3<f64>) {
        self.is_pending = true;
        if self.gradient.replace(gradient) == Some(gradient) {
            return;
        }
        for (factor, spins) in self.problem.part.structure.factors.iter().zip(self.spins.chunks_mut(self.groups.len()))
        {
            for (spin, group) in spins.iter_mut().zip(self.groups) {
                spin.offset = group.offset_of(factor, gradient);
            }
        }
    }

    /// The spins of all the factors that one field drives.
    pub(crate) fn in_field(&mut self, field: usize) -> &mut [Spin] {
        &mut self.spins[places_in_field(self.problem, field, self.groups.len())]
    }

    /// Moves one group's rotations into the matrices, and starts again from none.
    #[inline(always)]
    pub(crate) fn take<S: Simd>(&mut self, simd: S, group: usize, matrices: &mut Matrices<'_>) {
        for (index, factor) in self.problem.part.structure.factors.iter().enumerate() {
            let rotation = &mut self.spins[index * self.groups.len() + group].rotation;
            matrices.set_rotation(simd, factor, rotation);
            *rotation = IDENTITY;
        }
    }

    /// Applies the rotations to the state, and starts again from none.
    pub(crate) fn flush(&mut self, batch: &mut Batch<'_>, matrices: &mut Matrices<'_>) {
        if !std::mem::take(&mut self.is_pending) {
            return;
        }
        let problem = self.problem;
        vectorised!(problem.space.instructions, simd => {
            for (group, state) in batch.state.chunks_exact_mut(problem.state_length()).enumerate() {
                self.take(simd, group, matrices);
                matrices.rotate(state);
            }
        });
    }
}
