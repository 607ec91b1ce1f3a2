//! The step of a linear congruential generator.

use num_bigint::BigUint;
use num_traits::One;

/// The map x -> a x + c mod m, with a and c below m.
#[derive(Clone, Debug)]
pub(crate) struct Lcg {
    pub modulus: BigUint,
    pub multiplier: BigUint,
    pub increment: BigUint,
}

impl Lcg {
    /// The map that takes `steps` steps at once.
    pub fn iterated(&self, steps: &BigUint) -> Self {
        let modulus = &self.modulus;
        let (mut multiplier, mut increment) = (BigUint::one(), BigUint::ZERO);
        for bit in (0..steps.bits()).rev() {
            increment = (&multiplier + 1_u32) * increment % modulus;
            multiplier = &multiplier * &multiplier % modulus;
            if steps.bit(bit) {
                increment = self.apply(&increment);
                multiplier = multiplier * &self.multiplier % modulus;
            }
        }
        Self { modulus: modulus.clone(), multiplier, increment }
    }

    pub fn apply(&self, x: &BigUint) -> BigUint {
        (x * &self.multiplier + &self.increment) % &self.modulus
    }
}
