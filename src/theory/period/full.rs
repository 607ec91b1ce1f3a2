//! Tells which of many multipliers have a full period, factoring only once.

use num_bigint::BigUint;
use num_traits::One;

use super::Effort;
use super::congruential::Congruential;
use super::order::Workshop;
use crate::error::{Error, Result};
use crate::math::factor::{cyclotomic_pieces, is_prime};
use crate::progress::{Stoppable, Watch};
use crate::theory::lcg::Lcg;
use crate::theory::recurrence::Recurrence;

pub(crate) enum FullPeriod {
    /// For a prime modulus: z must have order `period`, and so return after none of `divisors`.
    Primitive { period: BigUint, divisors: Vec<BigUint> },
    /// For any other: the period must be m, given a suitable increment.
    WithIncrement,
}

impl FullPeriod {
    /// None if the factoring that it needs does not end in time.
    pub fn new(modulus: &BigUint, order: usize, effort: &Effort, watch: &dyn Watch) -> Result<Option<Self>> {
        Congruential::check_limits(modulus, order)?;
        if is_prime(modulus, &|| false) != Some(true) {
            let refusal =
                || Error::usage("--full-period with an order above 1 needs a prime modulus; give one");
            return (order == 1).then_some(Some(Self::WithIncrement)).ok_or_else(refusal);
        }
        let factors = Workshop::new(effort, watch).factor(cyclotomic_pieces(modulus, &[order]));
        let period = modulus.pow(order as u32) - BigUint::one();
        let divisors = factors.primes.keys().map(|prime| &period / prime).collect();
        Ok(factors.unfactored.is_empty().then_some(Self::Primitive { period, divisors }))
    }

    pub fn holds_for(&self, recurrence: &Recurrence, watch: &dyn Watch) -> Stoppable<bool> {
        let Self::Primitive { period, divisors } = self else {
            let (modulus, multiplier) = (recurrence.modulus.clone(), recurrence.multipliers[0].clone());
            return Ok(Lcg { modulus, multiplier, increment: BigUint::one() }.has_full_period());
        };
        let returns = |steps| match &recurrence.multipliers[..] {
            [multiplier] => Ok(multiplier.modpow(steps, &recurrence.modulus).is_one()),
            _ => Ok(recurrence.power(&recurrence.z(), steps, watch)? == recurrence.one()),
        };
        for divisor in divisors {
            if returns(divisor)? {
                return Ok(false);
            }
        }
        returns(period)
    }
}
