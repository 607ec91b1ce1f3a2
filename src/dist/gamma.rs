//! The incomplete gamma function, and the chi-square and Poisson tails that follow from it.

use std::f64::consts::{LN_10, TAU};

use super::{Tails, normal};

/// The series take about sqrt(a) terms. From here on the saddlepoint formula is good to 1e-9.
const SADDLEPOINT_FROM: f64 = 1e9;

pub(crate) fn chi_square(df: f64, x: f64) -> Tails {
    incomplete(df / 2.0, x / 2.0)
}

pub(crate) fn poisson(mean: f64, count: f64) -> Tails {
    Tails {
        left: incomplete(count + 1.0, mean).right,
        right: if count > 0.0 { incomplete(count, mean).left } else { 0.0 },
    }
}

/// y - ln(1 + y), without cancellation.
pub(super) fn shortfall_of_log(y: f64) -> f64 {
    if y.abs() < 0.01 {
        y * y * (2..12).rev().fold(0.0, |sum, power| 1.0 / f64::from(power) - y * sum)
    } else {
        y - libm::log1p(y)
    }
}

/// P(a, x) on the left and Q(a, x) on the right.
fn incomplete(a: f64, x: f64) -> Tails {
    // A statistic at the very end of its range has a small tail, but not an impossible one.
    let x = x.max(f64::MIN_POSITIVE);
    let excess = (x - a) / a;
    let rate =
        a * if excess > -0.5 { shortfall_of_log(excess) } else { excess - (libm::log(x) - libm::log(a)) };
    if a > SADDLEPOINT_FROM {
        let root = (2.0 * rate).sqrt().copysign(excess);
        let correction = if excess.abs() < 1e-7 {
            1.0 / (3.0 * a.sqrt())
        } else {
            libm::log(excess * a.sqrt() / root) / root
        };
        return normal::tails(root + correction);
    }

    // ln of x^a e^-x / Gamma(a). For large a, Stirling's series keeps the big terms from cancelling.
    let ln_weight = if a < 30.0 {
        a * libm::log(x) - x - libm::lgamma(a)
    } else {
        0.5 * libm::log(a / TAU) - rate - (1.0 - (1.0 - 2.0 / (7.0 * a * a)) / (30.0 * a * a)) / (12.0 * a)
    };
    if x < a + 1.0 {
        let terms =
            (1..).scan(1.0, |term, index| Some(std::mem::replace(term, *term * x / (a + f64::from(index)))));
        Tails::from_left(
            (ln_weight + libm::log(terms.take_while(|&term| term > 1e-18).sum::<f64>() / a)) / LN_10,
        )
    } else {
        Tails::from_left((ln_weight + libm::log(continued_fraction(a, x))) / LN_10).mirrored()
    }
}

/// Q(a, x) over its weight, by Lentz's method.
fn continued_fraction(a: f64, x: f64) -> f64 {
    let mut denominator = x + 1.0 - a;
    let (mut forward, mut backward) = (f64::INFINITY, 1.0 / denominator);
    let mut value = backward;
    for index in (1..).map(f64::from) {
        let numerator = index * (a - index);
        denominator += 2.0;
        backward = 1.0 / (denominator + numerator * backward);
        forward = denominator + numerator / forward;
        value *= forward * backward;
        if (forward * backward - 1.0).abs() < 1e-15 {
            break;
        }
    }
    value
}
