//! Linear recurrences modulo m, and arithmetic modulo their characteristic polynomials.

use num_bigint::BigUint;
use num_integer::Integer;
use num_traits::{One, Zero};

use crate::error::{Error, Result};
use crate::progress::{Stoppable, Watch};

const MOST_MODULUS_BITS: u64 = 2048;
const HIGHEST_ORDER: usize = 1280;

/// x_n = a_1 x_{n-1} + ... + a_k x_{n-k} mod m.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Recurrence {
    pub modulus: BigUint,
    /// a_1 to a_k, each below the modulus.
    pub multipliers: Vec<BigUint>,
}

/// The k coefficients, lowest first, of a polynomial in z modulo m and z^k - a_1 z^(k-1) - ... - a_k.
/// Those of z^n express x_n in terms of x_0 to x_{k-1}.
pub(super) type Residue = Vec<BigUint>;

impl Recurrence {
    pub fn new(modulus: BigUint, multipliers: &[BigUint]) -> Result<Self> {
        Self::check_shape(&modulus, multipliers.len())?;
        let multipliers: Vec<BigUint> = multipliers.iter().map(|a| a % &modulus).collect();
        if multipliers.iter().all(Zero::is_zero) {
            return Err(Error::usage(
                "degenerate multiplier: it is 0 modulo the modulus, so the sequence is constant; give another",
            ));
        }
        Ok(Self { modulus, multipliers })
    }

    pub fn check_shape(modulus: &BigUint, order: usize) -> Result<()> {
        if modulus.bits() < 2 {
            return Err(Error::usage(format!("the modulus is {modulus}; give one of at least 2")));
        }
        if (modulus - 1_u32).bits() > MOST_MODULUS_BITS {
            let bits = modulus.bits();
            return Err(Error::usage(format!(
                "the modulus has {bits} bits, past the limit; give one of at most 2^{MOST_MODULUS_BITS}"
            )));
        }
        if order > HIGHEST_ORDER {
            return Err(Error::usage(format!(
                "the order is {order}, past the limit; give at most {HIGHEST_ORDER} multipliers"
            )));
        }
        Ok(())
    }

    /// The one recurrence that equals all the components at once, by the Chinese remainder theorem.
    pub fn combined(components: &[Self]) -> Result<Self> {
        let modulus: BigUint = components.iter().map(|component| &component.modulus).product();
        let order = components.iter().map(Self::order).max().unwrap_or(0);
        Self::check_shape(&modulus, order)?;
        let mut multipliers = vec![BigUint::ZERO; order];
        for component in components {
            let others = &modulus / &component.modulus;
            let inverse = others.modinv(&component.modulus).ok_or_else(|| {
                Error::usage("the moduli share a factor, so they make no single lattice; give coprime ones")
            })?;
            let unit = others * inverse;
            for (sum, a) in multipliers.iter_mut().zip(&component.multipliers) {
                *sum += a * &unit;
            }
        }
        Self::new(modulus, &multipliers)
    }

    pub fn order(&self) -> usize {
        self.multipliers.len()
    }

    /// The values that one step involves, counted from the oldest of the state.
    pub(super) fn tied_indices(&self) -> Vec<BigUint> {
        let used = self.multipliers.iter().rev().enumerate().filter(|(_, a)| !a.is_zero());
        used.map(|(index, _)| index).chain([self.order()]).map(BigUint::from).collect()
    }

    /// The same recurrence modulo a divisor of the modulus.
    pub(super) fn modulo(&self, divisor: &BigUint) -> Self {
        Self { modulus: divisor.clone(), multipliers: self.multipliers.iter().map(|a| a % divisor).collect() }
    }

    /// Whether each state has one predecessor.
    pub(super) fn is_invertible(&self) -> bool {
        self.multipliers[self.order() - 1].gcd(&self.modulus).is_one()
    }

    /// What makes the multipliers useless, if something plainly does.
    pub fn degeneracy(&self) -> Option<&'static str> {
        match &self.multipliers[..] {
            [a] if a.is_one() => Some("degenerate multiplier 1: the sequence only counts, in equal steps"),
            [a] if a + 1_u32 == self.modulus => Some("degenerate multiplier -1: the period is at most 2"),
            _ if !self.is_invertible() => Some(
                "degenerate multiplier: the last shares a factor with the modulus, so some states never recur",
            ),
            _ => None,
        }
    }

    pub(super) fn one(&self) -> Residue {
        let mut one = vec![BigUint::ZERO; self.order()];
        one[0] = BigUint::one();
        one
    }

    pub(super) fn z(&self) -> Residue {
        let mut z = self.one();
        self.multiply_by_z(&mut z);
        z
    }

    pub(super) fn multiply_by_z(&self, residue: &mut Residue) {
        residue.rotate_right(1);
        let overflow = std::mem::take(&mut residue[0]);
        for (coefficient, a) in residue.iter_mut().zip(self.multipliers.iter().rev()) {
            *coefficient = (&overflow * a + &*coefficient) % &self.modulus;
        }
    }

    pub(super) fn multiply(&self, left: &Residue, right: &Residue) -> Residue {
        let order = self.order();
        let mut product = vec![BigUint::ZERO; 2 * order - 1];
        for (i, x) in left.iter().enumerate().filter(|(_, x)| !x.is_zero()) {
            for (sum, y) in product[i..].iter_mut().zip(right) {
                *sum += x * y;
            }
        }
        for degree in (order..product.len()).rev() {
            let overflow = &product[degree] % &self.modulus;
            for (lag, a) in (1..).zip(&self.multipliers).filter(|(_, a)| !a.is_zero()) {
                product[degree - lag] += &overflow * a;
            }
        }
        product[..order].iter().map(|coefficient| coefficient % &self.modulus).collect()
    }

    pub(super) fn power(&self, base: &Residue, exponent: &BigUint, watch: &dyn Watch) -> Stoppable<Residue> {
        let mut power = self.one();
        for bit in (0..exponent.bits()).rev() {
            watch.check()?;
            power = self.multiply(&power, &power);
            if exponent.bit(bit) {
                power = self.multiply(base, &power);
            }
        }
        Ok(power)
    }
}
