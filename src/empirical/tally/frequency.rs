//! Tests on how often digits and tuples occur: chi-square, Kolmogorov-Smirnov in bins, and entropy.

use std::f64::consts::LN_2;

use serde_json::json;

use super::tuples::{MOST_CELLS, Tuples};
use super::{Counts, Statistic, Tally, value_frequency};
use crate::dist::Law;
use crate::empirical::cells::Circle;
use crate::empirical::design::Finding;
use crate::empirical::explain::{EVEN_OR_CLUSTERED, Evidence};
use crate::empirical::fit::Fit;
use crate::empirical::null::{Classes, LEAST_EXPECTED, Null};
use crate::empirical::registry::{conservative, uniform};
use crate::empirical::request::{R, Request, too_few};
use crate::empirical::resolution::{Values, even_digits, usual_divisions};
use crate::empirical::{Entry, TestBody};
use crate::error::{Error, Result};
use crate::source::Scale;

/// The bits of the default number of cells: their counters stay in the first-level cache.
const USUAL_CELL_BITS: u32 = 10;
/// By default a cell expects 2 to the power of this, or more.
const USUAL_DENSITY_BITS: u32 = 7;
const LEAST_DENSITY: u64 = 8;
const MOST_LISTED_CLASSES: usize = 4096;

const N: (&str, &str) = ("n", "outputs to draw; default: --samples");

pub(in crate::empirical) const CHI_SQUARE: Entry = Entry {
    id: "chi_square",
    summary: "how evenly the values fill equal classes",
    citation: "Jain 2006",
    keys: &[
        N,
        ("d", "classes, up to 2^20, merged until each expects 10; default: up to 1024, as suits n"),
        R,
    ],
    equality: &["chi_square:d=10", "chi_square:d=5000,r=3"],
    calibration: &[
        uniform(1, "chi_square:n=2^17"),
        conservative(1, "chi_square:n=100,d=1000"),
        uniform(1, "chi_square:n=10000,d=1000"),
        uniform(4, "chi_square:n=1000,d=10,reps=500,level2=ks"),
        uniform(4, "chi_square:n=40,d=4,reps=5000"),
        uniform(1, "chi_square:n=2^15,view=low4"),
    ],
    explain: explain_classes,
    build: |request| {
        let (items, dropped) = (request.items(1, 0)?, request.dropped()?);
        let own = Values::of(request.source, dropped, 32)?.divisions;
        let usual = if own <= 1 << USUAL_CELL_BITS {
            own
        } else {
            usual_divisions(request.source, dropped, cell_bits(items))
        };
        let divisions = request.given("d", 2..=MOST_CELLS)?.unwrap_or(usual);
        let scale = match divisions == own {
            true => Values::of(request.source, dropped, 32)?.scale,
            false => even_digits(request.source, divisions, dropped, request.all_outputs(items)?)?,
        };
        let params = vec![("n", json!(items)), ("d", json!(divisions)), ("r", json!(dropped))];
        let digits = Tuples { scale, divisions: divisions as u32, length: 1, overlap: false };
        Tally::open(&request, params, items, digits, ChiSquare(divisions), Vec::new())
    },
    ..Entry::BLANK
};

pub(in crate::empirical) const ENTROPY: Entry = Entry {
    id: "entropy",
    summary: "the entropy of a digit given those before it, from overlapping tuples",
    citation: "Wegenkittl 1999",
    keys: &[
        N,
        ("d", "letters; default 4"),
        ("s", "letters in a tuple, with d^s up to 2^20; default: up to 1024 tuples"),
        R,
    ],
    equality: &["entropy:d=3,s=5", "entropy:d=2,s=3,reps=5"],
    calibration: &[
        uniform(1, "entropy:n=2^17"),
        uniform(1, "entropy:n=2^13,d=32,s=2"),
        uniform(1, "entropy:n=2^15,view=bytes"),
    ],
    explain: |found| found.about_digits([EVEN_OR_CLUSTERED[1], EVEN_OR_CLUSTERED[0]]),
    build: open_entropy,
    ..Entry::BLANK
};

/// Names the class that strays furthest, if the counts are too uneven and each class is one digit.
fn explain_classes(found: &Evidence<'_>) -> String {
    let furthest = || {
        let counts: Vec<u64> =
            found.figure("counts")?.as_array()?.iter().filter_map(|count| count.as_u64()).collect();
        let (divisions, all) = (counts.len() as u64, counts.iter().sum::<u64>());
        let (digit, &count) =
            (0..).zip(&counts).max_by_key(|&(_, &count)| (count * divisions).abs_diff(all))?;
        (found.is_too_high() && found.number("d") == Some(divisions as f64))
            .then(|| value_frequency::uneven_counts(found, digit, count, all, divisions))
    };
    furthest().unwrap_or_else(|| found.about_digits(EVEN_OR_CLUSTERED))
}

fn cell_bits(items: u64) -> u32 {
    items.max(1).ilog2().saturating_sub(USUAL_DENSITY_BITS).clamp(1, USUAL_CELL_BITS)
}

/// Pearson's statistic of merged classes, of which the first is numbered `first`.
pub(super) fn pearson(classes: &Classes, counts: &[u128], first: usize, detailed: bool) -> Finding {
    let finding = Finding::of(classes.pearson(counts));
    if !detailed || classes.ranges().count() > MOST_LISTED_CLASSES {
        return finding;
    }
    let ranges: Vec<_> = classes.ranges().map(|range| [first + range.start, first + range.end - 1]).collect();
    finding
        .with("classes", ranges)
        .with("counts", classes.observed(counts))
        .with("expected", classes.expected())
}

/// Of so many equally likely counters.
pub(super) struct ChiSquare(pub u64);

impl ChiSquare {
    pub fn classes(&self, items: u64) -> Option<Classes> {
        Classes::merge(std::iter::repeat_n(items as f64 / self.0 as f64, self.0 as usize))
    }
}

impl Statistic for ChiSquare {
    fn null(&self, items: u64) -> Result<Null> {
        self.classes(items).map(|classes| classes.null()).ok_or_else(|| too_few(3 * LEAST_EXPECTED as u64))
    }

    fn find(&self, counts: &Counts, detailed: bool) -> Finding {
        pearson(&self.classes(counts.items).expect("there are enough"), &counts.counters, 0, detailed)
    }
}

/// The `ks` test for more values than can be sorted.
pub(in crate::empirical) fn binned_ks(
    request: &Request<'_>,
    items: u64,
    scale: Scale,
    bins: u64,
) -> Result<TestBody> {
    let params = vec![("n", json!(items)), ("r", json!(request.dropped()?)), ("bins", json!(bins))];
    let digits = Tuples { scale, divisions: bins as u32, length: 1, overlap: false };
    Tally::open(request, params, items, digits, BinnedKs(bins), Vec::new())
}

struct BinnedKs(u64);

impl Statistic for BinnedKs {
    fn null(&self, items: u64) -> Result<Null> {
        if items < self.0 {
            return Err(too_few(self.0));
        }
        let law = Law::Kolmogorov { n: items, shortfall: Fit::shortfall(items, self.0) };
        Ok(Null { error: 0.4 / (items as f64).sqrt() + 0.5 / self.0 as f64, ..Null::exact(law) })
    }

    fn find(&self, counts: &Counts, detailed: bool) -> Finding {
        Fit::of_bins(&counts.counters).finding(detailed)
    }
}

fn open_entropy(request: Request<'_>) -> Result<TestBody> {
    let (outputs, dropped) = (request.items(1, 0)?, request.dropped()?);
    let divisions =
        request.given("d", 2..=MOST_CELLS)?.unwrap_or(usual_divisions(request.source, dropped, 2));
    let usual = (1_u64 << cell_bits(outputs)).ilog(divisions).max(1);
    let length = request.given("s", 1..=MOST_CELLS.ilog2().into())?.map_or(usual, |length| length as u32);
    if divisions.checked_pow(length).is_none_or(|cells| cells > MOST_CELLS) {
        return Err(Error::usage(
            "d^s is more than 2^20; lower d or s, or use serial:overlap=1,statistic=entropy with t for s",
        ));
    }
    let scale = even_digits(request.source, divisions, dropped, request.all_outputs(outputs)?)?;
    let tuples = Tuples { scale, divisions: divisions as u32, length, overlap: length > 1 };
    let params =
        vec![("n", json!(outputs)), ("d", json!(divisions)), ("s", json!(length)), ("r", json!(dropped))];
    Tally::open(
        &request,
        params,
        outputs.saturating_sub(u64::from(length) - 1),
        tuples,
        Entropy(tuples),
        Vec::new(),
    )
}

struct Entropy(Tuples);

impl Entropy {
    fn points(&self, items: u64) -> u64 {
        items + u64::from(self.0.length) - 1
    }

    fn circle(&self, items: u64) -> Circle {
        Circle::new(self.points(items), self.0.divisions.into(), self.0.length)
    }
}

impl Statistic for Entropy {
    fn null(&self, items: u64) -> Result<Null> {
        let least = LEAST_DENSITY * self.0.cells() as u64;
        if self.points(items) < least { Err(too_few(least)) } else { self.circle(items).null() }
    }

    fn find(&self, counts: &Counts, _: bool) -> Finding {
        let likelihood = self.circle(counts.items).likelihood(&self.0.on_circle(&counts.counters));
        let deficit = likelihood / (2.0 * self.points(counts.items) as f64 * LN_2);
        Finding {
            shown: Some((libm::log2(self.0.divisions.into()) - deficit, "likelihood")),
            ..Finding::of(likelihood)
        }
    }
}
