//! Strang splitting: the fast motion of each su(2) factor, with a step of the slow couplings in the middle.
//!
//! The scheme is symmetric, so its error is a series in the square of the step, which extrapolation removes.

use std::ops::Range;

use super::couplings::Couplings;
use super::{Leg, Panel, Panels};
use crate::Result;
use crate::integrate::rotation::{Matrices, Quaternion, Steps, Turns};
use crate::integrate::schedule::Event;
use crate::integrate::{Batch, Problem};
use crate::simd::{LANES, Lanes, Routine, vectorised};

/// Magnus steps whose fields are tabulated at a time.
const TABULATED: usize = 8 * LANES;

struct Splitting<'a> {
    /// The rotation of each factor since the last coupling step.
    turns: Turns<'a>,
    matrices: Matrices<'a>,
    couplings: Couplings<'a>,
    /// Generated code for a rotation and a coupling step together, forward and backward.
    sweep: Option<[Routine; 2]>,
    spare: Vec<Lanes>,
    /// For each field in turn.
    tables: Vec<Steps>,
}

pub(crate) fn split(batch: &mut Batch<'_>, panels: &Panels, plan: &[Event<Leg>], level: usize) -> Result<()> {
    let (problem, part) = (batch.problem, batch.problem.part);
    let rotations = part.generators().clusters.iter().filter(|cluster| cluster.rotation_scales.is_some()).count();
    let fits = part.relaxation.is_none() && rotations == part.structure.factors.len();
    let matrices = Matrices::new(problem);
    let mut splitting = Splitting {
        turns: Turns::new(batch),
        couplings: Couplings::new(problem, &matrices),
        matrices,
        sweep: part.compiled().and_then(|compiled| compiled.sweep).filter(|_| fits),
        spare: Vec::new(),
        tables: vec![Steps::default(); part.structure.fields.len() * TABULATED / LANES],
    };
    for event in plan {
        match event {
            Event::Evolve(leg @ Leg { span, .. }) => match span.panel {
                Some(panel) => splitting.cross(batch, leg, &panels.panels[panel], level),
                None => {
                    splitting.turns.flush(batch, &mut splitting.matrices);
                    batch.step_exactly(span)?;
                }
            },
            Event::Stop(stop) => {
                splitting.turns.flush(batch, &mut splitting.matrices);
                batch.stop(*stop)?;
            }
        }
    }
    Ok(())
}

impl Splitting<'_> {
    fn cross(&mut self, batch: &mut Batch<'_>, leg: &Leg, panel: &Panel, level: usize) {
        let (problem, span) = (batch.problem, &leg.span);
        let (kicks, length) = (leg.steps * level, problem.state_length());
        let steps = 2 * kicks * leg.substeps;
        let (start, step) = (span.from - panel.centre, span.length() / steps as f64);
        self.couplings.set_step(span.length() / kicks as f64, &mut self.matrices);
        self.spare.resize(if self.sweep.is_some() { length } else { 0 }, Lanes::ZERO);
        self.turns.set_gradient(problem.timeline.pieces[span.piece].gradient);
        self.turns.change_frames(panel, start, -1.0);
        for first in (0..steps).step_by(TABULATED) {
            let count = TABULATED.min(steps - first);
            for (track, tables) in panel.tracks.iter().zip(self.tables.chunks_mut(TABULATED / LANES)) {
                let from = start + first as f64 * step;
                Steps::uniform(
                    problem.settings.instructions,
                    panel,
                    track,
                    from,
                    step,
                    &mut tables[..count.div_ceil(LANES)],
                );
            }
            for (group, state) in batch.state.chunks_exact_mut(length).enumerate() {
                self.advance(batch.problem, group, state, first..first + count, leg.substeps);
            }
        }
        self.turns.change_frames(panel, span.to - panel.centre, 1.0);
    }

    /// Takes one group through tabulated Magnus steps, and the coupling steps that fall among them.
    fn advance(
        &mut self,
        problem: &Problem<'_>,
        group: usize,
        state: &mut [Lanes],
        steps: Range<usize>,
        substeps: usize,
    ) {
        let (instructions, factors) = (problem.settings.instructions, &problem.part.structure.factors);
        let first = steps.start;
        let mut kick = (first + substeps) / (2 * substeps);
        let (mut current, mut other) = (state, &mut self.spare[..]);
        let mut is_swapped = false;
        vectorised!(instructions, simd => {
            let mut next = first;
            while next < steps.end {
                let due = (2 * kick + 1) * substeps;
                let until = due.min(steps.end);
                for (index, factor) in factors.iter().enumerate() {
                    let tables = &self.tables[factor.field * TABULATED / LANES..];
                    let spin = self.turns.spin(index, group);
                    let (offset, scale) = (spin.offset.load(simd), spin.rf_scale.load(simd));
                    let mut turn = Quaternion::load(simd, &spin.turn);
                    for step in next - first..until - first {
                        turn = tables[step / LANES].rotation(step % LANES, offset, scale) * turn;
                    }
                    if until == due {
                        let step = until - first - 1;
                        let [cosine, sine] = tables[step / LANES].frame_after(step % LANES);
                        self.matrices.set_rotation(factor, turn.then_about_z(cosine, sine));
                        turn = Quaternion::about_z(simd, cosine, -sine);
                    }
                    spin.turn = turn.lanes();
                }
                if until == due {
                    if let Some(sweep) = &self.sweep {
                        sweep[kick % 2].call(instructions, 1, &self.matrices.entries, current, other);
                        std::mem::swap(&mut current, &mut other);
                        is_swapped = !is_swapped;
                    } else {
                        self.matrices.rotate(current);
                        self.couplings.step(&mut self.matrices, kick % 2 == 1, current);
                    }
                    kick += 1;
                }
                next = until;
            }
        });
        if is_swapped {
            other.copy_from_slice(current);
        }
    }
}
