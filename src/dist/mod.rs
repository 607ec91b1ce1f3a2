//! Null distributions and their tails. Probabilities are base-10 logarithms, so none underflows.

mod mean;
mod normal;

pub(crate) use mean::Shape;

use std::f64::consts::LN_10;

/// log10 of P[Y <= y] and of P[Y >= y].
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tails {
    pub left: f64,
    pub right: f64,
}

/// log10 of mean^count / count!, capped at 1: a bound on the chance of `count` or more of many
/// independent events, which is tight when they are rare.
pub(crate) fn rare_events_tail(log10_mean: f64, count: u64) -> f64 {
    (count as f64 * log10_mean - statrs::function::factorial::ln_factorial(count) / LN_10).min(0.0)
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{DiscreteCDF, Poisson};

    use super::*;

    #[test]
    fn the_tail_of_rare_events_bounds_the_poisson_tail_tightly() {
        for count in 1..6 {
            let poisson = Poisson::new(1e-3).unwrap().sf(count - 1).log10();
            let excess = rare_events_tail(-3.0, count) - poisson;
            assert!((0.0..1e-3).contains(&excess), "{count}: {excess}");
        }
    }
}
