//! A dense matrix for each block of the derivation, and their action on the state.

use chirp_algebra::tables::Block;
use fearless_simd::Simd;

use super::Liouville;
use crate::Scalar;
use crate::model::{Factor, Polynomial, Representation};
use crate::simd::{InstructionSet, Lanes, Register, Vector, registers, vectorised};
use crate::space::quaternion::Quaternion;

/// From this many terms on, the polynomial of a large rotation cancels badly, so a quarter of it is taken instead.
const LONG_POLYNOMIAL: usize = 9;

pub(crate) struct Matrices<'a> {
    space: Liouville<'a>,
    /// Each matrix by rows, in the order of the tables: the coefficients of a generated sweep.
    pub(crate) entries: Vec<Lanes>,
    /// Where each cluster's first matrix starts.
    starts: Vec<usize>,
    work: Vec<Lanes>,
}

impl<'a> Matrices<'a> {
    /// Identity matrices.
    pub(crate) fn new(space: Liouville<'a>) -> Self {
        let (mut entries, mut starts, mut largest) = (Vec::new(), Vec::new(), 0);
        for cluster in &space.part.generators().clusters {
            starts.push(entries.len());
            for size in cluster.blocks.iter().map(|block| block.size) {
                entries.extend((0..size * size).map(|index| Lanes::splat(f64::from(index % (size + 1) == 0))));
                largest = largest.max(size);
            }
        }
        Self { space, entries, starts, work: vec![Lanes::ZERO; largest * largest] }
    }

    /// A cluster's blocks, each with the start of its matrix.
    #[inline(always)]
    pub(crate) fn blocks(&self, cluster: usize) -> impl Iterator<Item = (&'a Block, usize)> + use<'a> {
        let mut next = self.starts[cluster];
        self.space.part.generators().clusters[cluster].blocks.iter().map(move |block| {
            let start = next;
            next += block.size * block.size;
            (block, start)
        })
    }

    /// Sets a factor's matrices to a rotation.
    #[inline(always)]
    pub(crate) fn set_rotation<S: Simd>(&mut self, simd: S, factor: &Factor, rotation: &[Lanes; 4]) {
        let mut start = self.starts[factor.cluster];
        for representation in &factor.representations {
            match representation {
                Representation::Vector(positions) => {
                    let out = &mut self.entries[start..start + 9];
                    for at in registers(simd) {
                        let matrix = Quaternion::load(at, rotation).matrix();
                        for row in 0..3 {
                            for column in 0..3 {
                                out[3 * positions[row] + positions[column]].store(at, matrix[row][column]);
                            }
                        }
                    }
                    start += 9;
                }
                Representation::Polynomial(polynomial) => {
                    let out = &mut self.entries[start..start + polynomial.size.pow(2)];
                    rotation_matrix(self.space.instructions, polynomial, rotation, out, &mut self.work);
                    start += out.len();
                }
            }
        }
    }

    /// Applies every factor's matrices to one group's state.
    pub(crate) fn rotate(&mut self, state: &mut [Lanes]) {
        for factor in &self.space.part.structure.factors {
            self.apply(factor.cluster, state);
        }
    }

    /// Applies one cluster's matrices to one group's state.
    #[inline(never)]
    pub(crate) fn apply(&mut self, cluster: usize, state: &mut [Lanes]) {
        if self.space.cancellation.is_requested() {
            return;
        }
        let dimension = self.space.part.generators().dimension;
        vectorised!(self.space.instructions, simd => {
            for (block, start) in self.blocks(cluster) {
                let matrix = &self.entries[start..start + block.size * block.size];
                for vector in state.chunks_exact_mut(dimension) {
                    match block.size {
                        2 => mix::<_, 2>(simd, matrix, &block.places, vector),
                        3 => mix::<_, 3>(simd, matrix, &block.places, vector),
                        4 => mix::<_, 4>(simd, matrix, &block.places, vector),
                        size => mix_large(simd, matrix, &block.places, vector, &mut self.work[..size]),
                    }
                }
            }
        });
    }
}

/// Multiplies each place by a matrix small enough to stay in registers.
#[inline(always)]
fn mix<S: Simd, const N: usize>(simd: S, matrix: &[Lanes], places: &[u32], vector: &mut [Lanes]) {
    // Few enough places that their lanes stay in the first-level cache from one register to the next.
    const PLACES_AT_ONCE: usize = 16;
    for places in places.as_chunks::<N>().0.chunks(PLACES_AT_ONCE) {
        for at in registers(simd) {
            let mut rows = [[at.splat(0.0); N]; N];
            for index in 0..N * N {
                rows[index / N][index % N] = matrix[index].load(at);
            }
            for &place in places {
                let mut old = [at.splat(0.0); N];
                for k in 0..N {
                    old[k] = vector[place[k] as usize].load(at);
                }
                for row in 0..N {
                    let mut sum = rows[row][0] * old[0];
                    for k in 1..N {
                        sum = rows[row][k].mul_add(old[k], sum);
                    }
                    vector[place[row] as usize].store(at, sum);
                }
            }
        }
    }
}

#[inline(always)]
fn mix_large<S: Simd>(simd: S, matrix: &[Lanes], places: &[u32], vector: &mut [Lanes], old: &mut [Lanes]) {
    for place in places.chunks_exact(old.len()) {
        for (old, &index) in old.iter_mut().zip(place) {
            *old = vector[index as usize];
        }
        for (row, &index) in matrix.chunks_exact(old.len()).zip(place) {
            let mut sum = Lanes::ZERO;
            for (entry, old) in row.iter().zip(&*old) {
                for at in registers(simd) {
                    sum.store(at, entry.load(at).mul_add(old.load(at), sum.load(at)));
                }
            }
            vector[index as usize] = sum;
        }
    }
}

/// Evaluates a representation's polynomial by Horner's rule.
#[inline(never)]
fn rotation_matrix(
    instructions: InstructionSet,
    polynomial: &Polynomial,
    rotation: &[Lanes; 4],
    out: &mut [Lanes],
    work: &mut [Lanes],
) {
    let Polynomial { size, generators, series } = polynomial;
    let (size, work) = (*size, &mut work[..out.len()]);
    let halvings = if series.len() >= LONG_POLYNOMIAL && series.len() % 2 == 1 { 2 } else { 0 };
    vectorised!(instructions, simd => {
        for at in registers(simd) {
            let mut rotation = Quaternion::load(at, rotation);
            for _ in 0..halvings {
                rotation = rotation.halved();
            }
            move_out(at, out, work);
            for (from_top, series) in series.iter().rev().enumerate() {
                move_out(at, out, work);
                for &(axis, row, column, value) in generators {
                    add_row(at, &mut out[row * size..][..size], rotation.v[axis] * value, &work[column * size..]);
                }
                let mut coefficient = at.splat(0.0);
                for &term in series.iter().rev() {
                    coefficient = coefficient * rotation.sine_squared() + term;
                }
                let coefficient = if from_top % 2 == 1 { coefficient * rotation.w } else { coefficient };
                for diagonal in out.iter_mut().step_by(size + 1) {
                    diagonal.store(at, diagonal.load(at) + coefficient);
                }
            }
            for _ in 0..halvings {
                move_out(at, out, work);
                for (index, entry) in work.iter().enumerate() {
                    add_row(at, &mut out[index / size * size..][..size], entry.load(at), &work[index % size * size..]);
                }
            }
        }
    });
}

/// Leaves zeros behind.
#[inline(always)]
fn move_out<S: Simd>(at: Register<S>, from: &mut [Lanes], to: &mut [Lanes]) {
    for (from, to) in from.iter_mut().zip(to) {
        to.store(at, from.load(at));
        from.store(at, at.splat(0.0));
    }
}

#[inline(always)]
fn add_row<S: Simd>(at: Register<S>, target: &mut [Lanes], weight: Vector<S>, source: &[Lanes]) {
    for (target, source) in target.iter_mut().zip(source) {
        target.store(at, weight.mul_add(source.load(at), target.load(at)));
    }
}
