//! The step of a linear congruential generator.

use num_bigint::BigUint;
use num_integer::Integer;
use num_traits::{One, Zero};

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

    /// Hull and Dobell's conditions for a period of m, and whether each holds. They need no factoring.
    pub fn full_period_conditions(&self) -> [(&'static str, bool); 3] {
        let modulus = &self.modulus;
        let less_one = &self.multiplier + modulus - 1_u32;
        let by_four = |number: &BigUint| (number % 4_u32).is_zero();
        [
            ("c and m have no common factor", self.increment.gcd(modulus).is_one()),
            (
                "every prime factor of m divides a - 1",
                less_one.modpow(&modulus.bits().into(), modulus).is_zero(),
            ),
            ("4 divides a - 1 if it divides m", !by_four(modulus) || by_four(&less_one)),
        ]
    }

    pub fn has_full_period(&self) -> bool {
        self.full_period_conditions().iter().all(|&(_, holds)| holds)
    }

    pub fn apply(&self, x: &BigUint) -> BigUint {
        (x * &self.multiplier + &self.increment) % &self.modulus
    }
}
