//! Timing by the best of several runs, which other work on the machine disturbs least.

use std::time::{Duration, Instant};

const LEAST_RUNS: usize = 3;
const LEAST_TIME: Duration = Duration::from_millis(500);
/// A run this long averages out disturbances by itself.
const LONG_RUN: Duration = Duration::from_secs(5);

/// The seconds that the fastest run took, and the last result.
pub(crate) fn best_of<T, E>(mut run: impl FnMut() -> Result<T, E>) -> Result<(f64, T), E> {
    let (start, mut best, mut runs) = (Instant::now(), Duration::MAX, 0);
    loop {
        let before = Instant::now();
        let result = run()?;
        (best, runs) = (best.min(before.elapsed()), runs + 1);
        if (runs >= LEAST_RUNS && start.elapsed() >= LEAST_TIME) || best >= LONG_RUN {
            return Ok((best.as_secs_f64(), result));
        }
    }
}

/// Three figures and a unit.
pub(crate) fn readable(seconds: f64) -> String {
    let (value, unit) = match seconds {
        ..1e-3 => (seconds * 1e6, "µs"),
        ..1.0 => (seconds * 1e3, "ms"),
        _ => (seconds, "s"),
    };
    format!("{value:.*} {unit}", usize::from(value < 100.0) + usize::from(value < 10.0))
}
