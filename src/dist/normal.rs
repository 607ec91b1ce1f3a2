//! The standard normal law.

use std::f64::consts::{LN_10, SQRT_2, TAU};

use super::Tails;

/// `erfc` underflows a little beyond this; the asymptotic series is good to 1e-12 from here on.
const SERIES_FROM: f64 = 35.0;

pub(crate) fn tails(z: f64) -> Tails {
    Tails { left: ln_upper_tail(-z) / LN_10, right: ln_upper_tail(z) / LN_10 }
}

/// The z that has these tails.
pub(crate) fn score(tails: Tails) -> f64 {
    let ln_tail = (tails.left.min(tails.right) * LN_10).min(-std::f64::consts::LN_2);
    // The tail's logarithm is concave, so Newton's steps descend from this bound to the root.
    let mut z = (-2.0 * ln_tail).sqrt();
    for _ in 0..8 {
        let ln_here = ln_upper_tail(z);
        let hazard =
            if z < SERIES_FROM { libm::exp(-0.5 * z * z - ln_here) / TAU.sqrt() } else { z + 1.0 / z };
        z += (ln_here - ln_tail) / hazard;
    }
    if tails.left < tails.right { -z } else { z }
}

fn ln_upper_tail(z: f64) -> f64 {
    if z < 0.0 {
        libm::log1p(-0.5 * libm::erfc(-z / SQRT_2))
    } else if z < SERIES_FROM {
        libm::log(0.5 * libm::erfc(z / SQRT_2))
    } else {
        let w = 1.0 / (z * z);
        let series = -w * (1.0 - 3.0 * w * (1.0 - 5.0 * w * (1.0 - 7.0 * w)));
        -0.5 * z * z - libm::log(z * TAU.sqrt()) + libm::log1p(series)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tails_match_mpmath() {
        for (z, expected) in [
            (-6.0, -4.284695703651578e-10),
            (-1.0, -0.07502601295781802),
            (0.5, -0.5106919892652407),
            (7.0, -11.89285363747549),
            (34.9, -266.42978214441075),
            (35.1, -269.47232117188634),
            (1000.0, -217150.6400419944),
        ] {
            assert!((tails(z).right / expected - 1.0).abs() < 1e-12, "{z}");
            assert_eq!(tails(z).right, tails(-z).left);
            assert!((score(tails(z)) / z - 1.0).abs() < 1e-12, "{z}");
        }
    }
}
