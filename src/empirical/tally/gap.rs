//! Knuth's gap test: the waits between visits to the interval from 0 to 1/d.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};
use fearless_simd_macros::simd;
use serde_json::json;

use super::gpu::LANES;
use super::{Counter, Counts, Kernel, Shape, Statistic, Tally};
use crate::empirical::Entry;
use crate::empirical::design::Finding;
use crate::empirical::null::{Classes, Null};
use crate::empirical::request::{R, too_few};
use crate::empirical::resolution::{even_digits, usable_bits};
use crate::error::Result;
use crate::gpu::{Shader, wgsl};
use crate::source::Scale;

const MOST_DIVISIONS: u64 = 256;
/// In mean gaps. Longer ones share the last counter.
const LONGEST: usize = 12;
/// The number of gaps is random, and with fewer that would show.
const FEWEST_GAPS: u64 = 500;

pub(in crate::empirical) const ENTRY: Entry = Entry {
    id: "gap",
    summary: "the waits between visits to an interval",
    citation: "Knuth 1997",
    keys: &[
        ("n", "outputs to draw; default: --samples"),
        ("d", "the interval is from 0 to 1/d; up to 256; default 16"),
        R,
    ],
    build: |request| {
        let (outputs, dropped) = (request.items(1, 0)?, request.dropped()?);
        let divisions = request
            .given("d", 2..=MOST_DIVISIONS)?
            .unwrap_or(1 << usable_bits(request.source, dropped).min(4));
        let scale = even_digits(request.source, divisions, dropped, request.all_outputs(outputs)?)?;
        let test = Gaps { scale, divisions, longest: LONGEST * divisions as usize };
        let params = vec![("n", json!(outputs)), ("d", json!(divisions)), ("r", json!(dropped))];
        Tally::open(&request, params, outputs.saturating_sub(test.longest as u64), test, test, Vec::new())
    },
};

/// Counter g has the visits that follow g misses.
#[derive(Clone, Copy)]
struct Gaps {
    scale: Scale,
    divisions: u64,
    longest: usize,
}

impl Counter for Gaps {
    fn shape(&self) -> Shape {
        Shape { scale: self.scale, span: self.longest + 1, stride: 1, counters: self.longest + 1 }
    }

    fn item(&self, digits: &[u32], counters: &mut [u64]) {
        if digits[self.longest] == 0 {
            counters[digits[..self.longest].iter().rev().take_while(|&&digit| digit != 0).count()] += 1;
        }
    }

    fn items(&self, level: Level, digits: &[u32], counters: &mut [u64]) {
        dispatch!(level, simd => count_gaps(simd, self.longest, digits, counters));
    }

    fn kernel(&self) -> Kernel {
        let shader = Shader::of(wgsl!("empirical/tally/marks")).file(wgsl!("empirical/tally/gap"));
        Kernel { shader, items_per_group: 32 * LANES, item_cost: 40, is_wide: false }
    }
}

/// Lists the visits a vector at a time, so that few branches depend on them.
#[simd]
fn count_gaps<S: Simd>(simd: S, longest: usize, digits: &[u32], counters: &mut [u64]) {
    let mut after = digits[..longest].iter().rposition(|&digit| digit == 0).map_or(0, |visit| visit + 1);
    let mut visit = |at: usize| counters[(at - std::mem::replace(&mut after, at + 1)).min(longest)] += 1;
    let (words, rest) = digits[longest..].as_chunks::<64>();
    for (start, word) in (longest..).step_by(64).zip(words) {
        let mut visits = 0;
        for (index, vector) in word.chunks_exact(S::u32s::LEN).enumerate() {
            visits |= S::u32s::from_slice(simd, vector).simd_eq(0).to_bitmask() << (index * S::u32s::LEN);
        }
        while visits != 0 {
            visit(start + visits.trailing_zeros() as usize);
            visits &= visits - 1;
        }
    }
    (digits.len() - rest.len()..digits.len()).filter(|&at| digits[at] == 0).for_each(visit);
}

impl Gaps {
    /// For the number of gaps that so many items expect.
    fn classes(&self, items: u64) -> Classes {
        let visit = 1.0 / self.divisions as f64;
        let chance =
            |gap: usize| (1.0 - visit).powi(gap as i32) * if gap < self.longest { visit } else { 1.0 };
        Classes::merge((0..=self.longest).map(|gap| chance(gap) * items as f64 * visit))
            .expect("there are enough")
    }
}

impl Statistic for Gaps {
    fn null(&self, items: u64) -> Result<Null> {
        if items < FEWEST_GAPS * self.divisions {
            return Err(too_few(FEWEST_GAPS * self.divisions + self.longest as u64));
        }
        let null = self.classes(items).null();
        let bias = 20.0 * self.divisions as f64 / items as f64;
        Ok(Null { bias, error: null.error + 0.4 * bias, ..null })
    }

    fn find(&self, counts: &Counts, detailed: bool) -> Finding {
        // With no visit at all, there is one gap of at least the whole length.
        let mut counters = counts.counters.clone();
        let seen = counters.iter().sum::<u128>();
        counters[self.longest] += u128::from(seen == 0);
        let classes = self.classes(counts.items).scaled_to(seen.max(1) as f64);
        super::frequency::pearson(&classes, &counters, 0, detailed)
    }
}
