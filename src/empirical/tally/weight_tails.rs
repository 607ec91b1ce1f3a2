//! Counts the blocks that have very few or very many one bits.
//!
//! A change in the mean, the variance or the skewness of the weights shows in these tails. They hold less than
//! 2% of the blocks, so they are much cheaper to count than a whole histogram.

use fearless_simd::prelude::*;

use super::extremes::{BinomialCount, Extreme};
use crate::dist::binomial;
use crate::empirical::Part;
use crate::gpu::{Shader, wgsl};

/// On each side. The last class is open.
const CLASSES: u32 = 8;
/// In standard deviations: where the tails begin. A class is up to half a standard deviation wide.
const NEAREST: f64 = 2.4;

/// A block's distance is the difference between its numbers of ones and zeros.
#[derive(Clone, Copy)]
pub(super) struct WeightTails {
    bits: u32,
    /// The least distance that is counted, and the logarithm of the width of a class.
    nearest: u32,
    width_bits: u32,
}

impl WeightTails {
    /// The classes of light blocks come first, each side from the middle outwards.
    pub const COUNTERS: usize = 2 * CLASSES as usize;

    pub fn new(bits: u32) -> Self {
        let deviation = f64::from(bits).sqrt();
        Self {
            bits,
            nearest: (NEAREST * deviation).ceil() as u32,
            width_bits: ((deviation / 2.0) as u32).max(2).ilog2(),
        }
    }

    /// The plain definition.
    #[inline(always)]
    pub fn count_one(self, weight: u32, counters: &mut [u64]) {
        if let Some(beyond) = (2 * weight).abs_diff(self.bits).checked_sub(self.nearest) {
            let side = u32::from(2 * weight > self.bits);
            counters[(side * CLASSES + (beyond >> self.width_bits).min(CLASSES - 1)) as usize] += 1;
        }
    }

    /// Finds the blocks in the tails a vector at a time. Each of the `scores` is a weight shifted left by `shift`,
    /// whatever its last bits are.
    #[inline(always)]
    pub fn count<S: Simd>(self, simd: S, scores: &[u32], shift: u32, counters: &mut [u64]) {
        let lightest = (self.bits + 2).saturating_sub(self.nearest) / 2;
        let middle = (self.bits + 1 - 2 * lightest) << shift;
        let (groups, rest) = scores.as_chunks::<64>();
        for group in groups {
            let mut outside = 0;
            for (index, vector) in group.chunks_exact(S::u32s::LEN).enumerate() {
                let above = S::u32s::from_slice(simd, vector) - (lightest << shift);
                outside |= above.simd_ge(middle).to_bitmask() << (index * S::u32s::LEN);
            }
            while outside != 0 {
                self.count_one(group[outside.trailing_zeros() as usize] >> shift, counters);
                outside &= outside - 1;
            }
        }
        rest.iter().for_each(|score| self.count_one(score >> shift, counters));
    }

    /// Defines `count_tails{id}(weight, first_counter)`.
    pub fn shader(self, id: u32) -> Shader {
        let Self { bits, nearest, width_bits } = self;
        let values = [
            ("ID", id),
            ("BITS", bits),
            ("NEAREST", nearest),
            ("WIDTH", 1 << width_bits),
            ("CLASSES", CLASSES),
        ];
        Shader::default().instance(wgsl!("empirical/tally/weight_tails"), &values)
    }

    /// The most extreme count of the blocks beyond a class, on either side or on both. Its figure `weights` says
    /// which blocks those are. `None` if blocks are too short to have tails.
    pub fn part(self, name: &str, blocks: u64, counters: &[u128]) -> Option<Part> {
        let beyond = |class: u32| {
            let light = self.bits.checked_sub(self.nearest + (class << self.width_bits))? / 2;
            let chance = libm::exp10(binomial(self.bits.into(), 0.5, light.into()).left);
            let [below, above] = [0, CLASSES].map(|side| {
                counters[(side + class) as usize..(side + CLASSES) as usize].iter().sum::<u128>() as u64
            });
            let (light, heavy) = (Some(light), Some(self.bits - light));
            let sides = [
                ([light, None], 1.0, below),
                ([None, heavy], 1.0, above),
                ([light, heavy], 2.0, below + above),
            ];
            Some(sides.map(|(ends, sides, count)| {
                (ends, BinomialCount { trials: blocks, chance: sides * chance, count })
            }))
        };
        let extreme = Extreme::among((0..CLASSES).map_while(beyond).flatten())?;
        let ends = ["at most", "at least"].into_iter().zip(extreme.label);
        let ends: Vec<String> = ends.filter_map(|(bound, end)| Some(format!("{bound} {}", end?))).collect();
        Some(extreme.part(name).with("weights", format!("{} ones in {} bits", ends.join(" or "), self.bits)))
    }
}
