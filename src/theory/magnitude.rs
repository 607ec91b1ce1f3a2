//! Doubles from integers that are too large for one.

use num_bigint::{BigInt, BigUint};
use num_traits::{Signed, ToPrimitive};

/// The leading bits, and how many were dropped.
fn split(value: &BigUint) -> (f64, i32) {
    let dropped = value.bits().saturating_sub(1000);
    ((value >> dropped).to_f64().expect("1000 bits fit a double"), dropped as i32)
}

/// Minus infinity for 0.
pub(crate) fn log10(value: &BigUint) -> f64 {
    let (leading, dropped) = split(value);
    libm::log10(leading) + f64::from(dropped) * std::f64::consts::LOG10_2
}

pub(crate) fn ratio(numerator: &BigUint, denominator: &BigUint) -> f64 {
    let ((top, top_dropped), (bottom, bottom_dropped)) = (split(numerator), split(denominator));
    libm::scalbn(top / bottom, top_dropped - bottom_dropped)
}

/// An exact value that may be too small for a double.
pub(crate) struct Fraction {
    pub numerator: BigInt,
    pub denominator: BigUint,
}

impl Fraction {
    pub fn value(&self) -> f64 {
        let size = ratio(self.numerator.magnitude(), &self.denominator);
        if self.numerator.is_negative() { -size } else { size }
    }

    /// Of the magnitude.
    pub fn log10(&self) -> f64 {
        log10(self.numerator.magnitude()) - log10(&self.denominator)
    }
}
