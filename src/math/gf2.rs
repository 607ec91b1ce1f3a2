//! Polynomials over GF(2), for jumping generators that are linear in their bits.

use num_bigint::BigUint;
use num_traits::{One, Zero};

/// A polynomial whose coefficient of t^i is bit i.
pub(crate) type Polynomial = BigUint;

pub(crate) fn multiply(a: &Polynomial, b: &Polynomial) -> Polynomial {
    (0..b.bits()).filter(|&i| b.bit(i)).fold(Polynomial::zero(), |sum, i| sum ^ (a << i))
}

/// `outer` with `inner` in place of t.
pub(crate) fn compose(outer: &Polynomial, inner: &Polynomial) -> Polynomial {
    (0..outer.bits())
        .rev()
        .fold(Polynomial::zero(), |value, i| multiply(&value, inner) ^ Polynomial::from(outer.bit(i)))
}

/// Arithmetic modulo one polynomial.
pub(crate) struct Modulus {
    degree: usize,
    /// The modulus times t^k for k below 64, so that reducing needs no shifts.
    shifted: Vec<Vec<u64>>,
}

impl Modulus {
    pub fn new(modulus: &Polynomial) -> Self {
        assert!(*modulus > Polynomial::one(), "a modulus has degree 1 or more");
        Self {
            degree: modulus.bits() as usize - 1,
            shifted: (0..64_u32).map(|k| (modulus << k).to_u64_digits()).collect(),
        }
    }

    /// The coefficients of t^exponent, lowest first, 32 to a word.
    pub fn power_of_t(&self, exponent: &BigUint) -> Vec<u32> {
        let words = self.degree.div_ceil(64);
        let mut value = vec![0; 2 * words];
        value[0] = 1;
        for bit in (0..exponent.bits()).rev() {
            // A square has only even powers, so multiplying by t too is a shift within each word.
            let times_t = u32::from(exponent.bit(bit));
            for i in (0..words).rev() {
                let word = value[i];
                value[2 * i] = spread_bits(word as u32) << times_t;
                value[2 * i + 1] = spread_bits((word >> 32) as u32) << times_t;
            }
            self.reduce(&mut value);
        }
        let halves = value.iter().flat_map(|&word| [word as u32, (word >> 32) as u32]);
        halves.take(self.degree.div_ceil(32)).collect()
    }

    fn reduce(&self, value: &mut [u64]) {
        for word in (self.degree / 64..value.len()).rev() {
            while let Some(excess) = value[word]
                .checked_ilog2()
                .and_then(|top| (64 * word + top as usize).checked_sub(self.degree))
            {
                for (target, term) in value[excess / 64..].iter_mut().zip(&self.shifted[excess % 64]) {
                    *target ^= term;
                }
            }
        }
    }
}

/// Moves bit i to bit 2i.
fn spread_bits(word: u32) -> u64 {
    let steps = [
        (16, 0x0000_FFFF_0000_FFFF),
        (8, 0x00FF_00FF_00FF_00FF),
        (4, 0x0F0F_0F0F_0F0F_0F0F),
        (2, 0x3333_3333_3333_3333),
        (1, 0x5555_5555_5555_5555),
    ];
    steps.iter().fold(u64::from(word), |bits, (shift, mask)| (bits | bits << shift) & mask)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn trinomial(degree: u32, middle: u32) -> Polynomial {
        (Polynomial::one() << degree) + (Polynomial::one() << middle) + 1_u32
    }

    #[test]
    fn powers_equal_repeated_multiplication_by_t() {
        for (degree, middle) in [(5, 2), (64, 9), (127, 63), (250, 147)] {
            let polynomial = trinomial(degree, middle);
            let modulus = Modulus::new(&polynomial);
            let mut expected = Polynomial::one();
            for exponent in 0..1000_u32 {
                assert_eq!(Polynomial::new(modulus.power_of_t(&exponent.into())), expected);
                expected <<= 1;
                if expected.bit(degree.into()) {
                    expected ^= &polynomial;
                }
            }
        }
    }

    #[test]
    fn composition_squares_a_binomial() {
        let (square_plus_one, binomial) = (Polynomial::from(0b101_u32), Polynomial::from(0b1010_u32));
        assert_eq!(compose(&square_plus_one, &binomial), Polynomial::from(0b100_0101_u32));
    }
}
