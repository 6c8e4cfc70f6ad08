//! The propagators that some members need, each made once.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use faer::MatRef;
use num_complex::Complex64;
use rayon::prelude::*;

use crate::Result;
use crate::propagate::{Propagators, Setting, Table};
use crate::sample::Member;
use crate::sequence::Timeline;
use crate::sequence::program::{Excerpt, Program};
use crate::simulation::Simulation;
use crate::simulation::progress::Progress;
use crate::space::hilbert::Eigenbasis;

/// The bytes of propagators that are kept in case they are met again.
const KEPT_BYTES: usize = 1 << 29;

pub(super) struct Tables<'a> {
    pub(super) program: &'a Program,
    timelines: &'a [Timeline<'a>],
    propagators: Propagators<'a>,
    /// The error that each excerpt may have.
    allowed: &'a [f64],
    pub(super) progress: &'a Progress<'a>,
    store: Mutex<Store>,
}

/// A table is found by its whole list of settings. So it is the same whether it was kept or is made again, and results
/// do not depend on the order in which threads ask.
#[derive(Default)]
struct Store {
    kept: HashMap<(usize, Vec<[u64; 3]>), Arc<Table>>,
    bytes: usize,
    /// The largest error of each excerpt.
    errors: Vec<f64>,
    steps: u64,
}

/// The propagators of one member: its own place in some tables, and those of the member that it is a slice of.
#[derive(Clone, Copy)]
pub(super) struct Lookup<'a> {
    pub(super) tables: &'a HashMap<usize, Arc<Table>>,
    pub(super) place: usize,
    pub(super) outer: Option<&'a Lookup<'a>>,
}

impl<'a> Tables<'a> {
    pub(super) fn new(
        simulation: &Simulation<'a>,
        basis: &'a Eigenbasis,
        (program, timelines): (&'a Program, &'a [Timeline<'a>]),
        allowed: &'a [f64],
        progress: &'a Progress<'a>,
    ) -> Self {
        let propagators =
            Propagators::new(basis, simulation.instructions, simulation.step_budget, simulation.cancellation);
        let store = Mutex::new(Store { errors: vec![0.0; allowed.len()], ..Store::default() });
        Self { program, timelines, propagators, allowed, progress, store }
    }

    /// The table of each play for these members. That is a `share` of the whole run.
    pub(super) fn fetch(&self, plays: &[usize], members: &[Member], share: f64) -> Result<HashMap<usize, Arc<Table>>> {
        plays.par_iter().map(|&play| Ok((play, self.table(play, members, share / plays.len() as f64)?))).collect()
    }

    /// The largest error of each excerpt, and the steps that were taken.
    pub(super) fn into_tally(self) -> (Vec<f64>, u64) {
        let store = self.store.into_inner().unwrap_or_else(PoisonError::into_inner);
        (store.errors, store.steps)
    }

    fn table(&self, play: usize, members: &[Member], share: f64) -> Result<Arc<Table>> {
        let (index, gradient) = (self.program.plays[play].excerpt, self.program.plays[play].gradient);
        let excerpt = &self.program.excerpts[index];
        let setting = |member: &Member| Setting {
            offset: if excerpt.duration() > 0.0 { member.offset } else { 0.0 },
            rf_scale: member.rf_scale,
            shift: gradient.dot(&member.position) + 0.0,
        };
        let settings: Vec<_> = members.iter().map(setting).collect();
        let key = (index, settings.iter().map(|own| [own.offset, own.rf_scale, own.shift].map(f64::to_bits)).collect());
        let lock = || self.store.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(table) = lock().kept.get(&key) {
            self.progress.add(share);
            return Ok(Arc::clone(table));
        }
        let table = Arc::new(match excerpt {
            Excerpt::Ideal(angles) => {
                self.propagators.of_rotation(angles, &settings).inspect(|_| self.progress.add(share))
            }
            Excerpt::Timed { element, from, to } => {
                let (span, report) =
                    ((&self.timelines[*element], [*from, *to]), |done| self.progress.add(done * share));
                self.propagators.of_span(span, &settings, self.allowed[index], &report)
            }
        }?);
        let (mut store, bytes) = (lock(), table.matrices.bytes() + 2 * size_of_val(&settings[..]));
        if store.bytes + bytes > KEPT_BYTES {
            (store.kept, store.bytes) = Default::default();
        }
        if store.kept.insert(key, Arc::clone(&table)).is_none() {
            store.bytes += bytes;
            store.steps += table.steps;
        }
        store.errors[index] = store.errors[index].max(table.error);
        Ok(table)
    }
}

impl<'a> Lookup<'a> {
    pub(super) fn propagator(&self, play: usize) -> MatRef<'a, Complex64> {
        match self.tables.get(&play) {
            Some(table) => table.matrices.matrix(table.places[self.place]),
            None => self.outer.expect("a play is fetched as soon as its axes have positions").propagator(play),
        }
    }
}
