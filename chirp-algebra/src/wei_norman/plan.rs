//! How to solve Ξ·x = v cheaply, worked out from where the factors have entries.
//!
//! Ξ itself is nearly full. Seen from *frame* m, with the first m factors taken off both sides, each column has
//! passed through only the factors between itself and m, and the matrix is much sparser.
//!
//! Where the last operators form a subalgebra, the unknowns before them do not depend on theirs. Those are solved
//! first, as one *stage*, and what remains is the same problem within the subalgebra. With lowering, diagonal and
//! raising operators in that order, this gives Riccati equations followed by linear ones, with no division
//! (Charzyński and Kuś, J. Phys. A 46, 265208, 2013).

use std::ops::Range;

use super::exponential::Exponential;
use crate::lie::Structure;

/// A set of operators, as bits.
type Set = u64;

/// The cost of a division, in multiplications.
const DIVISION: usize = 4;

pub(super) struct Stage {
    pub(super) unknowns: Range<usize>,
    /// The factors from the first unknown's up to this one are taken off.
    pub(super) frame: usize,
    /// The diagonal blocks of a block-triangular form, in the order of solution, each as its pivots in order.
    pub(super) blocks: Vec<Vec<usize>>,
    /// An estimate of the multiplications.
    pub(super) cost: usize,
}

impl Stage {
    /// The factors that a column passes through, in order, each with whether it is inverted.
    pub(super) fn path(&self, column: usize) -> impl Iterator<Item = (usize, bool)> + use<> {
        let earlier = (self.frame..column).rev().map(|factor| (factor, false));
        earlier.chain((column + 1..self.frame).map(|factor| (factor, true)))
    }
}

pub(super) fn stages(structure: &Structure, factors: &[Exponential]) -> Vec<Stage> {
    let size = structure.dimension();
    let patterns: Vec<_> = factors.iter().map(|factor| Pattern::new(factor, size)).collect();
    let is_closed = |first: &usize| patterns[*first..].iter().all(|pattern| pattern.keeps(set(*first..size)));
    let (mut stages, mut first) = (Vec::new(), 0);
    // A subalgebra that starts past the middle saves less than a frame in the middle does.
    while let Some(next) = (first + 1..=(first + size) / 2).find(is_closed) {
        stages.push(stage(&patterns, first..next, next));
        first = next;
    }
    stages.extend((first..size).map(|frame| stage(&patterns, first..size, frame)).min_by_key(|stage| stage.cost));
    stages
}

fn set(members: impl IntoIterator<Item = usize>) -> Set {
    members.into_iter().fold(0, |set, member| set | 1 << member)
}

fn members(mut set: Set) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let member = (set != 0).then_some(set.trailing_zeros() as usize)?;
        set &= set - 1;
        Some(member)
    })
}

fn count(set: Set) -> usize {
    set.count_ones() as usize
}

/// Where a factor has entries. Its inverse has them in the same places.
struct Pattern {
    columns: Vec<Set>,
    /// The columns that are not those of the identity.
    moved: Set,
}

impl Pattern {
    fn new(factor: &Exponential, size: usize) -> Self {
        let mut pattern = Self { columns: vec![0; size], moved: 0 };
        for (mode, entries) in factor {
            for &(row, column, _) in entries {
                pattern.columns[column] |= 1 << row;
                pattern.moved |= Set::from(*mode != Default::default()) << column;
            }
        }
        pattern
    }

    fn keeps(&self, operators: Set) -> bool {
        self.apply(operators, &mut 0) == operators
    }

    fn apply(&self, vector: Set, cost: &mut usize) -> Set {
        members(vector & self.moved).fold(vector, |image, column| {
            *cost += count(self.columns[column]);
            image | self.columns[column]
        })
    }
}

fn stage(patterns: &[Pattern], unknowns: Range<usize>, frame: usize) -> Stage {
    let mut stage = Stage { unknowns: unknowns.clone(), frame, blocks: Vec::new(), cost: 0 };
    for pattern in &patterns[unknowns.start..frame] {
        pattern.apply(set(unknowns.start..patterns.len()), &mut stage.cost);
    }
    let mut columns = vec![0; patterns.len()];
    for column in unknowns.clone() {
        let path = stage.path(column);
        columns[column] = path.fold(1 << column, |vector, (factor, _)| patterns[factor].apply(vector, &mut stage.cost));
        stage.cost += count(columns[column]);
    }
    let blocks = blocks(&columns, set(unknowns));
    stage.blocks = blocks.into_iter().map(|block| pivots(&columns, block, &mut stage.cost)).collect();
    stage
}

/// The sets of unknowns that depend on each other, each before those that depend on it.
fn blocks(columns: &[Set], unknowns: Set) -> Vec<Set> {
    let mut dependants: Vec<_> = columns.iter().map(|column| column & unknowns).collect();
    for through in members(unknowns) {
        for unknown in members(unknowns) {
            if dependants[unknown] >> through & 1 == 1 {
                dependants[unknown] |= dependants[through];
            }
        }
    }
    let mut order: Vec<_> = members(unknowns).collect();
    order.sort_by_key(|&unknown| (std::cmp::Reverse(count(dependants[unknown])), dependants[unknown]));
    order.chunk_by(|&a, &b| dependants[a] == dependants[b]).map(|block| set(block.iter().copied())).collect()
}

/// The order of Markowitz (Management Science 3, 255, 1957): each time, the diagonal entry that changes the fewest
/// others. All are 1 at g = 0.
fn pivots(columns: &[Set], mut block: Set, cost: &mut usize) -> Vec<usize> {
    let mut columns = columns.to_vec();
    let mut rows = vec![0; columns.len()];
    for column in members(block) {
        members(columns[column] & block).for_each(|row| rows[row] |= 1 << column);
    }
    let mut pivots = Vec::new();
    let changes = |row: Set, column: Set, block: Set| (count(row & block) - 1) * (count(column & block) - 1);
    while let Some(pivot) = members(block).min_by_key(|&k| changes(rows[k], columns[k], block)) {
        block &= !(1 << pivot);
        let (row, column) = (rows[pivot] & block, columns[pivot] & block);
        members(row).for_each(|other| columns[other] |= column);
        members(column).for_each(|other| rows[other] |= row);
        if column != 0 {
            *cost += DIVISION + count(column) * (count(row) + 1);
        }
        pivots.push(pivot);
    }
    pivots
}
