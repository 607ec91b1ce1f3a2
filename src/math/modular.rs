//! Linear recurrences modulo a 32-bit number, and their jumps.

use num_bigint::BigUint;

/// x[n] = sum of `coefficient * x[n - lag]` modulo `modulus`. A state lists its values oldest first.
#[derive(Clone, Debug)]
pub(crate) struct Recurrence {
    modulus: u64,
    order: usize,
    /// `(lag, coefficient)`, with the coefficient reduced.
    terms: Vec<(usize, u64)>,
}

impl Recurrence {
    pub fn new(modulus: u32, terms: &[(usize, i64)]) -> Self {
        let reduce = |coefficient: i64| coefficient.rem_euclid(modulus.into()) as u64;
        Self {
            modulus: modulus.into(),
            order: terms.iter().map(|&(lag, _)| lag).max().unwrap_or(0),
            terms: terms.iter().map(|&(lag, coefficient)| (lag, reduce(coefficient))).collect(),
        }
    }

    /// The value that follows `history`.
    fn next(&self, history: &[u32]) -> u32 {
        self.dot(self.terms.iter().map(|&(lag, factor)| (factor, history[history.len() - lag].into())))
    }

    /// Moves `state` one step on and returns the new value.
    pub fn step(&self, state: &mut [u32]) -> u32 {
        state[0] = self.next(state);
        state.rotate_left(1);
        state[self.order - 1]
    }

    /// The weights p with x[j + steps] = sum of p[i] x[j + i] for every j: the coefficients of
    /// t^steps modulo the characteristic polynomial.
    pub fn leap(&self, steps: &BigUint) -> Vec<u32> {
        let order = self.order;
        let mut power = vec![0_u64; order];
        power[0] = 1;
        for bit in (0..steps.bits()).rev() {
            let times_t = usize::from(steps.bit(bit));
            let mut square = vec![0_u64; 2 * order];
            for degree in 0..2 * order - 1 {
                let factors = degree.saturating_sub(order - 1)..=degree.min(order - 1);
                square[degree + times_t] = self.dot(factors.map(|i| (power[i], power[degree - i]))).into();
            }
            for degree in (order..2 * order).rev() {
                for &(lag, factor) in &self.terms {
                    square[degree - lag] = (square[degree - lag] + factor * square[degree]) % self.modulus;
                }
            }
            square.truncate(order);
            power = square;
        }
        power.into_iter().map(|weight| weight as u32).collect()
    }

    /// Moves `state` on by the distance that `leap` was computed for.
    pub fn jump(&self, state: &mut [u32], leap: &[u32]) {
        let mut history = Vec::with_capacity(2 * self.order);
        history.extend_from_slice(state);
        for _ in 1..self.order {
            history.push(self.next(&history));
        }
        for (value, window) in state.iter_mut().zip(history.windows(self.order)) {
            *value = self.dot(leap.iter().zip(window).map(|(&weight, &x)| (weight.into(), x.into())));
        }
    }

    fn dot(&self, pairs: impl Iterator<Item = (u64, u64)>) -> u32 {
        let sum: u128 = pairs.map(|(a, b)| u128::from(a * b)).sum();
        (sum % u128::from(self.modulus)) as u32
    }
}

/// A fixed factor with floor(factor * 2^32 / modulus), which together multiply modulo a number up
/// to 2^31 without dividing (Shoup's method). `Factor` in `shaders/math/modular.wgsl` mirrors it.
pub(crate) fn shoup_factor(factor: u32, modulus: u32) -> [u32; 2] {
    [factor, ((u64::from(factor) << 32) / u64::from(modulus)) as u32]
}
