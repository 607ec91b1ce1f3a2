//! The frequencies of the leading bits at every magnitude, as a floating-point number would keep them.
//!
//! A small value gets as many classes as a large one, so the test sees a source whose small values lie on a
//! coarse grid. Its many classes also show counts that are too even, the mark of a state that is nearly used up.

use fearless_simd::{Level, Simd, dispatch};
use fearless_simd_macros::simd;
use serde_json::json;

use super::frequency::ChiSquare;
use super::gpu::LANES;
use super::{Counter, Counts, Kernel, Shape, Statistic, Tally};
use crate::empirical::design::Finding;
use crate::empirical::null::{Classes, Null};
use crate::empirical::registry::conservative;
use crate::empirical::request::{R, Request, too_few};
use crate::empirical::resolution::{even_bits, even_digits, too_coarse};
use crate::empirical::{Entry, Part, TestBody};
use crate::error::Result;
use crate::gpu::{Shader, wgsl};
use crate::source::Scale;

const MOST_KEPT_BITS: u64 = 15;
const USUAL_KEPT_BITS: u32 = 12;
/// By default the smallest magnitude is this many bits below the largest, or less.
const USUAL_DEPTH: u32 = 16;
const FEWEST_OUTPUTS: u64 = 256;
const ALL: &str = "all";

pub(in crate::empirical) const ENTRY: Entry = Entry {
    id: "magnitudes",
    summary: "how evenly the bits after the first one bit are spread, at every magnitude",
    citation: "after PractRand",
    keys: &[
        ("n", "outputs to draw; default: --samples"),
        ("m", "bits kept after the first one bit, up to 15; default: up to 12, as suits n"),
        (
            "b",
            "leading bits of each output that are read, above m and up to 32; default: up to m + 16, as suits n",
        ),
        R,
    ],
    equality: &["magnitudes", "magnitudes:m=3,b=32"],
    calibration: &[
        conservative(1, "magnitudes:n=2^16"),
        conservative(1, "magnitudes:n=256,m=6,b=20"),
        conservative(4, "magnitudes:n=2^17,m=13,b=16"),
    ],
    explain: |found| {
        let meanings = [
            "the counts of the leading bits are too even, as when a small state is nearly used up (too regular)",
            "some leading bits are too frequent, and others too rare (too clustered)",
        ];
        let magnitude =
            found.part.filter(|part| part.name != ALL).map(|part| format!("among values {}", part.name));
        found.sentence(meanings, [found.bits(found.number("b")), magnitude])
    },
    build: open,
    ..Entry::BLANK
};

fn open(request: Request<'_>) -> Result<TestBody> {
    let (source, outputs, dropped) = (request.source, request.items(1, 0)?, request.dropped()?);
    // A default leaves 64 outputs or more to each class at the largest magnitude, and to the smallest magnitude.
    let (available, useful) = (even_bits(source, dropped, outputs), outputs.max(FEWEST_OUTPUTS).ilog2() - 6);
    let usual = USUAL_KEPT_BITS.min(useful).min(available - 1).max(1);
    let kept = request.given("m", 1..=MOST_KEPT_BITS)?.map_or(usual, |kept| kept as u32);
    let usual = available.min(kept + USUAL_DEPTH.min(useful));
    let bits = request.given("b", u64::from(kept) + 1..=32)?.map_or(usual, |bits| bits as u32);
    if bits <= kept {
        return Err(too_coarse(source, "lower m or r, or use chi_square"));
    }
    let test = Magnitudes { scale: even_digits(source, 1 << bits, dropped, outputs)?, bits, kept };
    let params = vec![("n", json!(outputs)), ("m", json!(kept)), ("b", json!(bits)), ("r", json!(dropped))];
    Tally::open(&request, params, outputs, test, test, Vec::new())
}

/// The counters follow the order of the values, with 2^`kept` for each magnitude. The first magnitude has all the
/// digits below 2^`kept`, as the subnormal numbers of a floating-point format do.
#[derive(Clone, Copy)]
struct Magnitudes {
    scale: Scale,
    bits: u32,
    kept: u32,
}

impl Magnitudes {
    /// The magnitudes after the first.
    fn depth(&self) -> u32 {
        self.bits - self.kept
    }
}

impl Counter for Magnitudes {
    fn shape(&self) -> Shape {
        Shape { scale: self.scale, span: 1, stride: 1, counters: (self.depth() as usize + 1) << self.kept }
    }

    fn item(&self, digits: &[u32], counters: &mut [u64]) {
        let (mut leading, mut halvings) = (digits[0], 0);
        while leading >= 2 << self.kept {
            (leading, halvings) = (leading / 2, halvings + 1);
        }
        counters[((halvings << self.kept) + leading) as usize] += 1;
    }

    fn items(&self, level: Level, digits: &[u32], counters: &mut [u64]) {
        dispatch!(level, simd => count_classes(simd, self.kept, digits, counters));
    }

    fn kernel(&self) -> Kernel {
        let shader = Shader::of(wgsl!("empirical/tally/magnitudes")).constant("KEPT", self.kept);
        Kernel { shader, items_per_group: 128 * LANES, item_cost: 30, is_wide: false }
    }
}

#[simd]
fn count_classes<S: Simd>(_: S, kept: u32, digits: &[u32], counters: &mut [u64]) {
    let mut classes = [0; 1024];
    for digits in digits.chunks(classes.len()) {
        for (class, digit) in classes.iter_mut().zip(digits) {
            let halvings = 31_u32.wrapping_sub((digit.wrapping_shr(kept) | 1).leading_zeros());
            *class = halvings.wrapping_shl(kept).wrapping_add(digit.wrapping_shr(halvings));
        }
        super::tuples::count_cells(&classes[..digits.len()], counters);
    }
}

/// Pearson's statistic, under a law that allows for the larger variance of unequal classes.
fn pearson(name: &str, classes: &Classes, counters: &[u128]) -> Part {
    let null = classes.null();
    Part::new(name, classes.pearson(counters), &null.summed(1.0).unwrap_or(null.law))
}

impl Statistic for Magnitudes {
    fn null(&self, items: u64) -> Result<Null> {
        if items < FEWEST_OUTPUTS { Err(too_few(FEWEST_OUTPUTS)) } else { Ok(Null::of_parts()) }
    }

    fn find(&self, counts: &Counts, _: bool) -> Finding {
        let each = 1_usize << self.kept;
        let expected = (0..=self.depth()).flat_map(|magnitude| {
            let share = libm::exp2(f64::from(magnitude.saturating_sub(1)) - f64::from(self.bits));
            std::iter::repeat_n(counts.items as f64 * share, each)
        });
        let all = pearson(ALL, &Classes::merge(expected).expect("there are enough"), &counts.counters);
        // Each magnitude is judged given how many values it has.
        let own = |(magnitude, counters): (u32, &[u128])| {
            let top = self.depth() - magnitude;
            let name = if magnitude == 0 {
                format!("below 2^-{top}")
            } else {
                format!("from 2^-{} to 2^-{top}", top + 1)
            };
            Some(pearson(
                &name,
                &ChiSquare(each as u64).classes(counters.iter().sum::<u128>() as u64)?,
                counters,
            ))
        };
        Finding::of_parts(
            [all].into_iter().chain((0..).zip(counts.counters.chunks(each)).filter_map(own)).collect(),
        )
    }
}
