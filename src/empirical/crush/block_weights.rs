//! How many ones there are in each long block of bits.

use fearless_simd::{Simd, dispatch};
use fearless_simd_macros::simd;

use super::statistics::{chi_square_sum, column};
use super::{Experiment, Outputs, open};
use crate::dist::{DiscreteCorrection, Law};
use crate::empirical::null::Null;
use crate::empirical::registry::uniform;
use crate::empirical::request::{B, R, too_few, whole_params};
use crate::empirical::resolution::{bit_digits, chosen_bits};
use crate::empirical::{Entry, Halt, Part};
use crate::source::Scale;

/// With fewer, all the blocks could be balanced by chance, and the left tail would be wrong.
const FEWEST_BLOCKS: u64 = 20;

pub(in crate::empirical) const ENTRY: Entry = Entry {
    id: "block_weights",
    summary: "the share of ones in each long block of bits",
    citation: "TestU01's HammingWeight2",
    keys: &[
        ("n", "blocks, at least 20; default: from --samples"),
        ("length", "bits in a block, from 1000 to 10^9; default 1024"),
        B,
        R,
    ],
    equality: &["block_weights"],
    calibration: &[uniform(2, "block_weights:n=20,length=1000,reps=3")],
    explain: |found| {
        let meanings = [
            "ones and zeros balance too well (too regular)",
            "blocks have too many ones or zeros (too clustered)",
        ];
        found.sentence(meanings, [found.bits(found.number("b"))])
    },
    build: |request| {
        let (bits, length) = (chosen_bits(&request, 32, 32)?, request.given("length", 1000..=1_000_000_000)?);
        let length = length.unwrap_or(1024);
        let span = length.div_ceil(bits.into());
        let blocks = request.items(span, 0)?;
        if blocks < FEWEST_BLOCKS {
            return Err(too_few(FEWEST_BLOCKS * span));
        }
        let (scale, surplus) =
            (bit_digits(&request, bits, blocks * span)?, (span * u64::from(bits) - length) as u32);
        let dropped = request.dropped()?.into();
        let params = whole_params([("n", blocks), ("length", length), ("b", bits.into()), ("r", dropped)]);
        open(&request, params, blocks * span, BlockWeights { scale, blocks, length, span, surplus })
    },
    ..Entry::BLANK
};

struct BlockWeights {
    scale: Scale,
    blocks: u64,
    length: u64,
    /// The outputs of a block, and the bits of the last one that are left over.
    span: u64,
    surplus: u32,
}

#[simd]
fn ones<S: Simd>(_: S, digits: &[u32]) -> u32 {
    digits.iter().fold(0, |ones, digit| ones.wrapping_add(digit.count_ones()))
}

impl Experiment for BlockWeights {
    fn scale(&self) -> Scale {
        self.scale
    }

    fn observe(&self, outputs: &Outputs<'_>) -> Result<Vec<f64>, Halt> {
        let sums = outputs.divide(self.blocks, self.span, |reader, blocks| {
            let mut squares = 0;
            for _ in blocks {
                let mut weight = 0;
                reader.items(self.span - 1, 1, |digits| {
                    weight += dispatch!(outputs.level, simd => ones(simd, digits))
                })?;
                weight += (reader.take(1)?[0] >> self.surplus).count_ones();
                squares += u128::from(self.length.abs_diff(2 * u64::from(weight))).pow(2);
            }
            Ok(squares)
        })?;
        Ok(vec![sums.into_iter().sum::<u128>() as f64 / self.length as f64])
    }

    fn statistics(&self, replications: &[Vec<f64>]) -> Vec<Part> {
        // No weight is skewed. The chance that a thousand blocks are all balanced is as good as none.
        let variances = std::iter::repeat_n(self.length as f64 / 4.0, self.blocks.min(1000) as usize);
        let correction = DiscreteCorrection::of_variances(variances, f64::MAX);
        let law = Law::ChiSquare { df: self.blocks as f64, moments: None, correction };
        vec![chi_square_sum("weights", &column(replications, 0), &Null::exact(law))]
    }
}
