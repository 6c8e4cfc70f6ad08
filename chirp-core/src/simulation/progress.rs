//! Telling a caller how much of a run is done.

use std::sync::Mutex;

/// The least gain that is worth a report.
const LEAST_GAIN: f64 = 1e-3;

pub(super) struct Progress<'a> {
    report: Option<&'a (dyn Fn(f64) + Sync)>,
    /// The fraction that is done, and the one that was last reported.
    fractions: Mutex<[f64; 2]>,
}

impl<'a> Progress<'a> {
    pub(super) fn new(report: Option<&'a (dyn Fn(f64) + Sync)>) -> Self {
        Self { report, fractions: Mutex::default() }
    }

    /// Counts a further fraction of the whole as done.
    pub(super) fn add(&self, fraction: f64) {
        let Some((report, Ok(mut fractions))) = self.report.map(|report| (report, self.fractions.lock())) else {
            return;
        };
        let [done, reported] = &mut *fractions;
        *done += fraction;
        if *done >= *reported + LEAST_GAIN && *done < 1.0 - LEAST_GAIN {
            *reported = *done;
            report(*done);
        }
    }

    /// For a part of the run that is a `share` of it, and reports its own fraction.
    pub(super) fn part(&self, share: f64) -> impl Fn(f64) + Sync {
        let reported = Mutex::new(0.0);
        move |fraction| {
            if let Ok(mut reported) = reported.lock() {
                self.add(share * (fraction - std::mem::replace(&mut *reported, fraction)));
            }
        }
    }

    pub(super) fn finish(&self) {
        self.report.inspect(|report| report(1.0));
    }
}
