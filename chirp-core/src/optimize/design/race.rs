//! Searches from several starts, by successive halving (Jamieson and Talwalkar, AISTATS 2016).

use super::descent::Descent;
use super::starts::Start;
use super::trials::Trials;

/// The iterations of each search in the first round. Each round has twice as many as the last. With 4, two of the three
/// one-spin examples take a fifth more evaluations.
const FIRST_ROUND: usize = 8;

/// Runs until the trials stop it, or the winner has converged.
///
/// If a fidelity is asked for and the winner falls short, those that were dropped go on, the last dropped first.
pub(super) fn race(trials: &Trials<'_>, starts: impl Iterator<Item = Start>) {
    let starts = starts.take_while(|_| !trials.has_stopped());
    let mut field: Vec<_> =
        starts.map(|start| Descent::new(trials, trials.encode(&start.points), start.signs)).collect();
    let (mut racing, mut iterations) = (field.len(), FIRST_ROUND);
    let rank = |racers: &mut [Descent<'_>]| racers.sort_by(|a, b| a.cost().total_cmp(&b.cost()));
    rank(&mut field);
    while racing > 1 {
        field[..racing].iter_mut().for_each(|descent| descent.advance(iterations));
        rank(&mut field[..racing]);
        (racing, iterations) = (racing.div_ceil(2), 2 * iterations);
    }
    for descent in field.iter_mut().filter(|descent| !descent.has_converged()) {
        descent.advance(usize::MAX);
        if trials.limits.fidelity.is_none() {
            return;
        }
    }
}
