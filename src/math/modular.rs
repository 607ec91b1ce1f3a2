//! Arithmetic modulo any number from 2 to 2^128.

use ethnum::U256;
use num_bigint::BigUint;
use num_traits::ToPrimitive;

use super::limbs;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Modulus {
    /// The modulus less 1, which always fits.
    pub largest: u128,
}

impl Modulus {
    pub const fn new(modulus: u128) -> Self {
        Self { largest: modulus - 1 }
    }

    pub const fn of_bits(bits: u32) -> Self {
        Self { largest: limbs::mask(bits) }
    }

    pub fn big(self) -> BigUint {
        BigUint::from(self.largest) + 1_u32
    }

    /// The modulus in one word, where 0 stands for 2^32.
    pub fn word(self) -> u32 {
        (self.largest as u32).wrapping_add(1)
    }

    pub fn limbs(self) -> usize {
        limbs::needed(self.largest)
    }

    pub fn is_power_of_two(self) -> bool {
        self.largest & self.largest.wrapping_add(1) == 0
    }

    pub fn log2(self) -> f64 {
        libm::log2(self.largest as f64 + 1.0)
    }

    pub fn reduce_big(self, value: &BigUint) -> u128 {
        (value % self.big()).to_u128().expect("a residue fits")
    }

    #[inline(always)]
    pub fn subtract(self, a: u128, b: u128) -> u128 {
        a.wrapping_sub(b).wrapping_add(if a < b { self.largest.wrapping_add(1) } else { 0 })
    }

    #[inline(always)]
    pub fn add(self, a: u128, b: u128) -> u128 {
        self.subtract(a, self.subtract(0, b))
    }

    /// a b + c, for residues.
    #[inline(always)]
    pub fn multiply_add(self, a: u128, b: u128, c: u128) -> u128 {
        if self.is_power_of_two() {
            a.wrapping_mul(b).wrapping_add(c) & self.largest
        } else if self.largest >> 32 == 0 {
            ((a as u64 * b as u64 + c as u64) % (self.largest as u64 + 1)).into()
        } else if self.largest >> 64 == 0 {
            (a * b + c) % (self.largest + 1)
        } else {
            ((U256::from(a) * U256::from(b) + c) % (self.largest + 1)).as_u128()
        }
    }

    #[inline(always)]
    pub fn multiply(self, a: u128, b: u128) -> u128 {
        self.multiply_add(a, b, 0)
    }

    /// The sum of the products of pairs of residues.
    #[inline(always)]
    pub fn dot(self, pairs: impl Iterator<Item = (u128, u128)>) -> u128 {
        if self.largest >> 32 == 0 {
            let (sum, modulus) =
                (pairs.map(|(a, b)| u128::from(a as u64 * b as u64)).sum::<u128>(), self.largest as u64 + 1);
            // Two 64-bit divisions cost less than one of 128 bits, and one is usually enough.
            let high = if sum >> 64 == 0 { (sum >> 32) as u64 } else { (sum >> 32) as u64 % modulus };
            ((high << 32 | u64::from(sum as u32)) % modulus).into()
        } else {
            pairs.fold(0, |sum, (a, b)| self.multiply_add(a, b, sum))
        }
    }

    pub fn power(self, base: u128, exponent: u128) -> u128 {
        (0..128 - exponent.leading_zeros()).rev().fold(1, |power, bit| {
            let square = self.multiply(power, power);
            if exponent >> bit & 1 == 1 { self.multiply(square, base) } else { square }
        })
    }

    /// The inverse modulo a prime, with 0 for 0.
    pub fn inverse(self, value: u128) -> u128 {
        if value == 0 { 0 } else { self.power(value, self.largest - 1) }
    }

    /// [`Self::inverse`] of each value, for three multiplications apiece (Montgomery's trick).
    pub fn invert_all(self, values: &mut [u128]) {
        let mut product = 1;
        let mut before = Vec::with_capacity(values.len());
        for &value in &*values {
            before.push(product);
            product = self.multiply(product, value.max(1));
        }
        let mut inverse = self.inverse(product);
        for (value, before) in values.iter_mut().zip(before).rev().filter(|(value, _)| **value != 0) {
            (*value, inverse) = (self.multiply(inverse, before), self.multiply(inverse, *value));
        }
    }

    /// A fixed factor with floor(factor * 2^32 / modulus), which together multiply modulo a number up
    /// to 2^31 without dividing (Shoup's method). `Factor` in `shaders/math/modular.wgsl` mirrors it.
    pub fn factor(self, factor: u128) -> [u32; 2] {
        [factor as u32, ((factor << 32) / (self.largest + 1)) as u32]
    }

    /// Whether `shaders/math/modular.wgsl` can multiply modulo this.
    pub fn is_narrow(self) -> bool {
        self.largest < 1 << 31 || ((1 << 32) - (1 << 15)..1 << 32).contains(&self.largest)
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::ChaCha8Rng;
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn arithmetic_equals_that_of_big_integers() {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        for bits in (1..=128).cycle().take(5000) {
            let largest =
                if rng.random() { limbs::mask(bits) } else { rng.random_range(1..=limbs::mask(bits)) };
            let modulus = Modulus { largest };
            let [a, b, c] =
                [(); 3].map(|()| if rng.random() { largest } else { rng.random_range(0..=largest) });
            assert_eq!(modulus.multiply_add(a, b, c), modulus.reduce_big(&(BigUint::from(a) * b + c)));
            assert_eq!(modulus.add(a, b), modulus.reduce_big(&(BigUint::from(a) + b)));
            assert_eq!(modulus.subtract(modulus.add(a, b), b), a);
        }
    }
}
