//! What is known of a sequence's period.

use num_bigint::BigUint;
use num_traits::ToPrimitive;

use super::Selection;
use crate::spec::number;

/// The number of outputs after which the sequence repeats.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Period {
    Exact(BigUint),
    AtLeast(BigUint),
    AtMost(BigUint),
}

impl Period {
    pub(super) const UNKNOWN: Self = Self::AtLeast(BigUint::ZERO);

    /// Reads the catalogue's notation: a number, perhaps after `>=` or `<=`.
    pub(super) fn parse(text: &str) -> Self {
        let value = number::natural(text.trim_start_matches(['<', '>', '=']))
            .expect("the catalogue's periods are numbers");
        match text.chars().next() {
            Some('>') => Self::AtLeast(value),
            Some('<') => Self::AtMost(value),
            _ => Self::Exact(value),
        }
    }

    pub fn value(&self) -> &BigUint {
        let (Self::Exact(value) | Self::AtLeast(value) | Self::AtMost(value)) = self;
        value
    }

    /// A length within which the sequence surely repeats, if `samples` is longer.
    pub fn outrun_by(&self, samples: u64) -> Option<u64> {
        match self {
            Self::Exact(period) | Self::AtMost(period) => period.to_u64().filter(|&period| samples > period),
            Self::AtLeast(_) => None,
        }
    }

    /// The period of a function of the outputs, which may repeat sooner.
    pub(super) fn blurred(self) -> Self {
        match self {
            Self::Exact(period) => Self::AtMost(period),
            bound => bound,
        }
    }

    /// The period of `streams` such sequences that take turns.
    pub(super) fn interleaved(self, streams: u64) -> Self {
        match self.blurred() {
            Self::AtMost(bound) => Self::AtMost(bound * streams),
            bound => bound,
        }
    }

    /// The period of the outputs that `selection` keeps.
    pub(super) fn selected(self, selection: Selection) -> Self {
        let (keep, of) = (selection.keep, selection.of);
        match self {
            Self::Exact(period) => {
                let rest = (&period % of).to_u32().expect("a remainder fits");
                let common =
                    (1..=of).rev().find(|divisor| of % divisor == 0 && rest % divisor == 0).unwrap_or(1);
                Self::AtMost(period / common * keep)
            }
            Self::AtLeast(bound) => Self::AtLeast(bound / of),
            Self::AtMost(bound) => Self::AtMost(bound * keep),
        }
    }
}

impl std::fmt::Display for Period {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (relation, value) = match self {
            Self::Exact(value) => ("", value),
            Self::AtLeast(value) => (">=", value),
            Self::AtMost(value) => ("<=", value),
        };
        match value.to_u64() {
            Some(small) if small >> 32 == 0 || small.is_power_of_two() => {
                write!(f, "{relation}{}", number::compact(small))
            }
            _ => {
                let dropped = value.bits().saturating_sub(53);
                let log2 = dropped as f64 + libm::log2((value >> dropped).to_f64().unwrap_or(1.0));
                write!(f, "{relation}2^{log2:.1}")
            }
        }
    }
}
