//! Montgomery's arithmetic modulo an odd number of `N` words, with no allocation or division.

use num_bigint::BigUint;

/// A value times 2^(64 N), reduced; least significant word first.
pub(super) type Words<const N: usize> = [u64; N];

pub(super) struct Ring<'a, const N: usize> {
    pub modulus: &'a BigUint,
    words: Words<N>,
    /// Minus the inverse of the modulus, modulo 2^64.
    inverse: u64,
}

fn words<const N: usize>(value: &BigUint) -> Words<N> {
    let mut digits = value.iter_u64_digits();
    std::array::from_fn(|_| digits.next().unwrap_or(0))
}

fn sum<const N: usize>(left: &Words<N>, right: &Words<N>) -> (Words<N>, bool) {
    let (mut sum, mut carry) = ([0; N], false);
    for i in 0..N {
        (sum[i], carry) = left[i].carrying_add(right[i], carry);
    }
    (sum, carry)
}

fn difference<const N: usize>(left: &Words<N>, right: &Words<N>) -> (Words<N>, bool) {
    let (mut difference, mut borrow) = ([0; N], false);
    for i in 0..N {
        (difference[i], borrow) = left[i].borrowing_sub(right[i], borrow);
    }
    (difference, borrow)
}

/// Without a branch, which could not be predicted.
fn select<const N: usize>(condition: bool, yes: &Words<N>, no: &Words<N>) -> Words<N> {
    std::array::from_fn(|i| std::hint::select_unpredictable(condition, yes[i], no[i]))
}

impl<'a, const N: usize> Ring<'a, N> {
    pub fn new(modulus: &'a BigUint) -> Self {
        let words = words(modulus);
        // Each of Newton's steps doubles the number of right bits.
        let inverse = (0..6).fold(1_u64, |x, _| x.wrapping_mul(2_u64.wrapping_sub(words[0].wrapping_mul(x))));
        Self { modulus, words, inverse: inverse.wrapping_neg() }
    }

    pub fn enter(&self, value: &BigUint) -> Words<N> {
        words(&((value << (64 * N)) % self.modulus))
    }

    /// The value times a unit, which is all that a greatest common divisor needs.
    pub fn associate(&self, value: &Words<N>) -> BigUint {
        value.iter().rev().fold(BigUint::ZERO, |high, &word| (high << 64) + word)
    }

    fn reduce(&self, value: Words<N>, carry: bool) -> Words<N> {
        let (less, borrow) = difference(&value, &self.words);
        select(carry | !borrow, &less, &value)
    }

    pub fn add(&self, left: &Words<N>, right: &Words<N>) -> Words<N> {
        let (value, carry) = sum(left, right);
        self.reduce(value, carry)
    }

    pub fn subtract(&self, left: &Words<N>, right: &Words<N>) -> Words<N> {
        let (value, borrow) = difference(left, right);
        select(borrow, &sum(&value, &self.words).0, &value)
    }

    pub fn multiply(&self, left: &Words<N>, right: &Words<N>) -> Words<N> {
        let (mut total, mut top) = ([0; N], false);
        for &word in right {
            let (low, mut carry) = left[0].carrying_mul(word, total[0]);
            let factor = low.wrapping_mul(self.inverse);
            let (_, mut reduction_carry) = self.words[0].carrying_mul(factor, low);
            for i in 1..N {
                let product;
                (product, carry) = left[i].carrying_mul_add(word, total[i], carry);
                (total[i - 1], reduction_carry) =
                    self.words[i].carrying_mul_add(factor, product, reduction_carry);
            }
            (total[N - 1], top) = carry.carrying_add(reduction_carry, top);
        }
        self.reduce(total, top)
    }
}
