//! Ξ, its inverse and determinant, and the adjoint action, as one expression graph. Input k is gₖ.

use std::collections::BTreeMap;

use super::WeiNorman;
use super::exponential::{Exponential, Mode};
use super::plan::Stage;
use crate::exact::Number;
use crate::graph::{Function, Graph, Value};

/// The rows in which a factor differs from the identity, each with its columns and entries.
type Factor = Vec<(usize, Vec<(usize, Value)>)>;

pub(crate) struct Equations<'a> {
    pub(crate) graph: Graph,
    wei_norman: &'a WeiNorman,
    /// Each factor, and its inverse.
    factors: Vec<[Factor; 2]>,
    /// The columns of each unknown in its stage's frame. Within a block they hold its LU factors.
    columns: Vec<Vec<Value>>,
}

impl<'a> Equations<'a> {
    pub(crate) fn new(wei_norman: &'a WeiNorman) -> Self {
        let mut graph = Graph::new();
        let both = |(k, exponential)| [1, -1].map(|sign| factor(&mut graph, exponential, k, sign));
        let factors = wei_norman.factors.iter().enumerate().map(both).collect();
        let mut equations = Self { graph, wei_norman, factors, columns: Vec::new() };
        wei_norman.stages.iter().for_each(|stage| equations.factorise(stage));
        equations
    }

    pub(crate) fn unit(&self, index: usize) -> Vec<Value> {
        (0..self.factors.len()).map(|k| if k == index { Value::ONE } else { Value::ZERO }).collect()
    }

    /// Ξ·`vector`.
    pub(crate) fn xi(&mut self, vector: &[Value]) -> Vec<Value> {
        let mut sum = vec![Value::ZERO; vector.len()];
        for k in (0..vector.len()).rev() {
            self.apply(k, false, &mut sum);
            sum[k] = self.graph.add(sum[k], vector[k]);
        }
        sum
    }

    /// The coefficients of UρU⁻¹, where `vector` holds those of ρ.
    pub(crate) fn adjoint(&mut self, vector: &[Value]) -> Vec<Value> {
        let mut vector = vector.to_vec();
        (0..vector.len()).rev().for_each(|k| self.apply(k, false, &mut vector));
        vector
    }

    /// Ξ⁻¹·`vector`.
    pub(crate) fn solve(&mut self, vector: &[Value]) -> Vec<Value> {
        let (mut rest, mut solution) = (vector.to_vec(), vec![Value::ZERO; vector.len()]);
        for stage in &self.wei_norman.stages {
            (stage.unknowns.start..stage.frame).for_each(|k| self.apply(k, true, &mut rest));
            for block in &stage.blocks {
                for (place, &pivot) in block.iter().enumerate() {
                    let value = rest[pivot];
                    subtract(
                        &mut self.graph,
                        &mut rest,
                        &self.columns[pivot],
                        value,
                        block[place + 1..].iter().copied(),
                    );
                }
                for (place, &pivot) in block.iter().enumerate().rev() {
                    let reciprocal = self.graph.reciprocal(self.columns[pivot][pivot]);
                    solution[pivot] = self.graph.mul(std::mem::replace(&mut rest[pivot], Value::ZERO), reciprocal);
                    let rows = (0..vector.len()).filter(|row| !block[place..].contains(row));
                    subtract(&mut self.graph, &mut rest, &self.columns[pivot], solution[pivot], rows);
                }
            }
        }
        solution
    }

    /// det Ξ: the pivots, and the determinant of each factor that was taken off, within its stage's subalgebra.
    pub(crate) fn determinant(&mut self) -> Value {
        let size = self.factors.len();
        let mut product = (0..size).fold(Value::ONE, |product, k| self.graph.mul(product, self.columns[k][k]));
        for stage in &self.wei_norman.stages {
            for k in stage.unknowns.start..stage.frame {
                let ad = self.wei_norman.structure.ad(k);
                let diagonal = (stage.unknowns.start..size).filter_map(|row| ad[row].get(&row));
                let trace = diagonal.fold(Number::ZERO, |sum, entry| &sum + entry);
                let g = self.graph.input(k);
                let exponent = self.graph.scaled(g, &trace);
                let determinant = self.graph.apply(Function::Exp, 1, exponent);
                product = self.graph.mul(product, determinant);
            }
        }
        product
    }

    fn apply(&mut self, factor: usize, is_inverted: bool, vector: &mut [Value]) {
        let before = vector.to_vec();
        for (row, entries) in &self.factors[factor][usize::from(is_inverted)] {
            vector[*row] = self.graph.dot(entries.iter().map(|&(column, entry)| (entry, before[column])));
        }
    }

    fn factorise(&mut self, stage: &Stage) {
        for unknown in stage.unknowns.clone() {
            let mut column = self.unit(unknown);
            stage.path(unknown).for_each(|(factor, is_inverted)| self.apply(factor, is_inverted, &mut column));
            self.columns.push(column);
        }
        for block in &stage.blocks {
            for (place, &pivot) in block.iter().enumerate() {
                let (later, mut lower) = (&block[place + 1..], std::mem::take(&mut self.columns[pivot]));
                let reciprocal = self.graph.reciprocal(lower[pivot]);
                later.iter().for_each(|&row| lower[row] = self.graph.mul(lower[row], reciprocal));
                for &column in later {
                    let upper = self.columns[column][pivot];
                    subtract(&mut self.graph, &mut self.columns[column], &lower, upper, later.iter().copied());
                }
                self.columns[pivot] = lower;
            }
        }
    }
}

/// Takes `scale`·`column` from some rows of `vector`.
fn subtract(
    graph: &mut Graph,
    vector: &mut [Value],
    column: &[Value],
    scale: Value,
    rows: impl Iterator<Item = usize>,
) {
    for row in rows.filter(|&row| !scale.is_zero() && !column[row].is_zero()) {
        let product = graph.mul(column[row], scale);
        vector[row] = graph.add(vector[row], -product);
    }
}

/// `exponential` at `sign` times the input `coordinate`.
fn factor(graph: &mut Graph, exponential: &Exponential, coordinate: usize, sign: i8) -> Factor {
    let multiples = multiples(exponential);
    let g = graph.input(coordinate);
    let mut rows: BTreeMap<usize, BTreeMap<usize, Value>> = BTreeMap::new();
    for (Mode { power, rate, hyperbolic }, entries) in exponential {
        let mut mode = (0..*power).fold(Value::ONE, |product, _| graph.mul(product, if sign < 0 { -g } else { g }));
        let functions = hyperbolic.iter().map(|(function, rate)| (*function, rate)).chain([(Function::Exp, rate)]);
        for (function, (multiple, unit)) in functions.filter_map(|(f, rate)| Some((f, multiples.get(rate)?))) {
            let argument = graph.scaled(g, unit);
            let value = graph.apply(function, sign * multiple, argument);
            mode = graph.mul(mode, value);
        }
        for (row, column, number) in entries {
            let entry = rows.entry(*row).or_default().entry(*column).or_insert(Value::ZERO);
            let term = graph.scaled(mode, number);
            *entry = graph.add(*entry, term);
        }
    }
    let rows = rows.into_iter().map(|(row, entries)| (row, Vec::from_iter(entries)));
    rows.filter(|(row, entries)| entries[..] != [(*row, Value::ONE)]).collect()
}

/// Each rate but 0 as a small multiple of a unit, so that harmonics can share one evaluation of a transcendental.
fn multiples(exponential: &Exponential) -> BTreeMap<&Number, (i8, Number)> {
    const LARGEST: i8 = 16;
    let rates = exponential.keys().flat_map(|mode| mode.hyperbolic.iter().map(|pair| &pair.1).chain([&mode.rate]));
    let mut rates: Vec<_> = rates.filter(|rate| !rate.is_zero()).collect();
    rates.sort_by(|a, b| a.to_complex().norm().total_cmp(&b.to_complex().norm()));
    let mut multiples: BTreeMap<&Number, (i8, Number)> = BTreeMap::new();
    for rate in rates {
        let in_units_of = |unit: &Number| {
            let multiple = ((rate.to_complex() / unit.to_complex()).re.round() as i8).clamp(-LARGEST, LARGEST);
            (&Number::from(i64::from(multiple)) * unit == *rate).then(|| (multiple, unit.clone()))
        };
        let shared = multiples.values().find_map(|(_, unit)| in_units_of(unit));
        multiples.insert(rate, shared.unwrap_or_else(|| (1, rate.clone())));
    }
    multiples
}
