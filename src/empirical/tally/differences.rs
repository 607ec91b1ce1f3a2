//! High differences of outputs that lie far apart.
//!
//! In a congruential generator modulo 2^e, the j-th difference of states that lie 2^k apart is a multiple of about
//! 2^(j (k + 2)). Once that exceeds the modulus, only the rounding of the outputs is left in their difference,
//! however few bits of the state they show. In an ideal source the differences are independent and uniform,
//! since each has a new output in it.

use fearless_simd::{Level, Simd, dispatch};
use fearless_simd_macros::simd;

use super::frequency::ChiSquare;
use super::gpu::LANES;
use super::{Counter, Kernel, Shape, Tally};
use crate::empirical::explain::EVEN_OR_CLUSTERED;
use crate::empirical::registry::uniform;
use crate::empirical::request::{B, R, Request, too_few, whole_params};
use crate::empirical::resolution::{digits_of_bits, too_coarse};
use crate::empirical::{Entry, TestBody};
use crate::error::{Error, Result};
use crate::gpu::{Shader, wgsl};
use crate::source::Scale;

/// The leading bits of a difference that choose its class.
const CLASS_BITS: u32 = 8;
/// The rounding of 32-bit outputs fills all their bits from about this order on.
const HIGHEST_ORDER: u64 = 32;
const LONGEST_REACH: u64 = 1 << 22;
const FEWEST_DIFFERENCES: u64 = 256;

pub(in crate::empirical) const ENTRY: Entry = Entry {
    id: "differences",
    summary: "how evenly the high differences of distant outputs fill equal classes",
    citation: "a test of this project",
    keys: &[
        ("n", "outputs to draw; default: --samples"),
        B,
        ("order", "how often differences are taken, up to 32; default 8"),
        (
            "lag",
            "the distance between the outputs, with order times lag up to 2^22; default: up to 2^16, as suits n",
        ),
        R,
    ],
    equality: &["differences:lag=1024", "differences:order=3,lag=5,b=11"],
    calibration: &[uniform(1, "differences:n=2^15"), uniform(1, "differences:n=4000,order=16,lag=1,b=8")],
    class_axis: "leading 8 bits of the difference",
    explain: |found| {
        let [order, lag] = ["order", "lag"].map(|key| found.number(key).unwrap_or(1.0));
        let clustered = format!(
            "the differences of order {order} among {}s that are {lag} apart are not uniform, as in a congruential \
             generator whose modulus is a power of two",
            found.unit()
        );
        found.sentence([EVEN_OR_CLUSTERED[0], &clustered], [found.bits(found.number("b"))])
    },
    build: open,
    ..Entry::BLANK
};

fn open(request: Request<'_>) -> Result<TestBody> {
    let outputs = request.items(1, 0)?;
    let (scale, bits) = digits_of_bits(&request, outputs)?;
    if bits < CLASS_BITS {
        return Err(too_coarse(request.source, "a difference needs 8 bits, so raise b or give view=u32"));
    }
    let order = request.given("order", 1..=HIGHEST_ORDER)?.unwrap_or(8);
    let lag = request
        .given("lag", 1..=LONGEST_REACH)?
        .unwrap_or(1 << (outputs / (2 * order)).max(1).ilog2().min(16));
    if order * lag > LONGEST_REACH {
        return Err(Error::usage("order times lag is more than 2^22; lower one of them"));
    }
    if outputs < order * lag + FEWEST_DIFFERENCES {
        return Err(too_few(order * lag + FEWEST_DIFFERENCES));
    }
    let test = Differences { scale, bits, order: order as usize, lag: lag as usize };
    let params = whole_params([
        ("n", outputs),
        ("b", bits.into()),
        ("order", order),
        ("lag", lag),
        ("r", request.dropped()?.into()),
    ]);
    Tally::open(&request, params, outputs - order * lag, test, ChiSquare(1 << CLASS_BITS), Vec::new())
}

struct Differences {
    scale: Scale,
    bits: u32,
    order: usize,
    lag: usize,
}

impl Differences {
    /// The signed binomial coefficients, earliest output first. They are shifted so that a sum wraps round at
    /// 32 bits where a difference does at its own.
    fn factors(&self) -> Vec<u32> {
        let mut factors = vec![1_u32 << (32 - self.bits)];
        for _ in 0..self.order {
            let padded = [&[0], &factors[..], &[0]].concat();
            factors = padded.windows(2).map(|pair| pair[0].wrapping_sub(pair[1])).collect();
        }
        factors
    }
}

impl Counter for Differences {
    fn shape(&self) -> Shape {
        Shape { scale: self.scale, span: self.order * self.lag + 1, stride: 1, counters: 1 << CLASS_BITS }
    }

    fn item(&self, digits: &[u32], counters: &mut [u64]) {
        let mut values: Vec<u32> = digits.iter().step_by(self.lag).copied().collect();
        for last in (1..=self.order).rev() {
            (0..last).for_each(|place| values[place] = values[place + 1].wrapping_sub(values[place]));
        }
        counters[(values[0] >> (self.bits - CLASS_BITS)) as usize % (1 << CLASS_BITS)] += 1;
    }

    fn items(&self, level: Level, digits: &[u32], counters: &mut [u64]) {
        dispatch!(level, simd => count_differences(simd, &self.factors(), self.lag, digits, counters));
    }

    fn kernel(&self) -> Kernel {
        let shader = Shader::of(wgsl!("empirical/tally/differences"))
            .constant("ORDER", self.order as u32)
            .constant("LAG", self.lag as u32)
            .table("FACTORS", self.factors());
        Kernel { shader, items_per_group: 64 * LANES, item_cost: 20 + 10 * self.order as u32, is_wide: false }
    }
}

#[simd]
fn count_differences<S: Simd>(_: S, factors: &[u32], lag: usize, digits: &[u32], counters: &mut [u64]) {
    const PIECE: usize = 1024;
    let items = digits.len() - (factors.len() - 1) * lag;
    for start in (0..items).step_by(PIECE) {
        let sums = &mut [0_u32; PIECE][..PIECE.min(items - start)];
        for (place, factor) in factors.iter().enumerate() {
            for (sum, digit) in sums.iter_mut().zip(&digits[start + place * lag..]) {
                *sum = sum.wrapping_add(factor.wrapping_mul(*digit));
            }
        }
        sums.iter().for_each(|sum| counters[(sum >> (32 - CLASS_BITS)) as usize] += 1);
    }
}
