//! Sparse linear combinations: operators, vectors and polynomials alike.

use std::collections::BTreeMap;
use std::collections::btree_map::{self, Entry};

use super::Number;

/// Σ number × key. No stored number is zero.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Combination<K>(BTreeMap<K, Number>);

/// Coordinates in a basis.
pub(crate) type Vector = Combination<usize>;

impl<K> Default for Combination<K> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}

impl<K: Ord + Clone> Combination<K> {
    pub(crate) fn term(key: K, number: Number) -> Self {
        let mut combination = Self::default();
        combination.add_term(key, number);
        combination
    }

    pub(crate) fn unit(key: K) -> Self {
        Self::term(key, Number::one())
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn is_real(&self) -> bool {
        self.0.values().all(Number::is_real)
    }

    pub(crate) fn is_manageable(&self) -> bool {
        self.0.values().all(Number::is_manageable)
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn get(&self, key: &K) -> Option<&Number> {
        self.0.get(key)
    }

    pub(crate) fn iter(&self) -> btree_map::Iter<'_, K, Number> {
        self.0.iter()
    }

    pub(crate) fn keys(&self) -> btree_map::Keys<'_, K, Number> {
        self.0.keys()
    }

    /// The only term, if there is exactly one.
    pub(crate) fn single(&self) -> Option<(&K, &Number)> {
        self.0.first_key_value().filter(|_| self.len() == 1)
    }

    pub(crate) fn add_term(&mut self, key: K, number: Number) {
        match self.0.entry(key) {
            Entry::Vacant(_) if number.is_zero() => {}
            Entry::Vacant(entry) => drop(entry.insert(number)),
            Entry::Occupied(mut entry) => match entry.get() + &number {
                sum if sum.is_zero() => drop(entry.remove()),
                sum => *entry.get_mut() = sum,
            },
        }
    }

    pub(crate) fn add_scaled(&mut self, other: &Self, factor: &Number) {
        for (key, number) in other {
            self.add_term(key.clone(), number * factor);
        }
    }

    pub(crate) fn scaled(&self, factor: &Number) -> Self {
        self.map_numbers(|number| number * factor)
    }

    pub(crate) fn map_numbers(&self, map: impl Fn(&Number) -> Number) -> Self {
        self.iter().map(|(key, number)| (key.clone(), map(number))).collect()
    }

    /// Renames the keys, and drops those that get no name.
    pub(crate) fn filter_map_keys<L: Ord + Clone>(&self, map: impl Fn(&K) -> Option<L>) -> Combination<L> {
        self.iter().filter_map(|(key, number)| Some((map(key)?, number.clone()))).collect()
    }

    /// Applies the linear map that takes each key to `image(key)`.
    pub(crate) fn linear<L, C>(&self, mut image: impl FnMut(&K) -> C) -> Combination<L>
    where
        L: Ord + Clone,
        C: std::borrow::Borrow<Combination<L>>,
    {
        let mut sum = Combination::default();
        for (key, number) in self {
            sum.add_scaled(image(key).borrow(), number);
        }
        sum
    }

    /// Applies the bilinear map that takes each pair of keys to `image(left, right)`.
    pub(crate) fn bilinear<L, M, C>(&self, right: &Combination<L>, image: impl Fn(&K, &L) -> C) -> Combination<M>
    where
        L: Ord + Clone,
        M: Ord + Clone,
        C: std::borrow::Borrow<Combination<M>>,
    {
        let mut sum = Combination::default();
        for (a, x) in self {
            for (b, y) in right {
                let image = image(a, b);
                if !image.borrow().is_zero() {
                    sum.add_scaled(image.borrow(), &(x * y));
                }
            }
        }
        sum
    }
}

impl<K: Ord + Clone> FromIterator<(K, Number)> for Combination<K> {
    fn from_iter<I: IntoIterator<Item = (K, Number)>>(terms: I) -> Self {
        let mut sum = Self::default();
        for (key, number) in terms {
            sum.add_term(key, number);
        }
        sum
    }
}

impl<'a, K> IntoIterator for &'a Combination<K> {
    type Item = (&'a K, &'a Number);
    type IntoIter = btree_map::Iter<'a, K, Number>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.iter()
    }
}
