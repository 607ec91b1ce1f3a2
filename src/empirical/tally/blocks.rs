//! Vattulainen, Ala-Nissila and Kankaala's (1994) tests on sums over disjoint blocks.

use fearless_simd::{Level, Simd, dispatch};
use fearless_simd_macros::simd;
use serde_json::json;

use super::frequency::ChiSquare;
use super::gpu::LANES;
use super::{Counter, Counts, Kernel, Shape, Statistic, Tally};
use crate::empirical::design::Finding;
use crate::empirical::explain::EVEN_OR_CLUSTERED;
use crate::empirical::null::{LEAST_EXPECTED, Null};
use crate::empirical::registry::{conservative, uniform};
use crate::empirical::request::{R, Request, too_few};
use crate::empirical::resolution::{Values, even_digits};
use crate::empirical::{Entry, TestBody};
use crate::error::{Error, Result};
use crate::gpu::{Shader, wgsl};
use crate::source::Scale;

const LONGEST: u64 = (1 << 20) + 1;
const USUAL_LENGTH: u64 = 1001;
/// A block is shared by enough lanes that none has many more digits than this.
const DIGITS_PER_LANE: u32 = 32;
const CITATION: &str = "Vattulainen, Ala-Nissila and Kankaala 1994";

pub(in crate::empirical) const RANDOM_WALK: Entry = Entry {
    id: "random_walk",
    summary: "the quadrants in which walks on a square lattice end",
    citation: CITATION,
    keys: &[
        ("n", "walks; default: from --samples"),
        ("length", "steps in a walk: odd, up to 2^20+1; default 1001"),
        R,
    ],
    equality: &["random_walk:length=3", "random_walk:length=1001"],
    calibration: &[uniform(4, "random_walk:n=1000"), conservative(1, "random_walk:n=40,length=3")],
    class_axis: "quadrant",
    explain: |found| found.sentence(EVEN_OR_CLUSTERED, [found.bits(Some(2.0)), found.extent()]),
    build: |request| open(&request, true),
    ..Entry::BLANK
};

pub(in crate::empirical) const N_BLOCK: Entry = Entry {
    id: "n_block",
    summary: "how many blocks have a mean above one half",
    citation: CITATION,
    keys: &[
        ("n", "blocks; default: from --samples"),
        ("length", "outputs in a block, up to 2^20+1; default 1001"),
        R,
    ],
    equality: &["n_block:length=100", "n_block:length=1,reps=300"],
    calibration: &[
        uniform(1, "n_block:n=10000,length=4"),
        conservative(4, "n_block:n=100,length=3,reps=1000,level2=ks_bound"),
    ],
    explain: |found| found.about_digits(EVEN_OR_CLUSTERED),
    build: |request| open(&request, false),
    ..Entry::BLANK
};

fn open(request: &Request<'_>, walks: bool) -> Result<TestBody> {
    let (dropped, length) =
        (request.dropped()?, request.given("length", 1..=LONGEST)?.unwrap_or(USUAL_LENGTH));
    if walks && length.is_multiple_of(2) {
        return Err(Error::usage(format!(
            "length: a walk of {length} steps can end at the origin; give {}",
            length + 1
        )));
    }
    let blocks = request.items(length, 0)?;
    let (scale, rule) = if walks {
        (even_digits(request.source, 4, dropped, request.all_outputs(blocks * length)?)?, Rule::Quadrant)
    } else {
        let values = Values::of(request.source, dropped, 32)?;
        (values.scale, Rule::Side { twice_mean: length * (values.divisions - 1) })
    };
    let test = Blocks { scale, length: length as usize, rule };
    let params = vec![("n", json!(blocks)), ("length", json!(length)), ("r", json!(dropped))];
    Tally::open(request, params, blocks, test, test, Vec::new())
}

#[derive(Clone, Copy)]
enum Rule {
    /// The digits 0 to 3 step by +x, -x, +y and -y. The counters go round from the quadrant x > 0, y >= 0.
    Quadrant,
    /// The counters have the sums below, above and at their mean. Leaving out the last keeps the
    /// other two equally likely at any resolution.
    Side { twice_mean: u64 },
}

#[derive(Clone, Copy)]
struct Blocks {
    scale: Scale,
    length: usize,
    rule: Rule,
}

fn quadrant(x: i64, y: i64) -> usize {
    match (x, y) {
        (1.., 0..) => 0,
        (..=0, 1..) => 1,
        (..0, ..=0) => 2,
        _ => 3,
    }
}

fn side(sum: u64, twice_mean: u64) -> usize {
    usize::from(2 * sum >= twice_mean) + usize::from(2 * sum == twice_mean)
}

impl Counter for Blocks {
    fn shape(&self) -> Shape {
        Shape { scale: self.scale, span: self.length, stride: self.length, counters: 4 }
    }

    fn item(&self, digits: &[u32], counters: &mut [u64]) {
        let steps = |direction| digits.iter().filter(|&&digit| digit == direction).count() as i64;
        counters[match self.rule {
            Rule::Quadrant => quadrant(steps(0) - steps(1), steps(2) - steps(3)),
            Rule::Side { twice_mean } => side(digits.iter().copied().map(u64::from).sum(), twice_mean),
        }] += 1;
    }

    fn items(&self, level: Level, digits: &[u32], counters: &mut [u64]) {
        dispatch!(level, simd => classify(simd, self, digits, counters));
    }

    fn kernel(&self) -> Kernel {
        let team = (self.length as u32).div_ceil(DIGITS_PER_LANE).next_power_of_two().min(LANES);
        let twice_mean = if let Rule::Side { twice_mean } = self.rule { twice_mean } else { 0 };
        let shader = Shader::of(wgsl!("empirical/tally/blocks"))
            .constant("TEAM", team)
            .constant("WALKS", matches!(self.rule, Rule::Quadrant))
            .table("TWICE_MEAN", [twice_mean as u32, (twice_mean >> 32) as u32]);
        Kernel {
            shader,
            items_per_group: LANES / team,
            item_cost: 50 + 15 * self.length as u32,
            is_wide: false,
        }
    }
}

#[simd]
fn classify<S: Simd>(_: S, test: &Blocks, digits: &[u32], counters: &mut [u64]) {
    for block in digits.chunks_exact(test.length) {
        let class = match test.rule {
            Rule::Quadrant => {
                // On the diagonals, each bit of a digit moves one coordinate: x + y and x - y.
                let (mut back, mut across) = (0_u32, 0_u32);
                for digit in block {
                    (back, across) =
                        (back.wrapping_add(digit & 1), across.wrapping_add((digit ^ digit >> 1) & 1));
                }
                let [sum, difference] = [back, across].map(|steps| test.length as i64 - 2 * i64::from(steps));
                quadrant(sum + difference, sum - difference)
            }
            Rule::Side { twice_mean } => {
                let mut sum = 0_u64;
                for &digit in block {
                    sum = sum.wrapping_add(digit.into());
                }
                side(sum, twice_mean)
            }
        };
        counters[class] += 1;
    }
}

impl Blocks {
    fn classes(&self) -> u64 {
        if matches!(self.rule, Rule::Quadrant) { 4 } else { 2 }
    }
}

impl Statistic for Blocks {
    fn null(&self, blocks: u64) -> Result<Null> {
        let least = self.classes() * LEAST_EXPECTED as u64;
        if blocks < least {
            Err(too_few(least * self.length as u64))
        } else {
            ChiSquare(self.classes()).null(blocks)
        }
    }

    fn find(&self, counts: &Counts, _: bool) -> Finding {
        let found: Vec<u64> =
            counts.counters[..self.classes() as usize].iter().map(|&count| count as u64).collect();
        let classed: u64 = found.iter().sum();
        let mean = classed as f64 / found.len() as f64;
        let squares: f64 = found.iter().map(|&count| (count as f64 - mean).powi(2)).sum();
        let finding = Finding::of(if classed == 0 { 0.0 } else { squares / mean })
            .with("counts", &found)
            .with("expected", vec![mean; found.len()]);
        if matches!(self.rule, Rule::Quadrant) {
            finding
        } else {
            finding.with("ties", counts.items - classed)
        }
    }
}
