//! Which of two generators has the closer hyperplanes.

use std::cmp::Ordering;

use super::{Figures, Spectral};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Dominance {
    /// The first's d_t is nowhere greater than the second's, and somewhere less.
    First,
    Second,
    /// Every d_t is the same.
    Tie,
    /// Each is better somewhere.
    Neither,
}

/// Two spectral tests in the same dimensions.
pub(crate) struct Comparison {
    pub first: Spectral,
    pub second: Spectral,
}

impl Comparison {
    /// For each dimension, both figures, and `Greater` where the first is the better.
    pub fn dimensions(&self) -> impl Iterator<Item = (&Figures, &Figures, Ordering)> {
        let pairs = self.first.results.iter().zip(&self.second.results);
        pairs.map(|(first, second)| (first, second, first.nu2.cmp(&second.nu2)))
    }

    /// None unless every dimension is known.
    pub fn dominance(&self) -> Option<Dominance> {
        let somewhere = |wanted| self.dimensions().any(|(.., order)| order == wanted);
        let dominance = match (somewhere(Ordering::Greater), somewhere(Ordering::Less)) {
            (true, false) => Dominance::First,
            (false, true) => Dominance::Second,
            (false, false) => Dominance::Tie,
            (true, true) => Dominance::Neither,
        };
        (self.first.is_complete() && self.second.is_complete()).then_some(dominance)
    }
}
