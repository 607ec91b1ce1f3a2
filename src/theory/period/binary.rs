//! The period of a shift register over GF(2).

use num_bigint::BigUint;
use num_traits::One;

use super::order::{Workshop, order};
use super::{Congruential, Cycle, Length};
use crate::error::{Error, Result};
use crate::math::factor::cyclotomic_pieces;
use crate::math::gf2::Modulus;
use crate::progress::Watch;
use crate::theory::recurrence::Recurrence;

/// The highest degree that the general method, with a big integer for each bit, splits in good time.
const HIGHEST_SPLIT_DEGREE: usize = 128;

const PRIMITIVE: &str = "the characteristic polynomial is primitive";

pub(crate) struct Register {
    /// Of one step. Bit i is the coefficient of z^i.
    pub polynomial: BigUint,
    pub steps_per_output: u32,
}

impl Register {
    pub const HIGHEST_DEGREE: u64 = 20_000;

    pub fn degree(&self) -> usize {
        self.polynomial.bits().saturating_sub(1) as usize
    }

    pub(super) fn cycle(&self, workshop: &mut Workshop<'_>) -> Result<Cycle> {
        if self.degree() == 0 || !self.polynomial.bit(0) {
            return Err(Error::usage(
                "degenerate polynomial: it needs a constant term and a higher one; write z^15 + z + 1 as 15,1,0",
            ));
        }
        let (degree, watch, ring) = (self.degree(), workshop.arithmetic, Modulus::new(&self.polynomial));
        let greatest = (BigUint::one() << degree) - 1_u32;
        let returns = |steps: &BigUint| watch.check().map(|()| BigUint::new(ring.power_of_t(steps)).is_one());
        watch.stage(format_args!("raising z to the power 2^{degree} - 1"));
        let (length, primitive) = match returns(&greatest) {
            Ok(true) => {
                let length =
                    order(&workshop.factor(cyclotomic_pieces(&2_u32.into(), &[degree])), &returns, &watch);
                let short = length.multiple().is_some_and(|multiple| *multiple < greatest);
                let primitive = (short || length.is_established()).then_some(!short);
                (length, primitive)
            }
            Ok(false) => (Length::Unknown, Some(false)),
            Err(_) => (Length::Unknown, None),
        };
        // Unless the polynomial is primitive, whether states differ in period depends on its factors.
        let length = match primitive {
            Some(false) if degree <= HIGHEST_SPLIT_DEGREE => self.as_recurrence().cycle(workshop)?.length,
            Some(false) => length.multiple().cloned().map_or(Length::Unknown, Length::Divides),
            _ => length,
        };
        let mut conditions = vec![(PRIMITIVE, primitive)];
        let sampled = length.clone().sampled(1, self.steps_per_output.into());
        if self.steps_per_output > 1 {
            let coprime = length.exact().map(|_| sampled == length);
            conditions.push(("the steps per output share no factor with the register's period", coprime));
        }
        Ok(Cycle { length: sampled, greatest: Some(greatest), conditions })
    }

    fn as_recurrence(&self) -> Congruential {
        let multipliers =
            (0..self.degree() as u64).rev().map(|power| self.polynomial.bit(power).into()).collect();
        Congruential {
            recurrence: Recurrence { modulus: 2_u32.into(), multipliers },
            increment: BigUint::ZERO,
            state: None,
        }
    }
}
