//! The ranks of many square matrices of bits, in a chi-square test. A row takes a few bits from each output.

use fearless_simd::{Simd, dispatch};
use fearless_simd_macros::simd;

use super::outputs::added;
use super::statistics::{chi_square_sum, column, pearson};
use super::{Experiment, Outputs, open};
use crate::dist::rank_deficit_tail;
use crate::empirical::null::Classes;
use crate::empirical::registry::conservative;
use crate::empirical::request::{B, R, too_few, whole_params};
use crate::empirical::resolution::{bit_digits, chosen_bits};
use crate::empirical::tally::matrix_rank::elimination::Eliminator;
use crate::empirical::{Entry, Halt, Part};
use crate::math::bit_string::pack;
use crate::source::Scale;

/// Larger deficits share its counter.
const LARGEST_DEFICIT: usize = 16;
const FEWEST_MATRICES: u64 = 40;
/// Small matrices whose rows are reduced side by side, in vectors.
const LANES: usize = 8;

pub(in crate::empirical) const ENTRY: Entry = Entry {
    id: "rank_counts",
    summary: "how often square matrices of bits have each rank",
    citation: "Marsaglia 1985, as in TestU01's MatrixRank",
    keys: &[
        ("n", "matrices, at least 40; default: from --samples"),
        ("size", "rows and columns, from 2 to 2^13; default 32"),
        B,
        R,
    ],
    equality: &["rank_counts:size=30"],
    calibration: &[conservative(4, "rank_counts:n=400,size=12,b=5")],
    explain: |found| {
        let meanings = [
            "the ranks of matrices fit their law too well (too regular)",
            "matrices of bits have the wrong ranks, as when the bits satisfy linear relations",
        ];
        found.sentence(
            meanings,
            [found.bits(found.number("b")), found.number("size").map(|size| format!("with {size} rows"))],
        )
    },
    build: |request| {
        let (bits, size) =
            (chosen_bits(&request, 32, 32)?, request.given("size", 2..=1 << 13)?.unwrap_or(32));
        let row = size.div_ceil(bits.into());
        let matrices = request.items(size * row, 0)?;
        // Classes are merged from the lowest rank up.
        let at_least = |deficit: usize| match deficit {
            ..=LARGEST_DEFICIT if deficit as u64 <= size => rank_deficit_tail(size as u32, deficit as u32),
            _ => 0.0,
        };
        let expected = (0..=LARGEST_DEFICIT)
            .rev()
            .map(|deficit| matrices as f64 * (at_least(deficit) - at_least(deficit + 1)));
        let classes = Classes::merge(expected).ok_or_else(|| too_few(FEWEST_MATRICES * size * row))?;
        let scale = bit_digits(&request, bits, matrices * size * row)?;
        let dropped = request.dropped()?.into();
        let params = whole_params([("n", matrices), ("size", size), ("b", bits.into()), ("r", dropped)]);
        let test = RankCounts { scale, bits, matrices, size: size as usize, row: row as usize, classes };
        open(&request, params, matrices * size * row, test)
    },
    ..Entry::BLANK
};

struct RankCounts {
    scale: Scale,
    bits: u32,
    matrices: u64,
    size: usize,
    /// The outputs of a row. The last may give only its leading bits.
    row: usize,
    classes: Classes,
}

impl RankCounts {
    fn count(&self, rank: usize, counts: &mut [u64]) {
        counts[LARGEST_DEFICIT.saturating_sub(self.size - rank)] += 1;
    }

    /// For matrices whose rows each fit a word.
    fn count_small(&self, outputs: &Outputs<'_>) -> Result<Vec<u64>, Halt> {
        outputs.tally(self.matrices, self.size * self.row, LARGEST_DEFICIT + 1, |digits, counts| {
            for digits in digits.chunks(LANES * self.size * self.row) {
                let ranks = dispatch!(outputs.level, simd => small_ranks(simd, self, digits));
                let matrices = digits.len() / (self.size * self.row);
                ranks[..matrices].iter().for_each(|&rank| self.count(rank as usize, counts));
            }
        })
    }

    fn count_large(&self, outputs: &Outputs<'_>) -> Result<Vec<u64>, Halt> {
        let (size, width) = (self.size, self.size.div_ceil(64));
        let shares = outputs.divide(self.matrices, (size * self.row) as u64, |reader, matrices| {
            let (mut counts, mut words) = (vec![0; LARGEST_DEFICIT + 1], Vec::new());
            let mut eliminator = Eliminator::new(size, 2 * width);
            for _ in matrices {
                words.clear();
                for row in 1..=size {
                    pack(reader.take(self.row)?, self.bits, &mut words);
                    words.truncate(row * width);
                    words[row * width - 1] &= u64::MAX << (64 * width - size);
                }
                self.count(eliminator.rank(outputs.level, bytemuck::cast_slice(&words)), &mut counts);
            }
            Ok(counts)
        })?;
        Ok(shares.into_iter().reduce(added).unwrap_or_default())
    }
}

/// Each row that is not zero clears its lowest bit from all later rows.
#[simd]
fn small_ranks<S: Simd>(_: S, test: &RankCounts, digits: &[u32]) -> [u64; LANES] {
    let (mut rows, mut ranks) = ([[0_u64; LANES]; 64], [0; LANES]);
    let (rows, surplus) = (&mut rows[..test.size], test.row as u32 * test.bits - test.size as u32);
    for (lane, matrix) in digits.chunks_exact(test.size * test.row).enumerate() {
        for (row, digits) in rows.iter_mut().zip(matrix.chunks_exact(test.row)) {
            row[lane] =
                digits.iter().fold(0, |joined, &digit| joined << test.bits | u64::from(digit)) >> surplus;
        }
    }
    for index in 0..rows.len() {
        let pivot = rows[index];
        let lowest = pivot.map(|row| row & row.wrapping_neg());
        for row in &mut rows[index + 1..] {
            *row = std::array::from_fn(|lane| {
                row[lane] ^ if row[lane] & lowest[lane] == 0 { 0 } else { pivot[lane] }
            });
        }
        ranks = std::array::from_fn(|lane| ranks[lane] + u64::from(pivot[lane] != 0));
    }
    ranks
}

impl Experiment for RankCounts {
    fn scale(&self) -> Scale {
        self.scale
    }

    fn memory(&self, threads: u64) -> u64 {
        threads * (self.size as u64 + 512).pow(2) / 2
    }

    fn observe(&self, outputs: &Outputs<'_>) -> Result<Vec<f64>, Halt> {
        let is_small = self.row as u32 * self.bits <= 64;
        let counts = if is_small { self.count_small(outputs) } else { self.count_large(outputs) }?;
        Ok(vec![pearson(&self.classes, &counts)])
    }

    fn statistics(&self, replications: &[Vec<f64>]) -> Vec<Part> {
        vec![chi_square_sum("ranks", &column(replications, 0), &self.classes.null())]
    }
}
