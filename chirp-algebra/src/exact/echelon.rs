//! The span of some vectors, kept in reduced row echelon form.

use std::collections::BTreeMap;

use super::{Combination, Number, Vector};

/// Exact arithmetic has outgrown its limits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the exact numbers here grow past 120 digits or 5 independent square roots; use simpler coefficients")]
pub(crate) struct TooComplex;

/// What became of a vector offered to an [`Echelon`].
pub(crate) enum Insertion {
    /// It is now the last member.
    Added,
    /// It is this combination of the members.
    Dependent(Vector),
}

struct Row<K> {
    vector: Combination<K>,
    /// The same vector, as a combination of the members.
    origin: Vector,
}

/// Linearly independent *members*, in the order of their insertion.
pub(crate) struct Echelon<K> {
    /// Each row is 1 at its own pivot and 0 at every other.
    rows: BTreeMap<K, Row<K>>,
}

impl<K: Ord + Clone> Echelon<K> {
    pub(crate) fn new() -> Self {
        Self { rows: BTreeMap::new() }
    }

    /// Splits `vector` into a combination of the members and a remainder, which is zero within the span.
    pub(crate) fn decompose(&self, vector: &Combination<K>) -> (Vector, Combination<K>) {
        let (mut coordinates, mut remainder) = (Vector::default(), vector.clone());
        for (key, number) in vector {
            if let Some(row) = self.rows.get(key) {
                coordinates.add_scaled(&row.origin, number);
                remainder.add_scaled(&row.vector, &-number);
            }
        }
        (coordinates, remainder)
    }

    /// The coordinates that [`Self::decompose`] gives to one key.
    pub(crate) fn dual(&self, key: &K) -> Vector {
        self.rows.get(key).map(|row| row.origin.clone()).unwrap_or_default()
    }

    /// The simplest basis of the span.
    pub(crate) fn reduced(&self) -> impl Iterator<Item = &Combination<K>> {
        self.rows.values().map(|row| &row.vector)
    }

    pub(crate) fn insert(&mut self, vector: &Combination<K>) -> Result<Insertion, TooComplex> {
        let (coordinates, remainder) = self.decompose(vector);
        if !remainder.is_manageable() {
            return Err(TooComplex);
        }
        let Some((pivot, scale)) = remainder.iter().find_map(|(key, lead)| Some((key.clone(), lead.inverse()?))) else {
            return Ok(Insertion::Dependent(coordinates));
        };
        let mut origin = coordinates.scaled(&Number::from(-1));
        origin.add_term(self.rows.len(), Number::one());
        let new = Row { vector: remainder.scaled(&scale), origin: origin.scaled(&scale) };
        new.check()?;
        for row in self.rows.values_mut() {
            if let Some(factor) = row.vector.get(&pivot).map(|number| -number) {
                row.vector.add_scaled(&new.vector, &factor);
                row.origin.add_scaled(&new.origin, &factor);
                row.check()?;
            }
        }
        self.rows.insert(pivot, new);
        Ok(Insertion::Added)
    }
}

impl<K: Ord + Clone> Row<K> {
    fn check(&self) -> Result<(), TooComplex> {
        if self.vector.is_manageable() && self.origin.is_manageable() { Ok(()) } else { Err(TooComplex) }
    }
}
