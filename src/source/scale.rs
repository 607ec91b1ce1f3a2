//! Turns outputs into the digits that a test reads, exactly and alike on every backend.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};
use fearless_simd_macros::simd;
use num_bigint::BigUint;

use super::Output;
use crate::gpu::{Shader, wgsl};
use crate::math::limbs;
use crate::math::simd::{add_wide, high_words, multiply_wide};

/// Maps an output to floor(u * divisions), for 2 to 2^32 divisions.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scale {
    output: Output,
    divisions: u64,
    method: Method,
}

/// The map without a division.
#[derive(Clone, Copy, Debug)]
enum Method {
    Shift(u32),
    /// divisions / range, rounded up to twice as many fraction limbs as an output has. The excess,
    /// times an output, is below 1 / range, so it never reaches the next whole number.
    Multiply {
        whole: u32,
        fraction: [u32; 8],
    },
}

impl Scale {
    pub fn new(output: Output, divisions: u64) -> Self {
        let range = output.range.big();
        let ratio = &range / divisions;
        let method = if ratio.count_ones() == 1 && &ratio * divisions == range {
            Method::Shift(ratio.bits() as u32 - 1)
        } else {
            let places = 2 * output.limbs();
            let fixed =
                limbs::of_big(&(((BigUint::from(divisions) << (32 * places)) + &range - 1_u32) / range), 9);
            Method::Multiply {
                whole: fixed[places],
                fraction: std::array::from_fn(|i| if i < places { fixed[i] } else { 0 }),
            }
        };
        Self { output, divisions, method }
    }

    /// The plain definition.
    pub fn digit(&self, output: u128) -> u32 {
        self.output.digit(output, self.divisions.into()) as u32
    }

    /// For outputs of one limb, in place.
    pub(super) fn apply(&self, level: Level, outputs: &mut [u32]) {
        if !matches!(self.method, Method::Shift(0)) {
            dispatch!(level, simd => apply(simd, self, outputs));
        }
    }

    /// For outputs of several limbs.
    pub(super) fn apply_wide(&self, level: Level, outputs: &[u32], digits: &mut [u32]) {
        dispatch!(level, simd => apply_wide(simd, self, outputs, digits));
    }

    /// Defines `scale{id}(output)`.
    pub(super) fn shader(&self, id: u32) -> Shader {
        let (shift, whole, fraction) = match self.method {
            Method::Shift(bits) => (Some(bits), 0, [0; 8]),
            Method::Multiply { whole, fraction } => (None, whole, fraction),
        };
        let values = [
            ("ID", id),
            ("SHIFTS", shift.is_some().into()),
            ("SHIFT", shift.unwrap_or(0)),
            ("WHOLE", whole),
            ("LIMBS", self.output.limbs() as u32),
        ];
        Shader::default()
            .instance(wgsl!("source/scale"), &values)
            .table(&format!("SCALE_FRACTION{id}"), fraction)
    }
}

#[simd]
fn apply<S: Simd>(simd: S, scale: &Scale, outputs: &mut [u32]) {
    let mut vectors = outputs.chunks_exact_mut(S::u32s::LEN);
    match scale.method {
        Method::Shift(bits) => {
            for vector in &mut vectors {
                (S::u32s::from_slice(simd, vector) >> bits).store_slice(vector);
            }
        }
        Method::Multiply { whole, fraction } => {
            let (low, high) = (S::u32s::splat(simd, fraction[0]), S::u32s::splat(simd, fraction[1]));
            for vector in &mut vectors {
                let z = S::u32s::from_slice(simd, vector);
                let [even, odd] = multiply_wide::<S>(z, low);
                let part = add_wide::<S>(multiply_wide::<S>(z, high), [even >> 32, odd >> 32]);
                (z * whole + high_words::<S>(part)).store_slice(vector);
            }
        }
    }
    for output in vectors.into_remainder() {
        *output = scale.digit((*output).into());
    }
}

#[simd]
fn apply_wide<S: Simd>(_: S, scale: &Scale, outputs: &[u32], digits: &mut [u32]) {
    let pairs = outputs.as_chunks::<2>().0.iter().map(|&[low, high]| u64::from(low) | u64::from(high) << 32);
    match (scale.output.limbs(), scale.method) {
        (2, Method::Shift(bits)) => {
            digits.iter_mut().zip(pairs).for_each(|(digit, z)| *digit = (z >> bits) as u32)
        }
        (2, Method::Multiply { fraction, .. }) => {
            let (low, high) = (limbs::read(&fraction[..2]), limbs::read(&fraction[2..4]));
            for (digit, z) in digits.iter_mut().zip(pairs.map(u128::from)) {
                *digit = ((z * high + ((z * low) >> 64)) >> 64) as u32;
            }
        }
        (_, method) => {
            for (digit, z) in digits.iter_mut().zip(outputs.chunks_exact(4).map(limbs::read)) {
                *digit = if let Method::Shift(bits) = method { (z >> bits) as u32 } else { scale.digit(z) };
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use num_traits::ToPrimitive;
    use rand::rngs::ChaCha8Rng;
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::gpu::testing::{gpus, map_quads};
    use crate::math::modular::Modulus;
    use crate::math::simd::levels;

    #[test]
    fn every_path_is_exact_on_both_sides_of_digit_boundaries() {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        let gpu = gpus().pop();
        let narrow = [12, 999_999_999, (1 << 31) - 2, 4_294_967_087, u32::MAX.into()];
        for largest in narrow.into_iter().chain([
            1 << 32,
            (1 << 48) - 1,
            (1 << 64) - 60,
            u64::MAX.into(),
            1 << 100,
            u128::MAX - 159,
            u128::MAX,
        ]) {
            let output = Output::below(Modulus { largest });
            for divisions in [2_u64, 10, 46340, 1 << 24, 1 << 32] {
                let mut outputs = vec![0, largest];
                for _ in 0..500 {
                    let first =
                        (output.range.big() * rng.random_range(0..divisions) + divisions - 1_u32) / divisions;
                    let first = first.to_u128().unwrap().min(largest);
                    outputs.extend([first, first.saturating_sub(1)]);
                }
                let exact = |&z: &u128| (BigUint::from(z) * divisions / output.range.big()).to_u32().unwrap();
                let (scale, expected) =
                    (Scale::new(output, divisions), outputs.iter().map(exact).collect::<Vec<_>>());
                assert!(outputs.iter().map(|&z| scale.digit(z)).eq(expected.iter().copied()), "{scale:?}");

                let words: Vec<u32> = outputs.iter().flat_map(|&z| limbs::of(z, output.limbs())).collect();
                for (name, level) in levels() {
                    let mut digits = words[..outputs.len()].to_vec();
                    if output.limbs() == 1 {
                        scale.apply(level, &mut digits)
                    } else {
                        scale.apply_wide(level, &words, &mut digits)
                    }
                    assert_eq!(digits, expected, "{scale:?} with {name}");
                }
                if let Some(gpu) = &gpu {
                    let quads: Vec<u32> = outputs.iter().flat_map(|&z| limbs::of(z, 4)).collect();
                    let shader = scale.shader(0).file("fn mapped(z: U128) -> u32 { return scale0(z); }");
                    assert_eq!(map_quads(gpu, shader, quads.as_chunks().0), expected, "{scale:?} on the GPU");
                }
            }
        }
    }
}
