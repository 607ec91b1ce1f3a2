//! The correlation of x with a x + c mod m, over all x.

use num_bigint::{BigInt, BigUint};
use num_integer::Integer;
use num_traits::Zero;

use crate::theory::lcg::Lcg;
use crate::theory::magnitude::Fraction;

/// The sums over x < n of f, x f and f^2, where f = floor((a x + c) / m).
#[derive(Default)]
struct FloorSums {
    plain: BigInt,
    weighted: BigInt,
    squared: BigInt,
}

/// The sums of x and of x^2 over x < n.
fn power_sums(n: &BigInt) -> (BigInt, BigInt) {
    let linear = n * (n - 1_u32) / 2_u32;
    (linear.clone(), linear * (n * 2_u32 - 1_u32) / 3_u32)
}

/// Euclid's algorithm: take the whole part out of the line, and then count the rest by rows.
fn floor_sums(mut a: BigInt, mut c: BigInt, mut m: BigInt, mut n: BigInt) -> FloorSums {
    let mut steps = Vec::new();
    while !n.is_zero() {
        let ((slope, a_left), (offset, c_left)) = (a.div_rem(&m), c.div_rem(&m));
        let rows = (&a_left * (&n - 1_u32) + &c_left) / &m;
        steps.push((slope, offset, n, rows.clone()));
        (a, c, m, n) = (m.clone(), m - c_left - 1_u32, a_left, rows);
    }
    steps.into_iter().rev().fold(FloorSums::default(), |by_rows, (slope, offset, n, rows)| {
        let (linear, quadratic) = power_sums(&n);
        let plain = (&n - 1_u32) * &rows - &by_rows.plain;
        let weighted = &rows * &linear - (by_rows.squared + &by_rows.plain) / 2_u32;
        let squared = (&n - 1_u32) * &rows * &rows - by_rows.weighted * 2_u32 - by_rows.plain;
        let (whole, whole_weighted) = (&slope * &linear + &offset * n, &slope * quadratic + &offset * linear);
        FloorSums {
            squared: squared
                + slope * (&weighted * 2_u32 + &whole_weighted)
                + offset * (&plain * 2_u32 + &whole),
            plain: plain + whole,
            weighted: weighted + whole_weighted,
        }
    })
}

/// The multiplier is coprime to the modulus, so both coordinates take each value once.
pub(super) fn exact(lcg: &Lcg) -> Fraction {
    let [m, a, c] = [&lcg.modulus, &lcg.multiplier, &lcg.increment].map(|value| BigInt::from(value.clone()));
    let (linear, quadratic) = power_sums(&m);
    let wraps = floor_sums(a.clone(), c.clone(), m.clone(), m.clone()).weighted;
    let products = a * &quadratic + c * &linear - &m * wraps;
    let (covariance, variance) = (&m * products - &linear * &linear, m * quadratic - &linear * &linear);
    Fraction { numerator: covariance, denominator: variance.into_parts().1 }
}

/// (m (q + 6) + 3) / (m^2 - 1), for partial quotients of sum q: the correlation is
/// (m s + 6 e - 3) / (m^2 - 1), with a Dedekind sum s of magnitude below q, and |e| <= m.
pub(super) fn bound(modulus: &BigUint, quotient_sum: &BigUint) -> Fraction {
    let denominator = modulus * modulus - 1_u32;
    Fraction {
        numerator: (modulus * (quotient_sum + 6_u32) + 3_u32).min(denominator.clone()).into(),
        denominator,
    }
}
