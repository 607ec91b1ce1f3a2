//! The linear complexity of random bits (Rueppel 1986).

use std::f64::consts::{LN_10, LOG10_2};

use super::Tails;

/// Of the sequences of n bits, 2^min(2 (n - L), 2 L - 1) have the complexity L, and one has none.
pub(super) fn tails(bits: u64, length: f64) -> Tails {
    let n = bits as f64;
    // log10 of (2^power + sign) / 3, over 2^n.
    let share = |power: f64, sign: f64| {
        (power - n) * LOG10_2 + libm::log1p(sign * libm::exp2(-power)) / LN_10 - libm::log10(3.0)
    };
    // P[L <= length] and P[L > length].
    let split = |length: f64| match length {
        ..0.0 => Tails { left: f64::NEG_INFINITY, right: 0.0 },
        _ if 2.0 * length <= n => Tails::from_left(share(2.0 * length + 1.0, 1.0)),
        _ => Tails::from_left(share(2.0 * (n - length), -1.0)).mirrored(),
    };
    Tails { left: split(length).left, right: split(length - 1.0).right }
}
