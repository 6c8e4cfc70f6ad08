//! The states to start from, and what to read from them.

use crate::simd::{LANES, Lanes};

/// A member's state is a run of *columns*, each an operator over the working basis: its real parts and then, if the
/// task is complex, its imaginary parts. Only the first column is fed by relaxation. With derivatives, the whole run
/// is followed by its derivative by each parameter.
#[derive(Clone, Debug, Default)]
pub(crate) struct Task {
    pub(crate) is_complex: bool,
    pub(crate) initial: Vec<f64>,
    /// A bound on the norm of the run of columns, which errors are measured against.
    pub(crate) size: f64,
    /// Sparse linear functions of the run of columns.
    pub(crate) probes: Vec<Vec<(usize, f64)>>,
}

impl Task {
    /// The value of each probe for one group's state, and then for each of its derivatives.
    #[inline]
    pub(crate) fn read<'a>(&'a self, state: &'a [Lanes]) -> impl Iterator<Item = [f64; LANES]> + 'a {
        state.chunks_exact(self.initial.len()).flat_map(move |run| {
            let add = move |sum: [f64; LANES], &(at, weight): &(usize, f64)| {
                std::array::from_fn(|k| sum[k] + weight * run[at].0[k])
            };
            self.probes.iter().map(move |probe| probe.iter().fold([0.0; LANES], add))
        })
    }
}
