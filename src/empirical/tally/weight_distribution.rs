//! How many of k values in a row fall in an interval.

use fearless_simd::{Level, Simd, dispatch};
use fearless_simd_macros::simd;

use super::frequency::pearson;
use super::gpu::LANES;
use super::{Counter, Counts, Kernel, Shape, Statistic, Tally};
use crate::dist::binomial_chances;
use crate::empirical::Entry;
use crate::empirical::design::Finding;
use crate::empirical::explain::EVEN_OR_CLUSTERED;
use crate::empirical::null::{Classes, Null};
use crate::empirical::registry::uniform;
use crate::empirical::request::{R, too_few, whole_params};
use crate::empirical::resolution::{even_digits, usual_divisions};
use crate::error::Result;
use crate::gpu::{Shader, wgsl};
use crate::source::Scale;

const LONGEST_GROUP: u64 = 4096;

pub(in crate::empirical) const ENTRY: Entry = Entry {
    id: "weight_distribution",
    summary: "how many of k values in a row fall in an interval",
    citation: "TestU01's WeightDistrib",
    keys: &[
        ("n", "groups; default: from --samples"),
        ("k", "values in a group, up to 4096; default 256"),
        ("d", "the interval is from 0 to 1/d; up to 256; default 4"),
        R,
    ],
    equality: &["weight_distribution:k=37"],
    calibration: &[uniform(2, "weight_distribution:n=1000,k=32")],
    class_axis: "values in the interval",
    explain: |found| {
        found.about_digits([
            EVEN_OR_CLUSTERED[0],
            "groups have the wrong numbers of small values (too clustered)",
        ])
    },
    build: |request| {
        let (length, dropped) = (request.given("k", 2..=LONGEST_GROUP)?.unwrap_or(256), request.dropped()?);
        let divisions = request.given("d", 2..=256)?.unwrap_or(usual_divisions(request.source, dropped, 2));
        let groups = request.items(length, 0)?;
        let scale = even_digits(request.source, divisions, dropped, request.all_outputs(groups * length)?)?;
        let test = Weights { scale, length: length as usize, chance: 1.0 / divisions as f64 };
        let params = whole_params([("n", groups), ("k", length), ("d", divisions), ("r", dropped.into())]);
        Tally::open(&request, params, groups, test, test, Vec::new())
    },
    ..Entry::BLANK
};

/// A counter for each number of zero digits.
#[derive(Clone, Copy)]
struct Weights {
    scale: Scale,
    length: usize,
    chance: f64,
}

impl Counter for Weights {
    fn shape(&self) -> Shape {
        Shape { scale: self.scale, span: self.length, stride: self.length, counters: self.length + 1 }
    }

    fn item(&self, digits: &[u32], counters: &mut [u64]) {
        counters[digits.iter().filter(|&&digit| digit == 0).count()] += 1;
    }

    fn items(&self, level: Level, digits: &[u32], counters: &mut [u64]) {
        dispatch!(level, simd => count(simd, self.length, digits, counters));
    }

    fn kernel(&self) -> Kernel {
        let shader = Shader::of(wgsl!("empirical/tally/weight_distribution"));
        let items_per_group = LANES * (1024 / self.length as u32).max(1);
        Kernel { shader, items_per_group, item_cost: 20 + 8 * self.length as u32, is_wide: false }
    }
}

#[simd]
fn count<S: Simd>(_: S, length: usize, digits: &[u32], counters: &mut [u64]) {
    for group in digits.chunks_exact(length) {
        let weight = group.iter().fold(0_u32, |weight, &digit| weight.wrapping_add((digit == 0).into()));
        counters[weight as usize] += 1;
    }
}

impl Weights {
    fn classes(&self, groups: u64) -> Option<Classes> {
        Classes::merge(binomial_chances(self.length, self.chance).iter().map(|chance| chance * groups as f64))
    }
}

impl Statistic for Weights {
    fn null(&self, groups: u64) -> Result<Null> {
        // A rare interval needs enough visits, and a frequent one enough groups.
        let enough = (50 * self.length as u64).max((25.0 / self.chance) as u64);
        self.classes(groups).map(|classes| classes.null()).ok_or_else(|| too_few(enough))
    }

    fn find(&self, counts: &Counts, detailed: bool) -> Finding {
        pearson(&self.classes(counts.items).expect("there are enough"), &counts.counters, 0, detailed)
    }
}
