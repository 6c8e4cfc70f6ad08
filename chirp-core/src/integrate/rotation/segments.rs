//! Taking spins across a run of legs, by the cheapest mixture of steps and interpolation.

use num_complex::Complex64;

use super::derivatives::{Integrals, Quadrature};
use super::turns::Spin;
use super::{Band, Interpolator, Quaternion, Tables, Tape};
use crate::Result;
use crate::integrate::grid::{Chebyshev, Leg, Panels};
use crate::integrate::{Extent, Problem};
use crate::simd::{LANES, Lanes, registers, vectorised};

/// Whether the members are many, and differ only in the field along z.
pub(crate) fn has_segments(problem: &Problem<'_>, extent: &Extent) -> bool {
    problem.part.only_rotates() && extent.rf_scale[0] == extent.rf_scale[1] && extent.members > 2 * Chebyshev::MAX_NODES
}

/// The seconds that one polynomial can span, under a gradient in rad/s; `None` if there are to be no segments.
pub(crate) fn longest_segment(problem: &Problem<'_>, extent: &Extent, gradient: f64) -> Option<f64> {
    let fields = (0..problem.part.structure.fields.len()).filter(|_| has_segments(problem, extent));
    let bands = fields.filter_map(|field| Band::new(problem, extent, field, gradient));
    bands.map(|band| band.reach(Chebyshev::MAX_NODES)).reduce(f64::min)
}

/// Crosses segments. Many members follow a segment's nodes, and those follow fewer nodes, a few steps at a time.
pub(super) struct Segments<'a> {
    outer: Interpolator,
    /// For each of its nodes, each parameter.
    integrals: Vec<[Lanes; 3]>,
    local: Interpolator,
    legs: Legs<'a>,
}

struct Legs<'a> {
    problem: &'a Problem<'a>,
    panels: &'a Panels,
    level: usize,
    fields: Vec<Complex64>,
    tables: Tables,
    inner: Interpolator,
    quadrature: Quadrature,
}

impl<'a> Segments<'a> {
    pub(super) fn new(problem: &'a Problem<'a>, panels: &'a Panels, level: usize) -> Self {
        let fields = vec![Complex64::ZERO; problem.channels()];
        let legs = Legs {
            problem,
            panels,
            level,
            fields,
            tables: Tables::default(),
            inner: Interpolator::default(),
            quadrature: Quadrature::default(),
        };
        Self { outer: Interpolator::default(), integrals: Vec::new(), local: Interpolator::default(), legs }
    }

    /// Moves the spins of one field, which lie within `band` if there is one.
    pub(super) fn cross(
        &mut self,
        segment: &[&Leg],
        field: usize,
        band: Option<Band>,
        (spins, integrals): (&mut [Spin], &mut Integrals),
    ) -> Result<()> {
        let steps: usize = segment.iter().map(|leg| (leg.steps * self.legs.level).max(1)).sum();
        let seconds = segment.iter().map(|leg| leg.span.length()).sum();
        let pays = |&(_, terms): &(Band, usize)| {
            let saved = spins.len().saturating_sub(2 * terms.div_ceil(LANES));
            (steps * saved) as f64 > Interpolator::cost(terms, spins.len())
        };
        let Some((band, terms)) = band.and_then(|band| Some((band, band.terms(seconds)?))).filter(pays) else {
            return segment.iter().try_for_each(|leg| self.legs.cross(leg, field, band, spins, integrals));
        };
        self.outer.prepare(band, terms);
        self.integrals.clear();
        self.integrals.resize(self.outer.nodes.len() * self.legs.problem.timeline.parameters(), [Lanes::ZERO; 3]);
        for leg in segment {
            self.legs.cross(leg, field, Some(band), &mut self.outer.nodes, &mut self.integrals)?;
        }
        self.pass_on((band, terms), seconds, spins, integrals);
        Ok(())
    }

    /// Neighbouring members often span little of the band, and can then follow a shorter polynomial of their own.
    fn pass_on(&mut self, (band, terms): (Band, usize), seconds: f64, spins: &mut [Spin], integrals: &mut Integrals) {
        const NEIGHBOURS: usize = 16;
        let Self { outer, local, legs: Legs { problem, .. }, .. } = self;
        let (instructions, parameters) = (problem.settings.instructions, problem.timeline.parameters());
        let fit = |parameter: usize| {
            let of_nodes: Vec<_> = self.integrals[parameter..].iter().step_by(parameters).copied().collect();
            let acts = of_nodes.iter().any(|integral| *integral != [Lanes::ZERO; 3]);
            acts.then(|| (parameter, outer.fit_integral(instructions, &of_nodes)))
        };
        let acting: Vec<_> = (0..parameters).filter_map(fit).collect();
        outer.fit(instructions);
        for (index, spins) in spins.chunks_mut(NEIGHBOURS).enumerate() {
            let (part, groups) = (band.around(spins), spins.len());
            let pays = |&own: &usize| own.div_ceil(LANES) * terms + own * own / 8 + groups * own < groups * terms;
            let is_local = part.terms(seconds).filter(pays).map(|own| local.prepare(part, own)).is_some();
            for (parameter, series) in &acting {
                let own = integrals[index * NEIGHBOURS * parameters + parameter..].iter_mut().step_by(parameters);
                let own = &mut own.take(groups).collect::<Vec<_>>();
                if is_local {
                    let mut of_nodes = vec![[Lanes::ZERO; 3]; local.nodes.len()];
                    outer.apply_integral(instructions, series, &local.nodes, &mut Vec::from_iter(&mut of_nodes));
                    local.apply_integral(instructions, &local.fit_integral(instructions, &of_nodes), spins, own);
                } else {
                    outer.apply_integral(instructions, series, spins, own);
                }
            }
            if is_local {
                outer.apply::<true>(instructions, &mut local.nodes);
                local.pass_on::<false>(instructions, spins);
            } else {
                outer.apply::<false>(instructions, spins);
            }
        }
    }
}

impl Legs<'_> {
    fn cross(
        &mut self,
        leg: &Leg,
        field: usize,
        band: Option<Band>,
        spins: &mut [Spin],
        integrals: &mut Integrals,
    ) -> Result<()> {
        let Some(panel) = leg.span.panel.map(|panel| &self.panels.panels[panel]) else {
            return self.cross_exactly(leg, field, spins);
        };
        let (instructions, steps) = (self.problem.settings.instructions, leg.steps * self.level);
        if !integrals.is_empty() {
            let cells = Quadrature::cells(leg.steps) * self.level;
            self.quadrature.cross(
                instructions,
                (panel, &panel.tracks[field]),
                [leg.span.from, leg.span.to],
                cells,
                (spins, integrals),
            );
            return Ok(());
        }
        let mut tape = Tape::new(instructions, (panel, &panel.tracks[field]), &leg.span, steps, &mut self.tables);
        let Some((band, terms, runs)) = band.and_then(|band| cheapest_runs(band, leg, steps, spins.len())) else {
            tape.play(steps, spins);
            return Ok(());
        };
        self.inner.prepare(band, terms);
        for run in 0..runs {
            tape.play(steps * (run + 1) / runs - steps * run / runs, &mut self.inner.nodes);
            self.inner.pass_on::<false>(instructions, spins);
        }
        Ok(())
    }

    fn cross_exactly(&mut self, leg: &Leg, field: usize, spins: &mut [Spin]) -> Result<()> {
        let (timeline, half_length) = (&self.problem.timeline, leg.span.length() / 2.0);
        timeline.fields(&timeline.pieces[leg.span.piece], leg.span.from, &mut self.fields)?;
        let field = self.problem.part.structure.fields[field].of(&self.fields) * half_length;
        vectorised!(self.problem.settings.instructions, simd => {
            for spin in spins {
                for at in registers(simd) {
                    let (offset, scale) = (spin.offset.load(at), spin.rf_scale.load(at));
                    let step = Quaternion::exp([scale * field.re, scale * field.im, offset * half_length]);
                    (step * Quaternion::load(at, &spin.turn)).store(at, &mut spin.turn);
                }
            }
        });
        Ok(())
    }
}

/// The terms, and the number of runs to cut a leg's steps into, if interpolating them beats stepping every group.
fn cheapest_runs(band: Band, leg: &Leg, steps: usize, groups: usize) -> Option<(Band, usize, usize)> {
    let option = |sets: usize| {
        let longest = (band.reach(sets * LANES) / leg.span.length() * steps as f64) as usize;
        let runs = (longest > 0).then(|| steps.div_ceil(longest))?;
        let cost = (steps * sets) as f64 + runs as f64 * Interpolator::cost(sets * LANES, groups);
        (cost < (steps * groups) as f64).then_some((cost, sets * LANES, runs))
    };
    let (_, terms, runs) = (1..groups.min(4)).filter_map(option).min_by(|a, b| a.0.total_cmp(&b.0))?;
    Some((band, terms, runs))
}
