//! Knuth's permutation test: in which order t values in a row come.

use fearless_simd::{Level, Simd, dispatch};
use fearless_simd_macros::simd;

use super::frequency::ChiSquare;
use super::gpu::LANES;
use super::{Counter, Kernel, Shape, Tally};
use crate::empirical::Entry;
use crate::empirical::explain::EVEN_OR_CLUSTERED;
use crate::empirical::registry::uniform;
use crate::empirical::request::{R, Request, whole_params};
use crate::empirical::resolution::{Values, too_coarse};
use crate::error::Result;
use crate::gpu::{Shader, wgsl};
use crate::source::Scale;

const LONGEST_GROUP: usize = 20;
/// Groups that are numbered side by side, in vectors.
const TOGETHER: usize = 64;

pub(in crate::empirical) const ENTRY: Entry = Entry {
    id: "permutations",
    summary: "in which order t values in a row come",
    citation: "Knuth 1997, as in TestU01's Permutation",
    keys: &[("n", "groups; default: from --samples"), ("t", "values in a group, from 2 to 10; default 5"), R],
    equality: &["permutations:t=4"],
    calibration: &[uniform(2, "permutations:n=2000,t=4")],
    class_axis: "number of the order",
    explain: |found| {
        let meanings = [EVEN_OR_CLUSTERED[0], "values come in some orders too often (too clustered)"];
        found.sentence(meanings, [found.bits(None), found.extent()])
    },
    build: |request| {
        let length = request.given("t", 2..=10)?.unwrap_or(5);
        let groups = request.items(length, 0)?;
        let spread = (request.levels.total() as f64 / orders_of(length) as f64).sqrt();
        let orders = Orders::of(&request, length, groups as f64 * spread)?;
        let params = whole_params([("n", groups), ("t", length), ("r", request.dropped()?.into())]);
        Tally::open(&request, params, groups, orders, ChiSquare(orders_of(length)), Vec::new())
    },
    ..Entry::BLANK
};

/// The number of orders of so many values.
pub(in crate::empirical) fn orders_of(length: u64) -> u64 {
    (1..=length).product()
}

/// Numbers the orders of groups as Knuth does: the place of the largest value is the first digit, the last value
/// takes that place, and so on. Of equal values the first counts as the largest.
#[derive(Clone, Copy)]
pub(in crate::empirical) struct Orders {
    pub scale: Scale,
    pub length: usize,
}

impl Orders {
    /// Ties make the chances of the orders uneven. The relative variance of those chances moves the test's statistic
    /// by `leverage` times as many standard deviations.
    pub fn of(request: &Request<'_>, length: u64, leverage: f64) -> Result<Self> {
        let values = Values::of(request.source, request.dropped()?, 32)?;
        if leverage * ((length * length) as f64 / values.distinct).powi(2) > 0.5 {
            return Err(too_coarse(
                request.source,
                "ties would favour some orders, so draw fewer, or lower r",
            ));
        }
        Ok(Self { scale: values.scale, length: length as usize })
    }

    /// Gives each group of the `digits` its number.
    pub fn number(&self, level: Level, digits: &[u32], numbers: &mut [u64]) {
        dispatch!(level, simd => number(simd, self.length, digits, numbers));
    }
}

#[simd]
fn number<S: Simd>(_: S, length: usize, digits: &[u32], numbers: &mut [u64]) {
    let mut rows = [[0_u32; TOGETHER]; LONGEST_GROUP];
    let rows = &mut rows[..length];
    for (digits, numbers) in digits.chunks(TOGETHER * length).zip(numbers.chunks_mut(TOGETHER)) {
        for (place, row) in rows.iter_mut().enumerate() {
            row.iter_mut().zip(digits.chunks_exact(length)).for_each(|(value, group)| *value = group[place]);
        }
        let mut found = [0_u64; TOGETHER];
        for left in (2..=length).rev() {
            let (mut largest, mut places) = (rows[0], [0_u32; TOGETHER]);
            for (place, row) in (1..).zip(&rows[1..left]) {
                for lane in 0..TOGETHER {
                    places[lane] = if row[lane] > largest[lane] { place } else { places[lane] };
                    largest[lane] = largest[lane].max(row[lane]);
                }
            }
            let (earlier, last) = rows.split_at_mut(left - 1);
            for (place, row) in (0..).zip(earlier) {
                for lane in 0..TOGETHER {
                    let chosen = u32::from(places[lane] == place).wrapping_neg();
                    row[lane] ^= (row[lane] ^ last[0][lane]) & chosen;
                }
            }
            for (number, place) in found.iter_mut().zip(places) {
                *number = number.wrapping_mul(left as u64).wrapping_add(place.into());
            }
        }
        numbers.copy_from_slice(&found[..numbers.len()]);
    }
}

impl Counter for Orders {
    fn shape(&self) -> Shape {
        let counters = orders_of(self.length as u64) as usize;
        Shape { scale: self.scale, span: self.length, stride: self.length, counters }
    }

    fn item(&self, digits: &[u32], counters: &mut [u64]) {
        let (mut values, mut number) = (digits.to_vec(), 0);
        while let Some(largest) = values.iter().max() {
            let place = values.iter().position(|value| value == largest).expect("it is one of them");
            number = number * values.len() + place;
            values.swap_remove(place);
        }
        counters[number] += 1;
    }

    fn items(&self, level: Level, digits: &[u32], counters: &mut [u64]) {
        let mut numbers = [0; 8 * TOGETHER];
        for digits in digits.chunks(numbers.len() * self.length) {
            let numbers = &mut numbers[..digits.len() / self.length];
            self.number(level, digits, numbers);
            numbers.iter().for_each(|&number| counters[number as usize] += 1);
        }
    }

    fn kernel(&self) -> Kernel {
        let item_cost = 20 + 4 * (self.length * self.length) as u32;
        let shader = Shader::of(wgsl!("empirical/tally/permutations"));
        Kernel { shader, items_per_group: 32 * LANES, item_cost, is_wide: false }
    }
}
