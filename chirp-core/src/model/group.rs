//! Coupled spins as a Hamiltonian, with no basis of operators.

use chirp_algebra::tables::{MAX_TWICE_SPIN, Product};

use super::products::Products;

/// Spins that are joined by couplings.
#[derive(Clone, Debug)]
pub(crate) struct SpinGroup {
    pub(crate) spins: Vec<GroupSpin>,
    pub(crate) interactions: Vec<Interaction>,
    /// The gyromagnetic ratio of each channel's nucleus, over that of channel 0.
    pub(crate) relative_ratios: Vec<f64>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct GroupSpin {
    /// Its index in the model.
    pub(crate) index: usize,
    /// The index in the model of the first spin that it is equivalent to, which may be itself.
    pub(crate) first_equivalent: usize,
    pub(crate) twice_spin: u32,
    pub(crate) channel: usize,
    /// In rad/s.
    pub(crate) offset: f64,
    /// 1/T1 and 1/T2.
    pub(crate) relaxation_rates: [f64; 2],
}

/// strength·I·S if it is isotropic, and otherwise strength·Iz·Sz. A quadrupole has the same spin twice.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Interaction {
    /// By their places in the group.
    pub(crate) spins: [usize; 2],
    /// In rad/s.
    pub(crate) strength: f64,
    pub(crate) is_isotropic: bool,
}

impl GroupSpin {
    pub(crate) fn quantum_number(&self) -> f64 {
        f64::from(self.twice_spin) / 2.0
    }

    pub(crate) fn levels(&self) -> usize {
        self.twice_spin as usize + 1
    }
}

impl SpinGroup {
    /// The dimension of its Hilbert space. It is a float because it can overflow.
    pub(crate) fn levels(&self) -> f64 {
        self.spins.iter().map(|spin| spin.levels() as f64).product()
    }

    pub(crate) fn channels(&self) -> usize {
        self.relative_ratios.len()
    }

    pub(crate) fn relaxes(&self) -> bool {
        self.spins.iter().any(|spin| spin.relaxation_rates != [0.0; 2])
    }

    /// The most that any coherence feels a gradient, as a multiple of what a spin of channel 0 does.
    pub(crate) fn highest_order(&self) -> f64 {
        self.spins.iter().map(|spin| f64::from(spin.twice_spin) * self.relative_ratios[spin.channel].abs()).sum()
    }

    /// What a member's `offset` and a gradient's `shift`, both of channel 0, add to the offsets of each channel.
    pub(crate) fn shifts(&self, offset: f64, shift: f64) -> impl Iterator<Item = f64> {
        self.relative_ratios.iter().enumerate().map(move |(own, ratio)| f64::from(own == 0) * offset + ratio * shift)
    }

    /// The place in the group of the model's spin of this index.
    pub(crate) fn place_of(&self, index: usize) -> Option<usize> {
        self.spins.binary_search_by_key(&index, |spin| spin.index).ok()
    }

    /// A bound on the norm of the interactions, in rad/s.
    pub(crate) fn interaction_norm(&self) -> f64 {
        let norm = |interaction: &Interaction| {
            let [first, second] = interaction.spins.map(|place| self.spins[place].quantum_number());
            interaction.strength.abs() * (first * second + f64::from(interaction.is_isotropic) * first.min(second))
        };
        self.interactions.iter().map(norm).sum()
    }

    /// The terms of an operator that lie wholly within the group.
    pub(crate) fn share_of(&self, operator: &Products) -> Products {
        let is_within = |product: &Product| product.0.iter().all(|factor| self.place_of(factor.0).is_some());
        operator.iter().filter(|(product, _)| !product.0.is_empty() && is_within(product)).cloned().collect()
    }

    /// The sets of equivalent spins that can stand as one, each as its first spin and their number.
    ///
    /// That holds if the Hamiltonian and these `operators` are linear in the sum of their spins.
    pub(crate) fn composites(&self, operators: &[&Products]) -> Vec<(usize, usize)> {
        let is_linear = |first: usize, product: &Product| {
            let in_set = |index| self.place_of(index).is_some_and(|place| self.spins[place].first_equivalent == first);
            let factors: Vec<_> = product.0.iter().filter(|factor| in_set(factor.0)).collect();
            factors.len() <= 1 && factors.iter().all(|factor| factor.1.rank == 1)
        };
        let composite = |(place, spin): (usize, &GroupSpin)| {
            let count = self.spins.iter().filter(|other| other.first_equivalent == spin.index).count();
            let applies = count > 1
                && count * spin.twice_spin as usize <= MAX_TWICE_SPIN as usize
                && self.interactions.iter().all(|interaction| interaction.spins != [place; 2])
                && operators.iter().copied().flatten().all(|(product, _)| is_linear(spin.index, product));
            applies.then_some((spin.index, count))
        };
        self.spins.iter().enumerate().filter_map(composite).collect()
    }

    /// The sector in which each of the [`composites`](Self::composites) has its greatest total spin.
    pub(crate) fn largest_sector(&self, composites: &[(usize, usize)]) -> Self {
        composites.iter().fold(self.clone(), |group, &(first, count)| {
            let twice_spin = group.place_of(first).map_or(0, |place| group.spins[place].twice_spin);
            group.with_total_spin(first, twice_spin * count as u32)
        })
    }

    /// The groups in which each of the [`composites`](Self::composites) is one spin, and how often each occurs.
    ///
    /// Nothing changes the total spin of equivalent spins, so each of its values evolves apart (Corio, Structure of
    /// High-Resolution NMR Spectra, 1966). An operator's terms on a set's first spin then stand for the whole sum.
    pub(crate) fn sectors(&self, composites: &[(usize, usize)]) -> Vec<(Self, f64)> {
        let mut sectors = vec![(self.clone(), 1.0)];
        for &(first, count) in composites {
            let totals = total_spins(self.place_of(first).map_or(0, |place| self.spins[place].twice_spin), count);
            let split = |(group, copies): &(Self, f64)| {
                let with =
                    |&(twice_total, ways): &(u32, f64)| (group.with_total_spin(first, twice_total), copies * ways);
                totals.iter().map(with).collect::<Vec<_>>()
            };
            sectors = sectors.iter().flat_map(split).collect();
        }
        sectors
    }

    fn with_total_spin(&self, first: usize, twice_spin: u32) -> Self {
        let kept = self.spins.iter().filter(|spin| spin.first_equivalent != first || spin.index == first);
        let spins = kept.map(|spin| if spin.index == first { GroupSpin { twice_spin, ..*spin } } else { *spin });
        let mut group = Self { spins: spins.collect(), interactions: Vec::new(), ..self.clone() };
        let moved = |interaction: &Interaction| {
            let [first, second] = interaction.spins.map(|place| group.place_of(self.spins[place].index));
            Some(Interaction { spins: [first?, second?], ..*interaction })
        };
        group.interactions = self.interactions.iter().filter_map(moved).collect();
        group
    }
}

/// Twice each total spin that `count` equal spins can have, and the number of ways in which they have it.
fn total_spins(twice_spin: u32, count: usize) -> Vec<(u32, f64)> {
    let own = twice_spin as usize;
    let mut ways = vec![1.0];
    for _ in 0..count {
        let mut next = vec![0.0; ways.len() + own];
        for (total, ways) in ways.iter().enumerate() {
            (total.abs_diff(own)..=total + own).step_by(2).for_each(|coupled| next[coupled] += ways);
        }
        ways = next;
    }
    (0..).zip(ways).filter(|&(_, ways)| ways > 0.0).collect()
}
