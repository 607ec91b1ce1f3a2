//! The covariance of values some lags apart (Jain 2006), from exact sums of products.

use std::collections::BTreeSet;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};
use fearless_simd_macros::simd;
use serde_json::json;

use super::gpu::LANES;
use super::{Counter, Counts, Kernel, Shape, Statistic, Tally};
use crate::dist::{Law, Tails, normal_score};
use crate::empirical::design::Finding;
use crate::empirical::null::Null;
use crate::empirical::registry::{conservative, uniform};
use crate::empirical::request::{R, Request, too_few};
use crate::empirical::resolution::{Values, too_coarse};
use crate::empirical::{Entry, Figures, Part, TestBody};
use crate::error::{Error, Result};
use crate::gpu::{Shader, wgsl};
use crate::math::simd::multiply_wide;
use crate::spec::number;

const MOST_LAGS: usize = 256;
const LONGEST_LAG: u64 = 1 << 20;
/// With fewer, the normal law's tail of 1e-10 is out by a factor of more than 2.
const FEWEST_PAIRS: u64 = 500;
/// Lags that share each load of the later values.
const TOGETHER: usize = 4;
/// Values whose products are summed while they are in the first-level cache.
const BLOCK: usize = 2048;

pub(in crate::empirical) const ENTRY: Entry = Entry {
    id: "autocorrelation",
    summary: "the covariance of values some lags apart",
    citation: "Jain 2006",
    keys: &[
        ("n", "outputs to draw; default: --samples"),
        ("lags", "up to 256 of them, from 0 to 2^20, as in 1..5/24/55; default 1..10"),
        ("confidence", "the level of the intervals; default 0.9"),
        R,
    ],
    equality: &[
        "autocorrelation:lags=0..3/17/9000/20001",
        "autocorrelation:lags=1/2/5,r=7",
        "autocorrelation:lags=2/7,reps=33",
    ],
    calibration: &[
        conservative(1, "autocorrelation:n=2^15"),
        uniform(1, "autocorrelation:n=501,lags=1"),
        uniform(1, "autocorrelation:n=500,lags=0"),
        uniform(4, "autocorrelation:n=600,lags=1,reps=500,level2=chi2"),
    ],
    parts_heading: Some("Autocorrelation"),
    explain: |found| {
        found.sentence(
            ["high values follow low ones (too regular)", "like values follow each other (too clustered)"],
            [found.bits(None), found.part.map(|part| format!("at {}", part.name))],
        )
    },
    build: open,
    ..Entry::BLANK
};

fn open(request: Request<'_>) -> Result<TestBody> {
    let (outputs, dropped) = (request.items(1, 0)?, request.dropped()?);
    let lags = request.spec.read("lags", Some("1..10"), read_lags)?;
    let confidence = request.spec.read("confidence", Some("0.9"), |text| {
        let level = text.parse().ok().filter(|&level: &f64| level > 0.0 && level < 1.0);
        level.ok_or_else(|| Error::usage(format!("'{text}' is not between 0 and 1; give one like 0.95")))
    })?;
    let values = Values::of(request.source, dropped, 32)?;
    if lags[0] == 0 && values.divisions == 2 {
        return Err(too_coarse(request.source, "leave out lag 0"));
    }
    let params = vec![
        ("n", json!(outputs)),
        ("lags", json!(lags)),
        ("confidence", json!(confidence)),
        ("r", json!(dropped)),
    ];
    let (test, names) = (Lags { values, lags: lags.clone(), confidence }, lags.iter().map(|&lag| name(lag)));
    Tally::open(
        &request,
        params,
        outputs.saturating_sub(test.longest() as u64),
        test.clone(),
        test,
        names.collect(),
    )
}

fn name(lag: usize) -> String {
    format!("lag {lag}")
}

fn read_lags(text: &str) -> Result<Vec<usize>> {
    let mut lags = BTreeSet::new();
    for item in text.split('/') {
        let (first, last) = item.split_once("..").unwrap_or((item, item));
        let first = number::within(first, 0..=LONGEST_LAG)?;
        lags.extend(
            (first as usize..=number::within(last, first..=LONGEST_LAG)? as usize).take(MOST_LAGS + 1),
        );
        if lags.len() > MOST_LAGS {
            return Err(Error::usage(format!("more than {MOST_LAGS} lags; list fewer, or repeat --test")));
        }
    }
    Ok(lags.into_iter().collect())
}

/// Each lag has three counters: the sums of the products' low and high words, and of their factors.
/// The last counter tells whether the opening is included.
#[derive(Clone)]
struct Lags {
    values: Values,
    /// Ascending, and not empty.
    lags: Vec<usize>,
    confidence: f64,
}

impl Lags {
    fn longest(&self) -> usize {
        self.lags[self.lags.len() - 1]
    }
}

impl Counter for Lags {
    fn shape(&self) -> Shape {
        Shape {
            scale: self.values.scale,
            span: self.longest() + 1,
            stride: 1,
            counters: 3 * self.lags.len() + 1,
        }
    }

    fn item(&self, digits: &[u32], counters: &mut [u64]) {
        let last = digits.len() - 1;
        for (&lag, sums) in
            self.lags.iter().zip(counters.chunks_exact_mut(3)).filter(|(lag, _)| **lag <= last)
        {
            let (a, b) = (u64::from(digits[last - lag]), u64::from(digits[last]));
            sums[0] += (a * b) & 0xFFFF_FFFF;
            sums[1] += (a * b) >> 32;
            sums[2] += a + b;
        }
    }

    fn opening(&self, digits: &[u32], counters: &mut [u64]) {
        (1..=digits.len()).for_each(|end| self.item(&digits[..end], counters));
        counters[3 * self.lags.len()] += 1;
    }

    fn items(&self, level: Level, digits: &[u32], counters: &mut [u64]) {
        dispatch!(level, simd => sum_products(simd, self, digits, counters));
    }

    fn kernel(&self) -> Kernel {
        let lags = self.lags.iter().map(|&lag| lag as u32);
        let shader = Shader::of(wgsl!("empirical/tally/autocorrelation")).table("LAGS", lags);
        Kernel { shader, items_per_group: 64 * LANES, item_cost: 40 * self.lags.len() as u32, is_wide: true }
    }
}

#[inline(always)]
fn sum(values: &[u32]) -> u64 {
    values.iter().fold(0, |sum, &value| sum.wrapping_add(value.into()))
}

#[simd]
fn sum_products<S: Simd>(simd: S, test: &Lags, digits: &[u32], counters: &mut [u64]) {
    let (longest, lanes) = (test.longest(), S::u32s::LEN);
    let end = longest + (digits.len() - longest) / lanes * lanes;
    for start in (longest..end).step_by(BLOCK) {
        let length = BLOCK.min(end - start);
        for (lags, sums) in test.lags.chunks(TOGETHER).zip(counters.chunks_mut(3 * TOGETHER)) {
            match *lags {
                [a, b, c, d] => add_products(simd, digits, start, length, [a, b, c, d], sums),
                [a, b, c] => add_products(simd, digits, start, length, [a, b, c], sums),
                [a, b] => add_products(simd, digits, start, length, [a, b], sums),
                _ => add_products(simd, digits, start, length, [lags[0]], sums),
            }
        }
    }
    // The earlier factors are the later ones, but for a few at each end.
    let later = sum(&digits[longest..end]);
    let (mut earlier, mut reached) = (later, 0);
    for (&lag, sums) in test.lags.iter().zip(counters.chunks_exact_mut(3)) {
        earlier =
            earlier + sum(&digits[longest - lag..longest - reached]) - sum(&digits[end - lag..end - reached]);
        sums[2] += earlier + later;
        reached = lag;
    }
    digits[end - longest..].windows(longest + 1).for_each(|item| test.item(item, counters));
}

#[inline(always)]
fn add_products<S: Simd, const LAGS: usize>(
    simd: S,
    digits: &[u32],
    start: usize,
    length: usize,
    lags: [usize; LAGS],
    counters: &mut [u64],
) {
    let (zero, lanes) = (S::u64s::splat(simd, 0), S::u32s::LEN);
    let later = &digits[start..][..length];
    let earlier = lags.map(|lag| &digits[start - lag..][..length]);
    let (mut wrapped, mut high) = ([zero; LAGS], [zero; LAGS]);
    for at in (0..length / lanes).map(|vector| vector * lanes) {
        let b = S::u32s::from_slice(simd, &later[at..at + lanes]);
        for lag in 0..LAGS {
            let [even, odd] = multiply_wide::<S>(S::u32s::from_slice(simd, &earlier[lag][at..at + lanes]), b);
            wrapped[lag] += even + odd;
            high[lag] += (even >> 32) + (odd >> 32);
        }
    }
    for lag in 0..LAGS {
        counters[3 * lag] += (wrapped[lag] - (high[lag] << 32)).reduce_sum();
        counters[3 * lag + 1] += high[lag].reduce_sum();
    }
}

impl Statistic for Lags {
    fn null(&self, items: u64) -> Result<Null> {
        if items < FEWEST_PAIRS {
            return Err(too_few(FEWEST_PAIRS + self.longest() as u64));
        }
        let pairs = items as f64;
        // Squares are skewed; products are not.
        let error = if self.lags[0] == 0 { 0.05 / pairs.sqrt() } else { 0.15 / pairs };
        Ok(Null {
            error,
            step: 1.6 / (self.values.distinct * pairs.sqrt()),
            ..Null::exact(Law::STANDARD_NORMAL)
        })
    }

    fn find(&self, counts: &Counts, detailed: bool) -> Finding {
        let (range, opened) = (i128::from(self.values.divisions), counts.counters[3 * self.lags.len()] > 0);
        let reach = normal_score(Tails { left: 0.0, right: libm::log10((1.0 - self.confidence) / 2.0) });
        let mut finding = Finding::default();
        for (&lag, sums) in self.lags.iter().zip(counts.counters.chunks_exact(3)) {
            let pairs = i128::from(counts.items) + if opened { (self.longest() - lag) as i128 } else { 0 };
            let (products, factors) = ((sums[0] + (sums[1] << 32)) as i128, sums[2] as i128);
            // Four times the sum of the products, about half of `centre`.
            let about = |centre: i128| 4 * products - 2 * centre * factors + pairs * centre * centre;
            // The null law is that of the digits about their own mean, so it holds at any resolution.
            let (spread, root) = ((range * range - 1) as f64, (pairs as f64).sqrt());
            let (z, sd) = if lag == 0 {
                let excess = (3 * about(range - 1) - pairs * (range * range - 1)) as f64;
                (excess / (0.8 * spread * (spread - 3.0)).sqrt() / root, 1.0 / (180_f64.sqrt() * root))
            } else {
                (3.0 * about(range - 1) as f64 / spread / root, 1.0 / (12.0 * root))
            };
            finding.values.push(z);
            if detailed {
                let covariance = about(range) as f64 / (4 * range * range) as f64 / pairs as f64;
                let figures = Figures::default().with("lag", lag).with("R", covariance).with("sd", sd);
                let figures =
                    figures.with("low", covariance - reach * sd).with("high", covariance + reach * sd);
                finding.parts.push(Part { figures, ..Part::new(&name(lag), z, &Law::STANDARD_NORMAL) });
            }
        }
        finding
    }
}
