//! Turns native outputs into the digits that a test reads, exactly and alike on every backend.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};
use fearless_simd_macros::simd;

use crate::gpu::{Shader, wgsl};
use crate::math::simd::{add_wide, high_words, multiply_wide};

/// Maps z below `range` to floor(z * divisions / range). Both are at most 2^32.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scale {
    range: u64,
    divisions: u64,
}

/// The map without a division.
#[derive(Clone, Copy)]
enum Method {
    Shift(u32),
    /// divisions / range in fixed point, rounded up. The excess, times z, is below
    /// range / 2^64 <= 1 / range, so it never reaches the next whole number.
    Multiply {
        whole: u32,
        fraction: u64,
    },
}

impl Scale {
    pub fn new(range: u64, divisions: u64) -> Self {
        Self { range, divisions }
    }

    /// Leaves outputs as they are.
    pub fn native(range: u64) -> Self {
        Self::new(range, range)
    }

    /// The plain definition.
    pub fn digit(&self, output: u32) -> u32 {
        (u64::from(output) * self.divisions / self.range) as u32
    }

    fn method(&self) -> Method {
        let Self { range, divisions } = *self;
        if range.is_multiple_of(divisions) && (range / divisions).is_power_of_two() && divisions > 1 {
            return Method::Shift((range / divisions).ilog2());
        }
        let fraction = (u128::from(divisions % range) << 64).div_ceil(range.into()) as u64;
        Method::Multiply { whole: (divisions / range) as u32, fraction }
    }

    pub(super) fn apply(&self, level: Level, outputs: &mut [u32]) {
        if self.range != self.divisions {
            dispatch!(level, simd => apply(simd, self, outputs));
        }
    }

    /// Defines `scale(z)`.
    pub(super) fn shader(&self) -> Shader {
        let (shift, whole, fraction) = match self.method() {
            Method::Shift(bits) => (bits, 1, 0),
            Method::Multiply { whole, fraction } => (0, whole, fraction),
        };
        Shader::of(wgsl!("source/scale"))
            .constant("SCALE_SHIFT", shift)
            .constant("SCALE_WHOLE", whole)
            .constant("SCALE_FRACTION_LOW", fraction as u32)
            .constant("SCALE_FRACTION_HIGH", (fraction >> 32) as u32)
    }
}

#[simd]
fn apply<S: Simd>(simd: S, scale: &Scale, outputs: &mut [u32]) {
    let mut vectors = outputs.chunks_exact_mut(S::u32s::LEN);
    match scale.method() {
        Method::Shift(bits) => {
            for vector in &mut vectors {
                (S::u32s::from_slice(simd, vector) >> bits).store_slice(vector);
            }
        }
        Method::Multiply { whole, fraction } => {
            let low = S::u32s::splat(simd, fraction as u32);
            let high = S::u32s::splat(simd, (fraction >> 32) as u32);
            for vector in &mut vectors {
                let z = S::u32s::from_slice(simd, vector);
                let [even, odd] = multiply_wide::<S>(z, low);
                let part = add_wide::<S>(multiply_wide::<S>(z, high), [even >> 32, odd >> 32]);
                (z * whole + high_words::<S>(part)).store_slice(vector);
            }
        }
    }
    for output in vectors.into_remainder() {
        *output = scale.digit(*output);
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::ChaCha8Rng;
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::math::simd::levels;

    #[test]
    fn the_tuned_map_is_exact_on_both_sides_of_digit_boundaries() {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        for range in [13, 1_000_000_000, (1 << 31) - 1, 4_294_967_088, 1 << 32] {
            for divisions in [1, 10, 46340, 1 << 24, 1 << 32, range] {
                let scale = Scale::new(range, divisions);
                let mut outputs = vec![0, (range - 1) as u32];
                for _ in 0..500 {
                    let first = (rng.random_range(0..divisions) * range).div_ceil(divisions).min(range - 1);
                    outputs.extend([first as u32, first.saturating_sub(1) as u32]);
                }
                let expected: Vec<u32> = outputs.iter().map(|&z| scale.digit(z)).collect();
                for (name, level) in levels() {
                    let mut digits = outputs.clone();
                    scale.apply(level, &mut digits);
                    assert_eq!(digits, expected, "{scale:?} with {name}");
                }
            }
        }
    }
}
