//! Polynomials over GF(2), for jumping generators that are linear in their bits.

use num_bigint::BigUint;
use num_traits::{One, Zero};

/// A polynomial whose coefficient of t^i is bit i.
pub(crate) type Polynomial = BigUint;

pub(crate) fn multiply(a: &Polynomial, b: &Polynomial) -> Polynomial {
    (0..b.bits()).filter(|&i| b.bit(i)).fold(Polynomial::zero(), |sum, i| sum ^ (a << i))
}

/// The polynomial with these powers of t.
pub(crate) fn of_powers(powers: impl IntoIterator<Item = usize>) -> Polynomial {
    powers.into_iter().fold(Polynomial::zero(), |sum, power| sum ^ (Polynomial::one() << power))
}

/// The characteristic polynomial of the shortest linear recurrence that `bits` obeys (Berlekamp and Massey).
pub(crate) fn minimal_polynomial(bits: impl Iterator<Item = bool>) -> Polynomial {
    // Bit i of `recent` and of the connection polynomials belongs to lag i.
    let (mut connection, mut previous, mut recent) =
        (Polynomial::one(), Polynomial::one(), Polynomial::zero());
    let mut length = 0;
    for (n, bit) in bits.enumerate() {
        recent = (recent << 1) + u32::from(bit);
        previous <<= 1;
        if (&connection & &recent).count_ones() % 2 == 1 {
            let corrected = &connection ^ &previous;
            if 2 * length <= n {
                (length, previous) = (n + 1 - length, connection);
            }
            connection = corrected;
        }
    }
    of_powers((0..=length).filter(|&lag| connection.bit(lag as u64)).map(|lag| length - lag))
}

/// Arithmetic modulo one polynomial.
pub(crate) struct Modulus {
    degree: usize,
    reduction: Reduction,
}

enum Reduction {
    /// The modulus times t^k for k below 64, to clear one bit at a time without shifts.
    ByBit(Vec<Vec<u64>>),
    /// The powers below the leading one. They are all 64 or more below it, so clear a word at a time.
    ByWord(Vec<usize>),
}

impl Modulus {
    pub fn new(modulus: &Polynomial) -> Self {
        assert!(*modulus > Polynomial::one(), "a modulus has degree 1 or more");
        let degree = modulus.bits() as usize - 1;
        let powers: Vec<usize> = (0..degree).filter(|&power| modulus.bit(power as u64)).collect();
        let reduction = match powers.last() {
            Some(second) if second + 64 > degree => {
                Reduction::ByBit((0..64_u32).map(|k| (modulus << k).to_u64_digits()).collect())
            }
            _ => Reduction::ByWord(powers),
        };
        Self { degree, reduction }
    }

    pub fn degree(&self) -> usize {
        self.degree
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
            match &self.reduction {
                Reduction::ByBit(shifted) => {
                    let excess = |value: &[u64]| {
                        (64 * word + value[word].checked_ilog2()? as usize).checked_sub(self.degree)
                    };
                    while let Some(excess) = excess(value) {
                        value[excess / 64..]
                            .iter_mut()
                            .zip(&shifted[excess % 64])
                            .for_each(|(target, term)| *target ^= term);
                    }
                }
                Reduction::ByWord(powers) => {
                    let kept = self.degree.saturating_sub(64 * word);
                    let high = value[word] >> kept;
                    value[word] ^= high << kept;
                    for power in powers.iter().filter(|_| high != 0) {
                        let at = 64 * word + kept - self.degree + power;
                        let moved = u128::from(high) << (at % 64);
                        value[at / 64] ^= moved as u64;
                        value[at / 64 + 1] ^= (moved >> 64) as u64;
                    }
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

    #[test]
    fn powers_equal_repeated_multiplication_by_t() {
        for (degree, middle) in [(5, 2), (64, 9), (127, 63), (250, 147)] {
            let polynomial = of_powers([degree, middle, 0]);
            let modulus = Modulus::new(&polynomial);
            let mut expected = Polynomial::one();
            for exponent in 0..1000_u32 {
                assert_eq!(Polynomial::new(modulus.power_of_t(&exponent.into())), expected);
                expected <<= 1;
                if expected.bit(degree as u64) {
                    expected ^= &polynomial;
                }
            }
        }
    }

    #[test]
    fn the_minimal_polynomial_of_a_shift_register_is_its_own() {
        let mut bits = vec![true, false, false, true, false, false, false];
        for i in 0..20 {
            bits.push(bits[i] ^ bits[i + 3]);
        }
        assert_eq!(minimal_polynomial(bits.into_iter()), of_powers([7, 3, 0]));
    }
}
