//! Null distributions and their tails. Probabilities are base-10 logarithms, so none underflows.

mod collisions;
mod gamma;
mod mean;
mod missing_pairs;
mod multinomial;
mod normal;

pub(crate) use collisions::{clumped_collisions, exact_collisions};
pub(crate) use gamma::{chi_square, poisson};
pub(crate) use mean::Shape;
pub(crate) use missing_pairs::missing_pairs;
pub(crate) use multinomial::{HIGHEST_DENSITY, Moments, moments};
pub(crate) use normal::tails as normal;

#[cfg(test)]
mod tests;

use std::f64::consts::LN_10;

/// log10 of P[Y <= y] and of P[Y >= y].
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tails {
    pub left: f64,
    pub right: f64,
}

impl Tails {
    /// For a continuous law, from its left tail, which must not be so near 1 as to have lost the right.
    fn from_left(left: f64) -> Self {
        Self { left, right: libm::log1p(-libm::exp10(left)) / LN_10 }
    }

    /// Those of -Y.
    pub fn mirrored(self) -> Self {
        Self { left: self.right, right: self.left }
    }
}

/// log10 of mean^count / count!, capped at 1: a bound on the chance of `count` or more of many
/// independent events, which is tight when they are rare.
pub(crate) fn rare_events_tail(log10_mean: f64, count: u64) -> f64 {
    (count as f64 * log10_mean - statrs::function::factorial::ln_factorial(count) / LN_10).min(0.0)
}
