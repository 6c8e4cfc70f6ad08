//! The product states of coupled spins, in blocks of equal total z for each channel.

use std::collections::BTreeMap;
use std::ops::Range;

use chirp_algebra::tables::{Product, tensor_matrix};
use num_complex::Complex64;

use super::rotation::Su2;
use crate::model::{GroupSpin, Products, SpinGroup};

/// The row, column and value of entries of a matrix. A place may come more than once.
pub(crate) type Entries = Vec<(usize, usize, Complex64)>;

/// States that free evolution mixes only with each other.
#[derive(Clone, Debug)]
pub(crate) struct Block {
    pub(crate) states: Range<usize>,
    /// Fz of each channel.
    pub(crate) total_z: Vec<f64>,
}

pub(crate) struct States {
    pub(crate) group: SpinGroup,
    pub(crate) blocks: Vec<Block>,
    /// The block of each state.
    pub(crate) block_of: Vec<usize>,
    /// For each state, a number whose digits are the levels of its spins, counted down from m = s.
    codes: Vec<usize>,
    /// The state with each code.
    by_code: Vec<usize>,
    /// The value of each spin's digit.
    strides: Vec<usize>,
    /// The digits of each state.
    digits: Vec<u8>,
}

impl States {
    pub(crate) fn new(group: SpinGroup) -> Self {
        let stride = |place: usize| group.spins[place + 1..].iter().map(GroupSpin::levels).product();
        let strides: Vec<usize> = (0..group.spins.len()).map(stride).collect();
        let count = group.levels() as usize;
        let mut by_total = BTreeMap::<Vec<i32>, Vec<usize>>::new();
        for code in 0..count {
            let mut twice_z = vec![0; group.channels()];
            for (spin, stride) in group.spins.iter().zip(&strides) {
                twice_z[spin.channel] += spin.twice_spin as i32 - 2 * (code / stride % spin.levels()) as i32;
            }
            by_total.entry(twice_z).or_default().push(code);
        }
        let (mut blocks, mut block_of, mut codes, mut by_code) = (vec![], vec![], vec![], vec![0; count]);
        for (twice_z, members) in by_total {
            block_of.extend(members.iter().map(|_| blocks.len()));
            let total_z = twice_z.into_iter().map(|twice| f64::from(twice) / 2.0).collect();
            blocks.push(Block { states: codes.len()..codes.len() + members.len(), total_z });
            codes.extend(members);
        }
        codes.iter().enumerate().for_each(|(state, &code)| by_code[code] = state);
        let digits_of = |&code: &usize| {
            group.spins.iter().zip(&strides).map(move |(spin, stride)| (code / stride % spin.levels()) as u8)
        };
        let digits = codes.iter().flat_map(digits_of).collect();
        Self { group, blocks, block_of, codes, by_code, strides, digits }
    }

    pub(crate) fn count(&self) -> usize {
        self.codes.len()
    }

    /// The level of one spin in a state, counted down from m = s.
    pub(crate) fn level(&self, state: usize, spin: usize) -> usize {
        self.digits[state * self.strides.len() + spin].into()
    }

    /// The state that differs only in one spin's level.
    pub(crate) fn with_level(&self, state: usize, spin: usize, level: usize) -> usize {
        let stride = self.strides[spin];
        self.by_code[self.codes[state] - self.level(state, spin) * stride + level * stride]
    }

    /// What I⁻, Iz or I⁺ of one spin makes of a state, for a `change` in m of −1, 0 or 1: another, and a factor.
    pub(crate) fn ladder(&self, state: usize, spin: usize, change: i32) -> Option<(usize, f64)> {
        let (level, s) = (self.level(state, spin), self.group.spins[spin].quantum_number());
        let m = s - level as f64;
        let factor = if change == 0 { m } else { (s * (s + 1.0) - m * (m + f64::from(change))).sqrt() };
        (factor != 0.0).then(|| (self.with_level(state, spin, (level as i32 - change) as usize), factor))
    }

    /// The same for the product of such operators on two spins, of which the second acts first.
    pub(crate) fn ladders(&self, state: usize, spins: [usize; 2], changes: [i32; 2]) -> Option<(usize, f64)> {
        let (between, second) = self.ladder(state, spins[1], changes[1])?;
        self.ladder(between, spins[0], changes[0]).map(|(image, first)| (image, first * second))
    }

    /// Visits the row and the value, in rad/s, of each term in one column of the Hamiltonian of free evolution.
    pub(crate) fn hamiltonian_column(&self, state: usize, mut visit: impl FnMut(usize, f64)) {
        for (place, spin) in self.group.spins.iter().enumerate() {
            visit(state, spin.offset * (spin.quantum_number() - self.level(state, place) as f64));
        }
        for interaction in &self.group.interactions {
            let terms = [([0, 0], 1.0), ([1, -1], 0.5), ([-1, 1], 0.5)];
            for &(changes, weight) in &terms[..if interaction.is_isotropic { 3 } else { 1 }] {
                if let Some((row, factor)) = self.ladders(state, interaction.spins, changes) {
                    visit(row, interaction.strength * weight * factor);
                }
            }
        }
    }

    /// The matrix of an operator, after a rotation of each channel's spins if any are given.
    ///
    /// Terms on spins that the group lacks are left out.
    pub(crate) fn operator(&self, operator: &Products, rotations: Option<&[Su2]>) -> Entries {
        let mut entries = Entries::new();
        for (product, coefficient) in operator {
            let Some(factors) = self.factors(product, rotations) else { continue };
            let scale = coefficient * 2_f64.powi(factors.len() as i32 - 1);
            let mut term: Entries = (0..self.count()).map(|state| (state, state, scale)).collect();
            for (spin, factor) in &factors {
                let images = |&(row, column, value): &(usize, usize, Complex64)| {
                    let acting = factor.iter().filter(move |entry| entry.1 == self.level(row, *spin));
                    acting.map(move |&(level, _, weight)| (self.with_level(row, *spin, level), column, value * weight))
                };
                term = term.iter().flat_map(images).collect();
            }
            entries.append(&mut term);
        }
        entries
    }

    /// The place of each factor's spin, and its matrix.
    fn factors(&self, product: &Product, rotations: Option<&[Su2]>) -> Option<Vec<(usize, Entries)>> {
        let factor = |&(index, tensor): &(usize, _)| {
            let place = self.group.place_of(index)?;
            let GroupSpin { twice_spin, channel, .. } = self.group.spins[place];
            let matrix = tensor_matrix(twice_spin, tensor);
            Some((place, rotations.map_or_else(|| matrix.clone(), |all| all[channel].conjugate(twice_spin, &matrix))))
        };
        product.0.iter().map(factor).collect()
    }
}
