//! How a characteristic polynomial splits modulo a prime.

use num_bigint::BigUint;
use num_traits::{One, Zero};

use crate::progress::{Stoppable, Watch};
use crate::theory::recurrence::Recurrence;

/// Coefficients, lowest first; the last is not 0.
type Polynomial = Vec<BigUint>;

fn trimmed(mut coefficients: Vec<BigUint>) -> Polynomial {
    while coefficients.pop_if(|last| last.is_zero()).is_some() {}
    coefficients
}

/// The quotient and the remainder.
fn divide(mut rest: Polynomial, divisor: &Polynomial, prime: &BigUint) -> (Polynomial, Polynomial) {
    let inverse = divisor[divisor.len() - 1].modinv(prime).expect("the modulus is prime");
    let mut quotient = vec![BigUint::ZERO; (rest.len() + 1).saturating_sub(divisor.len())];
    for shift in (0..quotient.len()).rev() {
        quotient[shift] = &rest[shift + divisor.len() - 1] * &inverse % prime;
        let negated = prime - &quotient[shift];
        rest[shift..]
            .iter_mut()
            .zip(divisor)
            .for_each(|(term, other)| *term = (&negated * other + &*term) % prime);
    }
    (quotient, trimmed(rest))
}

fn common_divisor(mut left: Polynomial, mut right: Polynomial, prime: &BigUint) -> Polynomial {
    while !right.is_empty() {
        let (_, remainder) = divide(left, &right, prime);
        (left, right) = (right, remainder);
    }
    left
}

/// The distinct degrees of the irreducible factors. The modulus is prime.
pub(super) fn factor_degrees(recurrence: &Recurrence, watch: &dyn Watch) -> Stoppable<Vec<usize>> {
    let prime = &recurrence.modulus;
    let lower_terms = recurrence.multipliers.iter().rev().map(|a| (prime - a) % prime);
    let mut rest: Polynomial = lower_terms.chain([BigUint::one()]).collect();
    let (mut degrees, mut power) = (Vec::new(), recurrence.z());
    let mut degree = 1;
    while rest.len() > 2 * degree {
        // z^(p^d) - z is the product of the irreducible polynomials whose degrees divide d.
        power = recurrence.power(&power, prime, watch)?;
        let mut difference = power.clone();
        difference[1] = (&difference[1] + prime - 1_u32) % prime;
        let mut factor = common_divisor(rest.clone(), trimmed(difference), prime);
        if factor.len() > 1 {
            degrees.push(degree);
        }
        while factor.len() > 1 {
            rest = divide(rest, &factor, prime).0;
            factor = common_divisor(rest.clone(), factor, prime);
        }
        degree += 1;
    }
    degrees.extend(Some(rest.len() - 1).filter(|&left| left > 0));
    Ok(degrees)
}
