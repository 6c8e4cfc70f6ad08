//! Strang splitting: the fast motion of each su(2) factor, with a step of the slow couplings in the middle.
//!
//! The scheme is symmetric, so its error is a series in the square of the step, which extrapolation removes.

use std::collections::BTreeSet;

use super::couplings::Couplings;
use super::{Leg, Panel, Panels};
use crate::Result;
use crate::integrate::Batch;
use crate::integrate::rotation::{Band, Derivatives, Interpolator, Matrices, Quadrature, Tables, Tape, Turns};
use crate::integrate::schedule::{Event, Span};
use crate::simd::{LANES, Lanes, Routine, vectorised};

struct Splitting<'a> {
    /// The rotation of each factor since the last coupling step.
    turns: Turns<'a>,
    derivatives: Derivatives<'a>,
    matrices: Matrices<'a>,
    couplings: Couplings<'a>,
    /// Generated code for a rotation and a coupling step together, forward and backward.
    sweep: Option<[Routine; 2]>,
    spare: Vec<Lanes>,
}

pub(crate) fn split(batch: &mut Batch<'_>, panels: &Panels, plan: &[Event<Leg>], level: usize) -> Result<()> {
    let (problem, part) = (batch.problem, batch.problem.part);
    let rotations = part.generators().clusters.iter().filter(|cluster| cluster.rotation_scales.is_some()).count();
    let fits = part.relaxation.is_none() && rotations == part.structure.factors.len();
    let matrices = Matrices::new(problem);
    let mut splitting = Splitting {
        turns: Turns::new(batch),
        derivatives: Derivatives::new(batch),
        couplings: Couplings::new(problem, &matrices),
        matrices,
        sweep: part.compiled().and_then(|compiled| compiled.sweep).filter(|_| fits),
        spare: Vec::new(),
    };
    let mut work: Vec<(Tables, Interpolator)> = part.structure.fields.iter().map(|_| Default::default()).collect();
    for event in plan {
        match event {
            Event::Evolve(leg @ Leg { span, .. }) => match span.panel {
                Some(panel) if problem.timeline.parameters() > 0 => {
                    splitting.cross_with_derivatives(batch, leg, &panels.panels[panel], level);
                }
                Some(panel) => splitting.cross(batch, leg, &panels.panels[panel], level, &mut work),
                None => {
                    splitting.flush(batch);
                    batch.step_exactly(span)?;
                }
            },
            Event::Stop(stop) => {
                splitting.flush(batch);
                batch.stop(*stop)?;
            }
        }
    }
    Ok(())
}

impl Splitting<'_> {
    fn flush(&mut self, batch: &mut Batch<'_>) {
        self.derivatives.flush(batch);
        self.turns.flush(batch, &mut self.matrices);
    }

    /// Prepares for a span with this many coupling steps, and returns the seconds between them.
    fn start(&mut self, batch: &Batch<'_>, span: &Span, kicks: usize) -> f64 {
        let interval = span.length() / kicks as f64;
        self.couplings.set_step(interval, &mut self.matrices);
        self.turns.set_gradient(batch.problem.timeline.pieces[span.piece].gradient);
        interval
    }

    /// The derivatives of the state take every step that it does, and gain the small rotations before each.
    fn cross_with_derivatives(&mut self, batch: &mut Batch<'_>, leg: &Leg, panel: &Panel, level: usize) {
        let (instructions, span, kicks) = (batch.problem.settings.instructions, &leg.span, leg.steps * level);
        let (interval, mut quadrature) = (self.start(batch, span, kicks), Quadrature::default());
        let acting: BTreeSet<_> =
            panel.tracks.iter().flat_map(|track| &track.derivatives).map(|series| series.0).collect();
        // Half of what a whole interval's steps would ask for: the passes that extrapolation needs make up the rest.
        let cells = Quadrature::cells(leg.substeps);
        self.derivatives.flush(batch);
        for kick in 0..=kicks {
            let times = [-0.5, 0.5].map(|side| (span.from + (kick as f64 + side) * interval).clamp(span.from, span.to));
            for (field, track) in panel.tracks.iter().enumerate() {
                let spins = (self.turns.in_field(field), self.derivatives.in_field(field));
                quadrature.cross(instructions, (panel, track), times, cells, spins);
            }
            if kick < kicks {
                acting.iter().for_each(|&parameter| self.derivatives.flush_one(batch, parameter));
                self.kick(batch, kick % 2 == 1);
            }
        }
    }

    /// `work` has space for each field.
    fn cross(
        &mut self,
        batch: &mut Batch<'_>,
        leg: &Leg,
        panel: &Panel,
        level: usize,
        work: &mut [(Tables, Interpolator)],
    ) {
        let (problem, span, kicks) = (batch.problem, &leg.span, leg.steps * level);
        let (instructions, gradient) = (problem.settings.instructions, problem.timeline.pieces[span.piece].gradient);
        let interval = self.start(batch, span, kicks);
        let mut players = Vec::new();
        for (field, (track, (tables, interpolator))) in panel.tracks.iter().zip(work).enumerate() {
            let groups = self.turns.in_field(field).len();
            let pays = |&(_, terms): &(Band, usize)| {
                (2 * leg.substeps * groups.saturating_sub(terms.div_ceil(LANES))) as f64
                    > Interpolator::cost(terms, groups)
            };
            let band = Band::new(problem, &batch.members.extent, field, gradient);
            let interpolator =
                band.and_then(|band| Some((band, band.terms(interval)?))).filter(pays).map(|(band, terms)| {
                    interpolator.prepare(band, terms);
                    interpolator
                });
            players
                .push((Tape::new(instructions, (panel, track), span, 2 * kicks * leg.substeps, tables), interpolator));
        }
        for kick in 0..=kicks {
            let steps = leg.substeps * if kick == 0 || kick == kicks { 1 } else { 2 };
            for (field, (tape, interpolator)) in players.iter_mut().enumerate() {
                let spins = self.turns.in_field(field);
                let Some(interpolator) = interpolator else {
                    tape.play(steps, spins);
                    continue;
                };
                tape.play(steps, &mut interpolator.nodes);
                match kick {
                    0 => interpolator.pass_on::<false>(instructions, spins),
                    _ => interpolator.pass_on::<true>(instructions, spins),
                }
            }
            if kick < kicks {
                self.kick(batch, kick % 2 == 1);
            }
        }
    }

    /// Applies the turns, and then a step of the couplings.
    fn kick(&mut self, batch: &mut Batch<'_>, backward: bool) {
        let (instructions, length) = (batch.problem.settings.instructions, batch.problem.state_length());
        let sweep = self.sweep.map(|sweep| sweep[usize::from(backward)]);
        self.spare.resize(if sweep.is_some() { batch.state.len() } else { 0 }, Lanes::ZERO);
        vectorised!(instructions, simd => {
            for (group, state) in batch.state.chunks_exact_mut(length).enumerate() {
                self.turns.take(simd, group, &mut self.matrices);
                if let Some(sweep) = sweep {
                    sweep.call(instructions, 1, &self.matrices.entries, state, &mut self.spare[group * length..][..length]);
                } else {
                    self.matrices.rotate(state);
                    self.couplings.step(&mut self.matrices, backward, state);
                }
            }
        });
        if sweep.is_some() {
            std::mem::swap(&mut batch.state, &mut self.spare);
        }
    }
}
