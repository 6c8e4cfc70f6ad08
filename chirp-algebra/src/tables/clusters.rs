//! Groups terms into clusters, and splits each cluster's matrix into blocks.

use std::collections::{BTreeMap, HashMap};

use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use super::{Block, Cluster, Entry, Generators};
use crate::exact::{Combination, Number, Vector};
use crate::lie::{Algebra, find_rotations};

/// An operator of the Hamiltonian that has a real coefficient of its own.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Term<E> {
    pub(crate) operator: E,
    /// Whether the term is i times the operator.
    pub(crate) imaginary: bool,
}

impl<E: Ord + Clone> Term<E> {
    /// Applies the term's factor, 1 or i, to something linear in its operator.
    pub(crate) fn weigh<K: Ord + Clone>(&self, value: Combination<K>) -> Combination<K> {
        if self.imaginary { value.scaled(&Number::i()) } else { value }
    }
}

/// Clusters without their blocks: rotations among the `eligible` operators, then the other terms by `group`.
pub(crate) fn group_terms<A: Algebra, G: Ord>(
    algebra: &A,
    terms: &[Term<A::Element>],
    eligible: impl Fn(&A::Element) -> bool,
    group: impl Fn(&A::Element) -> G,
) -> Vec<Cluster> {
    let real_terms = terms.iter().enumerate().filter(|(_, term)| !term.imaginary && eligible(&term.operator));
    let candidates: BTreeMap<_, _> = real_terms.map(|(index, term)| (term.operator.clone(), index)).collect();
    let mut clusters: Vec<_> = (find_rotations(algebra, candidates.keys().cloned().collect()).into_iter())
        .map(|rotation| Cluster {
            terms: rotation.operators.iter().map(|operator| candidates[operator]).collect(),
            rotation_scales: Some(rotation.squared_scales.map(|square| square.to_complex().re.sqrt())),
            blocks: Vec::new(),
        })
        .collect();
    let mut others: BTreeMap<G, Vec<usize>> = BTreeMap::new();
    for (index, term) in terms.iter().enumerate() {
        if !clusters.iter().any(|cluster| cluster.terms.contains(&index)) {
            others.entry(group(&term.operator)).or_default().push(index);
        }
    }
    clusters.extend(others.into_values().map(|terms| Cluster { terms, rotation_scales: None, blocks: Vec::new() }));
    clusters
}

/// Fills `clusters` from `action(term, column)`, for a basis small enough to visit operator by operator.
pub(crate) fn direct_generators(
    clusters: Vec<Cluster>,
    operators: usize,
    is_realified: bool,
    action: impl Fn(usize, usize) -> Vector,
) -> Generators {
    let fill = |cluster| {
        let mut builder = ClusterBuilder::new(cluster, operators, is_realified);
        let layout = builder.layout(operators, |term, column| {
            action(term, column).iter().map(|(&row, number)| (row, number.to_complex())).collect()
        });
        builder.place(&layout, |operator| operator);
        builder.cluster
    };
    assemble(clusters.into_iter().map(fill).collect(), operators, is_realified)
}

pub(super) fn assemble(clusters: Vec<Cluster>, operators: usize, is_realified: bool) -> Generators {
    let terms = clusters.iter().map(|cluster| cluster.terms.len()).sum();
    Generators { dimension: operators * if is_realified { 2 } else { 1 }, terms, clusters }
}

/// How a set of operators that a cluster maps into itself falls into blocks.
pub(super) struct Layout {
    operators: usize,
    /// The index of a block, and its coordinates within the set. Imaginary parts follow the real ones.
    places: Vec<(usize, Vec<usize>)>,
}

pub(super) struct ClusterBuilder {
    pub(super) cluster: Cluster,
    /// Where the imaginary parts begin, if the system is realified.
    imaginary_start: Option<usize>,
    /// The index of each block, by its entries.
    known: HashMap<Vec<(usize, usize, usize, u64)>, usize>,
}

impl ClusterBuilder {
    pub(super) fn new(cluster: Cluster, operators: usize, is_realified: bool) -> Self {
        Self { cluster, imaginary_start: is_realified.then_some(operators), known: HashMap::new() }
    }

    /// `action(term, column)` gives the rows and values of a term's matrix within a set of `operators`.
    pub(super) fn layout(
        &mut self,
        operators: usize,
        mut action: impl FnMut(usize, usize) -> Vec<(usize, Complex64)>,
    ) -> Layout {
        let mut entries = Vec::new();
        for &term in &self.cluster.terms {
            for column in 0..operators {
                for (row, Complex64 { re, im }) in action(term, column) {
                    let parts = [(0, 0, re), (0, operators, -im), (operators, 0, im), (operators, operators, re)];
                    let parts = &parts[..if self.imaginary_start.is_some() { 4 } else { 1 }];
                    entries.extend(parts.iter().filter(|part| part.2 != 0.0).map(|&(down, across, value)| Entry {
                        term,
                        row: row + down,
                        column: column + across,
                        value,
                    }));
                }
            }
        }
        let places = connected_components(entries, 2 * operators).map(|entries| self.block(entries)).collect();
        Layout { operators, places }
    }

    /// Adds the places of `layout`, whose operators have the working indices given by `index`.
    pub(super) fn place(&mut self, layout: &Layout, index: impl Fn(usize) -> usize) {
        let start = self.imaginary_start.unwrap_or(0);
        for (block, members) in &layout.places {
            for &member in members {
                let coordinate =
                    if member < layout.operators { index(member) } else { start + index(member - layout.operators) };
                self.cluster.blocks[*block].places.push(coordinate as u32);
            }
        }
    }

    /// Finds or adds the block of one connected component, and returns it with the component's coordinates.
    fn block(&mut self, mut entries: Vec<Entry>) -> (usize, Vec<usize>) {
        let mut members: Vec<_> = entries.iter().flat_map(|entry| [entry.row, entry.column]).collect();
        members.sort_unstable();
        members.dedup();
        let members = self.axes(&members, &entries).unwrap_or(members);
        let places: BTreeMap<_, _> = members.iter().copied().zip(0..).collect();
        for entry in &mut entries {
            (entry.row, entry.column) = (places[&entry.row], places[&entry.column]);
        }
        entries.sort_by_key(|entry| (entry.row, entry.column, entry.term));
        let signature = entries.iter().map(|e| (e.term, e.row, e.column, e.value.to_bits())).collect();
        let blocks = &mut self.cluster.blocks;
        let block = *self.known.entry(signature).or_insert_with(|| {
            blocks.push(Block { size: members.len(), entries, places: Vec::new() });
            blocks.len() - 1
        });
        (block, members)
    }

    /// Orders a vector under a rotation as (x, y, z): each term leaves its own axis alone.
    fn axes(&self, members: &[usize], entries: &[Entry]) -> Option<Vec<usize>> {
        if self.cluster.rotation_scales.is_none() || members.len() != 3 {
            return None;
        }
        let moves = |term, member| entries.iter().any(|entry| entry.term == term && entry.column == member);
        let axis = |&term: &usize| members.iter().copied().find(|&member| !moves(term, member));
        let axes: Vec<_> = self.cluster.terms.iter().map(axis).collect::<Option<_>>()?;
        members.iter().all(|member| axes.contains(member)).then_some(axes)
    }
}

/// Groups the entries of a matrix of at most `size` rows by the connected component that they lie in.
fn connected_components(entries: Vec<Entry>, size: usize) -> impl Iterator<Item = Vec<Entry>> {
    fn root(parents: &mut [usize], mut member: usize) -> usize {
        while parents[member] != member {
            parents[member] = parents[parents[member]];
            member = parents[member];
        }
        member
    }
    let mut parents: Vec<_> = (0..size).collect();
    for entry in &entries {
        let (a, b) = (root(&mut parents, entry.row), root(&mut parents, entry.column));
        parents[a.max(b)] = a.min(b);
    }
    let mut components: BTreeMap<usize, Vec<Entry>> = BTreeMap::new();
    for entry in entries {
        components.entry(root(&mut parents, entry.row)).or_default().push(entry);
    }
    components.into_values()
}
