//! Turns outputs into the digits that a test reads, exactly and alike on every backend.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};
use fearless_simd_macros::simd;
use num_bigint::BigUint;

use super::Output;
use crate::gpu::{Shader, wgsl};
use crate::math::limbs;
use crate::math::simd::{add_wide, high_words, multiply_wide};

/// Limbs of a fixed-point factor: up to eight of fraction, then two whole ones.
const FACTOR_LIMBS: usize = 10;

/// Maps an output to floor(v * divisions), for 2 to 2^64 divisions, where v is u without its first
/// `dropped` bits.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scale {
    output: Output,
    divisions: u128,
    dropped: u32,
    method: Method,
}

/// The map without a division.
#[derive(Clone, Copy, Debug)]
enum Method {
    /// Then a mask.
    Shift(u32),
    /// The digit is floor(u 2^dropped divisions) - divisions floor(u 2^dropped). These are the two
    /// factors over the range, rounded up to twice as many fraction limbs as an output has. The
    /// excess, times an output, is below 1 / range, so it never reaches the next whole number.
    Multiply([[u32; FACTOR_LIMBS]; 2]),
}

impl Scale {
    pub(super) const NUMBERS: usize = 4 + 2 * FACTOR_LIMBS;

    pub fn new(output: Output, divisions: u128) -> Self {
        Self::dropping(output, divisions, 0)
    }

    pub fn dropping(output: Output, divisions: u128, dropped: u32) -> Self {
        let (range, finest) = (output.range.big(), BigUint::from(divisions) << dropped);
        let method = if output.range.is_power_of_two() && divisions.is_power_of_two() && finest <= range {
            Method::Shift((range.bits() - finest.bits()) as u32)
        } else {
            let factor = |numerator: BigUint| {
                let fixed = ((numerator << (64 * output.limbs())) + &range - 1_u32) / &range;
                limbs::of_big(&fixed, FACTOR_LIMBS).try_into().expect("that is its length")
            };
            Method::Multiply([finest, BigUint::from(u32::from(dropped > 0)) << dropped].map(factor))
        };
        Self { output, divisions, dropped, method }
    }

    /// The limbs of a digit.
    pub fn words(&self) -> usize {
        limbs::needed(self.divisions - 1)
    }

    /// The plain definition.
    pub fn digit(&self, output: u128) -> u64 {
        let range = self.output.range;
        self.output.digit(
            if self.dropped == 0 { output } else { range.multiply(output, 1 << self.dropped) },
            self.divisions,
        )
    }

    /// For outputs and digits of one limb, in place.
    pub(super) fn apply(&self, level: Level, outputs: &mut [u32]) {
        if !matches!((self.method, self.dropped), (Method::Shift(0), 0)) {
            dispatch!(level, simd => apply(simd, self, outputs));
        }
    }

    /// The digits of `outputs`, which stay as they are for other tests. Both are given as limbs.
    pub fn convert(&self, level: Level, outputs: &[u32], digits: &mut [u32]) {
        match (self.output.limbs() * self.words(), self.method) {
            (1, Method::Shift(bits)) => {
                dispatch!(level, simd => shift(simd, outputs, bits, (self.divisions - 1) as u32, digits));
            }
            (1, _) => {
                digits.copy_from_slice(outputs);
                self.apply(level, digits);
            }
            _ => self.apply_wide(level, outputs, digits),
        }
    }

    /// The limbs of an output.
    pub fn output_limbs(&self) -> usize {
        self.output.limbs()
    }

    /// For outputs or digits of several limbs.
    pub(super) fn apply_wide(&self, level: Level, outputs: &[u32], digits: &mut [u32]) {
        match self.words() {
            1 => dispatch!(level, simd => apply_wide::<_, 1>(simd, self, outputs, digits)),
            _ => dispatch!(level, simd => apply_wide::<_, 2>(simd, self, outputs, digits)),
        }
    }

    /// What its shader needs: the last digit in two words, the shift, an unused word, and the factors.
    pub(super) fn numbers(&self) -> [u32; Self::NUMBERS] {
        let mut numbers = [0; Self::NUMBERS];
        limbs::write(self.divisions - 1, &mut numbers[..2]);
        match self.method {
            Method::Shift(bits) => numbers[2] = bits,
            Method::Multiply(factors) => numbers[4..].copy_from_slice(factors.as_flattened()),
        }
        numbers
    }

    /// Defines `scale{id}(output)`.
    pub(super) fn shader(&self, id: u32) -> Shader {
        self.instance(id, false).table(&format!("SCALE_NUMBERS{id}"), self.numbers())
    }

    /// Defines `scale0(output)`, which finds [`Self::numbers`] in `dispatch.params.scale`.
    pub(super) fn given_shader(&self) -> Shader {
        self.instance(0, true)
    }

    fn instance(&self, id: u32, is_given: bool) -> Shader {
        let limbs = self.output.limbs() as u32;
        let is_whole =
            |factor: &[u32; FACTOR_LIMBS]| factor[2 * limbs as usize..].iter().any(|&limb| limb != 0);
        let (shifts, has_whole_part) = match &self.method {
            Method::Shift(_) => (true, false),
            Method::Multiply(factors) => (false, factors.iter().any(is_whole)),
        };
        let values = [
            ("ID", id),
            ("IS_GIVEN", is_given.into()),
            ("SHIFTS", shifts.into()),
            ("FACTORS", 1 + u32::from(self.dropped > 0)),
            ("FACTOR_LIMBS", FACTOR_LIMBS as u32),
            ("LIMBS", limbs),
            // Dividing by a power of two leaves no more limbs of fraction than an output has.
            ("FIRST_LIMB", if self.output.range.is_power_of_two() { limbs } else { 0 }),
            ("END_LIMB", 2 * (limbs + u32::from(has_whole_part))),
        ];
        Shader::default().instance(wgsl!("source/scale"), &values)
    }
}

#[inline(always)]
fn times<S: Simd>(simd: S, z: S::u32s, factor: &[u32; FACTOR_LIMBS]) -> S::u32s {
    let [even, odd] = multiply_wide::<S>(z, S::u32s::splat(simd, factor[0]));
    z * factor[2]
        + high_words::<S>(add_wide::<S>(
            multiply_wide::<S>(z, S::u32s::splat(simd, factor[1])),
            [even >> 32, odd >> 32],
        ))
}

#[simd]
fn shift<S: Simd>(_: S, outputs: &[u32], bits: u32, mask: u32, digits: &mut [u32]) {
    for (digit, output) in digits.iter_mut().zip(outputs) {
        *digit = output >> bits & mask;
    }
}

#[simd]
fn apply<S: Simd>(simd: S, scale: &Scale, outputs: &mut [u32]) {
    let mut vectors = outputs.chunks_exact_mut(S::u32s::LEN);
    match scale.method {
        Method::Shift(bits) => {
            for vector in &mut vectors {
                ((S::u32s::from_slice(simd, vector) >> bits) & (scale.divisions - 1) as u32)
                    .store_slice(vector);
            }
        }
        Method::Multiply([finest, _]) if scale.dropped == 0 => {
            for vector in &mut vectors {
                times(simd, S::u32s::from_slice(simd, vector), &finest).store_slice(vector);
            }
        }
        Method::Multiply([finest, coarse]) => {
            for vector in &mut vectors {
                let z = S::u32s::from_slice(simd, vector);
                (times(simd, z, &finest) - times(simd, z, &coarse) * scale.divisions as u32)
                    .store_slice(vector);
            }
        }
    }
    for output in vectors.into_remainder() {
        *output = scale.digit((*output).into()) as u32;
    }
}

#[simd]
fn apply_wide<S: Simd, const WORDS: usize>(_: S, scale: &Scale, outputs: &[u32], digits: &mut [u32]) {
    let (digits, range, last) =
        (digits.as_chunks_mut::<WORDS>().0.iter_mut(), scale.output.range, (scale.divisions - 1) as u64);
    let pairs = outputs.as_chunks::<2>().0.iter().map(|&[low, high]| u64::from(low) | u64::from(high) << 32);
    match (scale.output.limbs(), scale.method) {
        (2, Method::Shift(bits)) => {
            digits.zip(pairs).for_each(|(digit, z)| limbs::write((z >> bits & last).into(), digit))
        }
        (2, _) if range.is_power_of_two() => {
            let lift = (range.largest as u64).leading_zeros() + scale.dropped;
            digits
                .zip(pairs)
                .for_each(|(digit, z)| limbs::write((u128::from(z << lift) * scale.divisions) >> 64, digit));
        }
        (width, method) => {
            for (digit, z) in digits.zip(outputs.chunks_exact(width).map(limbs::read)) {
                limbs::write(
                    if let Method::Shift(bits) = method { (z >> bits) as u64 & last } else { scale.digit(z) }
                        .into(),
                    digit,
                );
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
            let sizes = [
                (2, 0),
                (10, 0),
                (46340, 0),
                (1 << 24, 0),
                (1 << 32, 0),
                (3, 2),
                (1 << 10, 20),
                (1000, 19),
                (10_u128.pow(12), 5),
                (1 << 64, 0),
                (1 << 64, 64),
            ];
            for (divisions, dropped) in sizes {
                let (range, finest) = (output.range.big(), BigUint::from(divisions) << dropped);
                if finest > range && (dropped > 0 || divisions > 1 << 32) {
                    continue;
                }
                let mut outputs = vec![0, largest];
                for _ in 0..500 {
                    let first: BigUint =
                        (&range * (rng.random::<u128>() % &finest) + &finest - 1_u32) / &finest;
                    let first = first.to_u128().unwrap().min(largest);
                    outputs.extend([first, first.saturating_sub(1)]);
                }
                let exact = |&z: &u128| {
                    let shifted: BigUint = BigUint::from(z) << dropped;
                    (shifted % &range * divisions / &range).to_u128().unwrap()
                };
                let (scale, expected) = (
                    Scale::dropping(output, divisions, dropped),
                    outputs.iter().map(exact).collect::<Vec<_>>(),
                );
                assert!(
                    outputs.iter().map(|&z| u128::from(scale.digit(z))).eq(expected.iter().copied()),
                    "{scale:?}"
                );

                let words: Vec<u32> = outputs.iter().flat_map(|&z| limbs::of(z, output.limbs())).collect();
                for (name, level) in levels() {
                    let mut digits = vec![0; outputs.len() * scale.words()];
                    scale.convert(level, &words, &mut digits);
                    assert!(
                        digits.chunks(scale.words()).map(limbs::read).eq(expected.iter().copied()),
                        "{scale:?} with {name}"
                    );
                }
                if let Some(gpu) = &gpu {
                    let quads: Vec<u32> = outputs.iter().flat_map(|&z| limbs::of(z, 4)).collect();
                    let shader = scale
                        .shader(0)
                        .file("fn mapped(z: U128) -> u32 { return scale0(z).x + 3 * scale0(z).y; }");
                    let folded = expected
                        .iter()
                        .map(|&digit| (digit as u32).wrapping_add(((digit >> 32) as u32).wrapping_mul(3)));
                    assert!(
                        map_quads(gpu, shader, quads.as_chunks().0).into_iter().eq(folded),
                        "{scale:?} on the GPU"
                    );
                }
            }
        }
    }
}
