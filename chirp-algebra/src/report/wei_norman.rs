//! The Wei-Norman expression graph as formulas: multiplied out where that stays short, and else in named steps.

use serde::Serialize;

use super::Entry;
use super::symbols::{Sum, Symbol, Symbols, multiply};
use crate::derivation::Derivation;
use crate::exact::{Monomial, Number, Polynomial};
use crate::graph::{Graph, Id, Node, Value};
use crate::wei_norman::{Equations, WeiNorman};

/// The most operators for which Ξ and Ξ⁻¹ are given entry by entry.
const MOST_IN_MATRICES: usize = 16;

/// In a graph of more nodes, whatever is used twice gets a name.
const MOST_EXPANDED: usize = 400;

/// The most terms of a formula that is substituted into another.
const MOST_TERMS: usize = 8;

#[derive(Debug, Serialize)]
pub(super) struct WeiNormanReport {
    pub(super) coordinates: Vec<String>,
    /// γ, the coefficients of the Hamiltonian in the basis.
    pub(super) hamiltonian: Vec<String>,
    /// Each refers only to those before it.
    pub(super) steps: Vec<Step>,
    /// If it is not empty, `xi` and `xi_inverse` have one column: their product with this vector.
    pub(super) vector: Vec<String>,
    pub(super) xi: Vec<Entry>,
    pub(super) xi_inverse: Vec<Entry>,
    pub(super) determinant: String,
    /// The time derivative of each coordinate.
    pub(super) equations: Vec<String>,
}

#[derive(Debug, Serialize)]
pub(super) struct Step {
    pub(super) name: String,
    pub(super) value: String,
}

impl WeiNormanReport {
    pub(super) fn new(derivation: &Derivation, wei_norman: &WeiNorman) -> Self {
        let (size, symbols) = (derivation.dimension(), Symbols::new(&derivation.parameters));
        let gamma: Vec<_> = hamiltonian(derivation).iter().map(|entry| symbols.coefficient(entry)).collect();
        let vector: Vec<_> = (0..size).filter(|_| size > MOST_IN_MATRICES).map(Symbol::Vector).collect();

        // The coefficients of the graph are γ, and then the vector.
        let mut equations = Equations::new(wei_norman);
        let mut read =
            |k| if gamma.get(k).is_some_and(Sum::is_zero) { Value::ZERO } else { equations.graph.coefficient(k) };
        let (driving, free): (Vec<_>, Vec<_>) = (0..size).map(|k| (read(k), read(size + k))).unzip();
        let columns = if vector.is_empty() { (0..size).map(|k| equations.unit(k)).collect() } else { vec![free] };
        let xi: Vec<_> = columns.iter().flat_map(|column| equations.xi(column)).collect();
        let xi_inverse: Vec<_> = columns.iter().flat_map(|column| equations.solve(column)).collect();
        let rates: Vec<_> = equations.solve(&driving).into_iter().map(|rate| rate.turned(3)).collect();
        let determinant = equations.determinant();

        let coefficients: Vec<_> = gamma.iter().cloned().chain(vector.iter().copied().map(Sum::symbol)).collect();
        let mut writer = Writer { symbols, values: Vec::new(), steps: Vec::new() };
        writer.visit(&equations.graph, &[&xi[..], &xi_inverse, &rates, &[determinant]].concat(), &coefficients);
        Self {
            coordinates: (0..size).map(|k| writer.symbols.name(Symbol::Coordinate(k))).collect(),
            hamiltonian: gamma.iter().map(|entry| writer.symbols.write(entry)).collect(),
            vector: vector.iter().map(|&entry| writer.symbols.name(entry)).collect(),
            xi: writer.entries(&xi, size),
            xi_inverse: writer.entries(&xi_inverse, size),
            determinant: writer.write(determinant),
            equations: rates.iter().map(|&rate| writer.write(rate)).collect(),
            steps: writer.steps,
        }
    }
}

fn hamiltonian(derivation: &Derivation) -> Vec<Polynomial> {
    let mut gamma = vec![Polynomial::default(); derivation.dimension()];
    for (term, coefficient) in derivation.coefficients.iter().enumerate() {
        for (&row, number) in &derivation.term_vector(term) {
            gamma[row].add_scaled(coefficient, number);
        }
    }
    gamma
}

struct Writer<'a> {
    symbols: Symbols<'a>,
    /// Of each node that has been visited.
    values: Vec<Sum>,
    steps: Vec<Step>,
}

impl Writer<'_> {
    fn visit(&mut self, graph: &Graph, outputs: &[Value], coefficients: &[Sum]) {
        let uses = graph.uses(outputs);
        let is_large = uses.iter().filter(|&&count| count > 0).count() > MOST_EXPANDED;
        for (id, &count) in (0..).zip(&uses) {
            let value = if count > 0 { self.value(graph, id, coefficients) } else { Sum::default() };
            let is_short = value.single().is_some_and(|(monomial, _)| monomial.powers().len() <= 1);
            let needs_name = value.len() > MOST_TERMS || (is_large && count > 1 && !is_short && !value.is_zero());
            self.values.push(value);
            if needs_name {
                self.name(id);
            }
        }
    }

    fn value(&mut self, graph: &Graph, id: Id, coefficients: &[Sum]) -> Sum {
        match graph.node(id) {
            Node::Exact(_) | Node::Rounded(_) => {
                Sum::constant(graph.number(Value::of(id)).expect("the Wei-Norman graph is exact"))
            }
            Node::Coefficient(k) => coefficients[k as usize].clone(),
            Node::Input(k) => Sum::symbol(Symbol::Coordinate(k as usize)),
            Node::Add(a, b) => {
                let mut sum = self.read(b);
                sum.add_scaled(&self.values[a as usize], &Number::one());
                sum
            }
            Node::Mul(a, b) => {
                for factor in [a, b] {
                    let terms = |id: Id| self.values[id as usize].len();
                    if terms(factor) > 1 && terms(a) * terms(b) > MOST_TERMS {
                        self.name(factor);
                    }
                }
                multiply(&self.values[a as usize], &self.values[b as usize])
            }
            Node::Reciprocal(a) => {
                let inverse = self.values[a as usize].single().and_then(|(m, n)| Some((m.inverse(), n.inverse()?)));
                let (monomial, number) = inverse.unwrap_or_else(|| (self.name(a).inverse(), Number::one()));
                Sum::term(monomial, number)
            }
            Node::Apply { function, multiple, argument } => {
                let argument = self.read(argument);
                self.symbols.apply(function, multiple, &argument)
            }
        }
    }

    /// Makes a step of a node, which stands for it from here on.
    fn name(&mut self, id: Id) -> Monomial<Symbol> {
        let step = Symbol::Step(self.steps.len());
        let value = std::mem::replace(&mut self.values[id as usize], Sum::symbol(step));
        self.steps.push(Step { name: self.symbols.name(step), value: self.symbols.write(&value) });
        Monomial::of(step)
    }

    fn read(&self, value: Value) -> Sum {
        (0..value.turns).fold(self.values[value.node as usize].clone(), |sum, _| sum.scaled(&Number::i()))
    }

    fn write(&self, value: Value) -> String {
        self.symbols.write(&self.read(value))
    }

    /// The non-zero entries, row by row, of a matrix that is given column by column.
    fn entries(&self, columns: &[Value], size: usize) -> Vec<Entry> {
        let places = (0..size).flat_map(|row| (0..columns.len() / size).map(move |column| (row, column)));
        let entries = places.map(|(row, column)| Entry::at(row, column, self.write(columns[column * size + row])));
        entries.filter(|entry| entry.value != "0").collect()
    }
}
