//! Whether a number is prime.

use num_bigint::BigUint;
use num_integer::Integer;
use num_traits::{One, ToPrimitive, Zero};

use super::GiveUp;

/// A longer number would keep the test, which cannot be cut short, busy for many seconds.
const MOST_BITS: u64 = 8192;

/// Whether each number below `end` is prime.
pub(super) fn sieve(end: usize) -> Vec<bool> {
    let mut is_prime = vec![true; end];
    is_prime[..2].fill(false);
    for number in 2..=end.isqrt() {
        if is_prime[number] {
            (number * number..end).step_by(number).for_each(|multiple| is_prime[multiple] = false);
        }
    }
    is_prime
}

fn is_mersenne(number: &BigUint) -> bool {
    number.count_ones() == number.bits()
}

/// Whether a yes from `is_prime` proves this number prime. Otherwise it has passed the Baillie-PSW
/// test, as no known composite does.
pub(crate) fn is_proof(number: &BigUint) -> bool {
    number.bits() <= 64 || is_mersenne(number)
}

/// None if the number is too long to test, or `give_up` ends a long test.
pub(crate) fn is_prime(number: &BigUint, give_up: GiveUp<'_>) -> Option<bool> {
    if let Some(small) = number.to_u32().filter(|&small| small < 1 << 16) {
        return Some(small > 1 && (2..=small.isqrt()).all(|divisor| small % divisor != 0));
    }
    if is_mersenne(number) {
        return lucas_lehmer(number, give_up);
    }
    (number.bits() <= MOST_BITS)
        .then(|| number.is_odd() && passes_miller_rabin(number) && passes_lucas(number))
}

fn lucas_lehmer(number: &BigUint, give_up: GiveUp<'_>) -> Option<bool> {
    let bits = number.bits();
    if !is_prime(&bits.into(), give_up)? {
        return Some(false);
    }
    let mut term = BigUint::from(4_u32);
    for _ in 2..bits {
        if bits > MOST_BITS && give_up() {
            return None;
        }
        term = &term * &term + number - 2_u32;
        while term.bits() > bits {
            term = (&term >> bits) + (term & number);
        }
    }
    Some(term.is_zero() || term == *number)
}

/// The strong test to base 2.
fn passes_miller_rabin(number: &BigUint) -> bool {
    let minus_one = number - 1_u32;
    let twos = minus_one.trailing_zeros().expect("the number exceeds 1");
    let start = BigUint::from(2_u32).modpow(&(&minus_one >> twos), number);
    let squares = std::iter::successors(Some(start.clone()), |x| Some(x * x % number));
    start.is_one() || squares.take(twos as usize).any(|x| x == minus_one)
}

/// The extra strong Lucas test, with Q = 1 and the least P for which P^2 - 4 is not a square.
fn passes_lucas(number: &BigUint) -> bool {
    if number.sqrt().pow(2) == *number {
        return false;
    }
    let symbols = (3_u32..).map(|p| (p, jacobi((p * p - 4).into(), number.clone())));
    let Some((p, -1)) = symbols.into_iter().find(|&(_, symbol)| symbol != 1) else { return false };
    let successor = number + 1_u32;
    let twos = successor.trailing_zeros().expect("the number is positive");
    let odd = successor >> twos;
    let double = |v: &BigUint| (v * v + number - 2_u32) % number;
    let (mut v, mut next) = (BigUint::from(2_u32), BigUint::from(p));
    for bit in (0..odd.bits()).rev() {
        let between = (&v * &next + number - p) % number;
        (v, next) = if odd.bit(bit) { (between, double(&next)) } else { (double(&v), between) };
    }
    let u_is_zero = &v * p % number == next * 2_u32 % number;
    let v_is_two = v == 2_u32.into() || &v + 2_u32 == *number;
    let doubled = std::iter::successors(Some(v), |v| Some(double(v)));
    (u_is_zero && v_is_two) || doubled.take(twos as usize - 1).any(|v| v.is_zero())
}

fn jacobi(mut top: BigUint, mut odd: BigUint) -> i8 {
    let mut sign = 1;
    while let Some(twos) = top.trailing_zeros() {
        top >>= twos;
        if (twos % 2 == 1 && odd.bit(1) != odd.bit(2)) != (top.bit(1) && odd.bit(1)) {
            sign = -sign;
        }
        (top, odd) = (odd % &top, top);
    }
    if odd.is_one() { sign } else { 0 }
}
