//! The way of one part through one step of the phase cycle, out and back.

use std::ops::Range;
use std::sync::Arc;

use num_complex::Complex64;

use super::equations::{Equations, Rates, Vectors};
use super::rotations;
use super::series::{self, Motion, Series, Step, grown};
use super::slices::{Playing, Slices};
use crate::integrate::Group;
use crate::simd::Lanes;
use crate::space::liouville::Taylor;
use crate::{CoherenceFilter, Error, Result};

/// The lanes of the longest tape that is kept whole: 8 MB. A longer one is made again, a stage at a time.
const WHOLE_TAPE: usize = 1 << 17;
/// The lanes of a stage's tape that the second level of cache serves well: 256 kB.
const CACHED_TAPE: usize = 1 << 12;
/// Slices between two looks at the flag that cancels.
const SLICES_PER_ROTATION: usize = 1 << 18;

/// What happens between two states that are remembered.
enum Stage {
    Rotations(Range<usize>),
    Series(Vec<Step>),
    Select(CoherenceFilter),
    /// exp(Σⱼ cⱼ·Aⱼ) with these coefficients, for every member alike.
    Turn(Vec<f64>),
}

/// Only the stages from the first free point to the last are repeated for each waveform.
pub(super) struct Course<'a> {
    pub(super) equations: Arc<Equations<'a>>,
    before: Vec<Stage>,
    during: Vec<Stage>,
    after: Vec<Stage>,
}

/// Work space for one course.
#[derive(Default)]
pub(super) struct Memory {
    /// The state at each boundary of the stages.
    checkpoints: Vec<Lanes>,
    series: Series,
}

/// What a course must know to lay out its series.
#[derive(Clone, Copy)]
pub(super) struct Demands<'a> {
    pub(super) rates: &'a Rates,
    /// The error allowed in the state, relative to its size.
    pub(super) accuracy: f64,
    /// The lanes in the state of a batch.
    pub(super) size: usize,
}

impl<'a> Course<'a> {
    /// `last_turn` has the term coefficients of a rotation that follows the slices.
    pub(super) fn new(
        equations: Arc<Equations<'a>>,
        slices: &Slices,
        last_turn: Option<Vec<f64>>,
        demands: Demands<'_>,
    ) -> Result<Self> {
        for (_, filter) in &slices.selections {
            let (axis, _) = equations.space.total_z(filter.channel)?;
            // Only then is the selection its own transpose.
            if !equations.is_orthogonal(|term| axis[term] != Lanes::ZERO) {
                return Err(Error::unsupported("a design with a selection", "the x and y operators differ in norm"));
            }
        }
        let (varying, mut selections) = (slices.varying(), slices.selections.iter().peekable());
        let mut stages = |range: Range<usize>, selects_before: usize| -> Result<Vec<Stage>> {
            let (mut stages, mut start) = (Vec::new(), range.start);
            while let Some((next, filter)) = selections.next_if(|(next, _)| *next < selects_before) {
                stages.extend(evolution(&equations, slices, start..*next, demands)?);
                stages.push(Stage::Select(filter.clone()));
                start = *next;
            }
            stages.extend(evolution(&equations, slices, start..range.end, demands)?);
            Ok(stages)
        };
        let before = stages(0..varying.start, varying.start + 1)?;
        let during = stages(varying.clone(), varying.end)?;
        let mut after = stages(varying.end..slices.all.len(), usize::MAX)?;
        after.extend(last_turn.map(Stage::Turn));
        Ok(Self { equations, before, during, after })
    }

    /// The states that a pass out and back holds at once.
    pub(super) fn states_held(&self) -> usize {
        let tape = |stage: &Stage| match stage {
            Stage::Series(steps) => steps.iter().map(|step| step.order).sum(),
            _ => 0,
        };
        self.during.len() + 1 + 2 * self.during.iter().map(tape).max().unwrap_or(0)
    }

    /// Takes the state from time 0 to the first free point.
    pub(super) fn lead_in(&self, playing: &Playing<'_>, groups: &[Group], state: &mut [Lanes]) -> Result<()> {
        self.pass(&self.before, playing, groups, state)
    }

    /// Takes the state from the last free point to the end.
    pub(super) fn lead_out(&self, playing: &Playing<'_>, groups: &[Group], state: &mut [Lanes]) -> Result<()> {
        self.pass(&self.after, playing, groups, state)
    }

    /// Takes a derivative by the final state back to the last free point.
    pub(super) fn pull_back(&self, playing: &Playing<'_>, groups: &[Group], costate: &mut [Lanes]) -> Result<()> {
        let (motion, mut series) = (self.motion(playing, groups), Series::default());
        self.after.iter().rev().try_for_each(|stage| stage.retreat(motion, &mut series, costate, &mut []))
    }

    /// The state after the last free point, from that before the first. `returns` prepares for [`back`](Self::back).
    pub(super) fn out<'m>(
        &self,
        (playing, groups): (&Playing<'_>, &[Group]),
        start: &[Lanes],
        memory: &'m mut Memory,
        returns: bool,
    ) -> Result<&'m [Lanes]> {
        let (motion, size) = (self.motion(playing, groups), start.len());
        let remembered = if returns { self.during.len() } else { 0 };
        let states = grown(&mut memory.checkpoints, (remembered + 1) * size);
        states[..size].copy_from_slice(start);
        for (index, stage) in self.during.iter().enumerate() {
            let [from, to] = [index, index + 1].map(|boundary| boundary.min(remembered) * size);
            states.copy_within(from..from + size, to);
            stage.advance(motion, &mut memory.series, &mut states[to..to + size], index + 1 == remembered)?;
        }
        Ok(&states[remembered * size..])
    }

    /// Adds the derivatives by the free points to `gradient`, given that by the state which [`out`](Self::out) gave.
    pub(super) fn back(
        &self,
        (playing, groups): (&Playing<'_>, &[Group]),
        costate: &mut [Lanes],
        memory: &mut Memory,
        gradient: &mut [Complex64],
    ) -> Result<()> {
        let (motion, size) = (self.motion(playing, groups), costate.len());
        for (index, stage) in self.during.iter().enumerate().rev() {
            let (start, end) = memory.checkpoints[index * size..][..2 * size].split_at_mut(size);
            match stage {
                Stage::Rotations(slices) => {
                    rotations::differentiate(motion, slices.clone(), [end, costate], gradient);
                    if index == 0 {
                        break;
                    }
                }
                Stage::Series(_) if index + 1 < self.during.len() => {
                    end.copy_from_slice(start);
                    stage.advance(motion, &mut memory.series, end, true)?;
                }
                _ => {}
            }
            stage.retreat(motion, &mut memory.series, costate, gradient)?;
        }
        Ok(())
    }

    fn pass(&self, stages: &[Stage], playing: &Playing<'_>, groups: &[Group], state: &mut [Lanes]) -> Result<()> {
        let (motion, mut series) = (self.motion(playing, groups), Series::default());
        stages.iter().try_for_each(|stage| stage.advance(motion, &mut series, state, false))
    }

    fn motion<'m>(&'m self, playing: &'m Playing<'m>, groups: &'m [Group]) -> Motion<'m> {
        Motion { equations: &self.equations, playing, groups }
    }
}

/// The stages across some slices.
///
/// A long series of n terms in all is cut into stages of about √n, so that neither the checkpoints nor the tape of one stage
/// hold more states than that (Griewank and Walther, Evaluating Derivatives, chapter 12).
fn evolution(
    equations: &Equations<'_>,
    slices: &Slices,
    range: Range<usize>,
    demands: Demands<'_>,
) -> Result<Vec<Stage>> {
    if equations.only_rotates() {
        let starts = range.clone().step_by(SLICES_PER_ROTATION);
        return Ok(starts.map(|start| Stage::Rotations(start..range.end.min(start + SLICES_PER_ROTATION))).collect());
    }
    let steps = series::steps(slices, range, demands.rates, demands.accuracy / slices.all.len() as f64)?;
    let terms: usize = steps.iter().map(|step| step.order).sum();
    let is_short = terms <= WHOLE_TAPE / demands.size;
    let stages = if is_short { 1 } else { terms.div_ceil(terms.isqrt().max(CACHED_TAPE / demands.size)) };
    Ok(steps.chunks(steps.len().div_ceil(stages).max(1)).map(|steps| Stage::Series(steps.to_vec())).collect())
}

impl Stage {
    fn advance(&self, motion: Motion<'_>, series: &mut Series, state: &mut [Lanes], keep: bool) -> Result<()> {
        let equations = motion.equations;
        match self {
            Self::Rotations(slices) => rotations::advance(motion, slices.clone(), state),
            Self::Series(steps) => series.advance(motion, steps, state, keep),
            Self::Select(filter) => select(equations, filter, state)?,
            Self::Turn(axis) => turn(equations, axis, false, state),
        }
        equations.space.cancellation.check()
    }

    fn retreat(
        &self,
        motion: Motion<'_>,
        series: &mut Series,
        costate: &mut [Lanes],
        gradient: &mut [Complex64],
    ) -> Result<()> {
        let equations = motion.equations;
        match self {
            Self::Rotations(slices) => rotations::retreat(motion, slices.clone(), costate),
            Self::Series(steps) => series.retreat(motion, steps, costate, gradient),
            Self::Select(filter) => select(equations, filter, costate)?,
            Self::Turn(axis) => turn(equations, axis, true, costate),
        }
        equations.space.cancellation.check()
    }
}

fn select(equations: &Equations<'_>, filter: &CoherenceFilter, state: &mut [Lanes]) -> Result<()> {
    let (is_complex, mut selected) = (equations.vectors == Vectors::Density { is_complex: true }, state.to_vec());
    equations.space.select(filter.channel, &filter.orders, is_complex, &mut selected)?;
    state.copy_from_slice(&selected);
    Ok(())
}

fn turn(equations: &Equations<'_>, axis: &[f64], is_transposed: bool, state: &mut [Lanes]) {
    let coefficients: Vec<_> =
        axis.iter().map(|&term| Lanes::splat(if is_transposed { -term } else { term })).collect();
    let apply = if is_transposed { Equations::apply_transposed } else { Equations::apply };
    let slope = |input: &[Lanes], out: &mut [Lanes], _| apply(equations, 1, &coefficients, input, out);
    Taylor::default().evolve(equations.space, equations.norm(axis), 1.0, state, slope);
}
