//! What a shortest vector is measured against.

use std::f64::consts::{E, LOG10_2, PI};

use libm::{log2, log10};
use num_bigint::BigUint;

use crate::theory::magnitude;

/// Hermite's constant to the power t, for t = 2 to 8.
const HERMITE_POWERS: [f64; 7] = [4.0 / 3.0, 2.0, 4.0, 8.0, 64.0 / 3.0, 64.0, 256.0];

/// Rogers's bound on the centre density of a sphere packing, for t = 9 to 24.
const ROGERS_DENSITIES: [f64; 16] = [
    0.06007, 0.05953, 0.06136, 0.06559, 0.07253, 0.08278, 0.09735, 0.11774, 0.14624, 0.18629, 0.24308,
    0.32454, 0.44289, 0.61722, 0.87767, 1.27241,
];

/// Hermite's constant up to t = 8, and Rogers's bound on it beyond.
fn log10_gamma(dimension: usize) -> f64 {
    let t = dimension as f64;
    let log2_density = match dimension {
        ..=8 => return log10(HERMITE_POWERS[dimension - 2]) / t,
        9..=24 => log2(ROGERS_DENSITIES[dimension - 9]),
        _ => t / 2.0 * log2(t / (4.0 * PI * E)) + 1.5 * log2(t) - log2(E / PI.sqrt()) + 5.25 / (t + 2.5),
    };
    (2.0 + 2.0 * log2_density / t) * LOG10_2
}

/// The greatest nu_t that a recurrence of this modulus and order could have.
#[derive(Clone, Copy)]
pub(super) struct Ideal {
    log10_nu: f64,
}

impl Ideal {
    pub fn new(modulus: &BigUint, order: usize, dimension: usize) -> Self {
        let log10_nu = if dimension <= order {
            magnitude::log10(&(modulus * modulus)) / 2.0
        } else {
            log10_gamma(dimension) / 2.0 + magnitude::log10(modulus) * order as f64 / dimension as f64
        };
        Self { log10_nu }
    }

    /// log10 of S_t.
    pub fn log10_merit(self, nu2: &BigUint) -> f64 {
        magnitude::log10(nu2) / 2.0 - self.log10_nu
    }
}

/// Marsaglia's bound on the number of hyperplanes: (t! N)^(1/t) for N points, rounded down.
pub(super) fn marsaglia_bound(modulus: &BigUint, order: usize, dimension: usize) -> BigUint {
    let factorial: BigUint = (1..=dimension).map(BigUint::from).product();
    (factorial * modulus.pow(order.min(dimension) as u32)).nth_root(dimension as u32)
}
