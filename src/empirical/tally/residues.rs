//! Linear relations modulo a small odd number among neighbouring outputs.
//!
//! Modulo a divisor of 2^w - 1, rotating a word of w bits multiplies it by a power of two, and adding two words
//! adds them but for a carry. So the outputs of a small add-rotate generator satisfy some relation too often.

use fearless_simd::{Level, Simd, dispatch};
use fearless_simd_macros::simd;

use super::extremes::how_often;
use super::gpu::LANES;
use super::tuples::count_tuples;
use super::{Counter, Counts, Kernel, Shape, Statistic, Tally, relations};
use crate::empirical::design::Finding;
use crate::empirical::null::Null;
use crate::empirical::registry::conservative;
use crate::empirical::request::{R, Request, too_few, whole_params};
use crate::empirical::resolution::{Values, even_digits, too_coarse};
use crate::empirical::{Entry, TestBody};
use crate::error::{Error, Result};
use crate::gpu::{Shader, wgsl};
use crate::source::{Scale, View};

const LARGEST_MODULUS: u64 = 257;
const MOST_TUPLES: u64 = 1 << 20;
/// Their counters stay in the second-level cache.
const USUAL_TUPLES: u64 = 1 << 15;
const FEWEST_TUPLES: u64 = 64;
/// In standard deviations: how far uneven residues may move the count of a relation.
const MOST_SHIFT: f64 = 0.05;
/// The consecutive tuples that one lane of the shader counts.
const RUN: u32 = 32;

pub(in crate::empirical) const ENTRY: Entry = Entry {
    id: "residues",
    summary: "a linear relation modulo 3, or another odd number, among neighbouring outputs",
    citation: "after PractRand and SmokeRand",
    keys: &[
        ("n", "numbers; default: from --samples"),
        ("length", "outputs that make one number, the first the least significant: 1 or 2; default 1"),
        ("m", "the modulus, odd and up to 257; those of the form 2^k ± 1 find most; default 3"),
        ("s", "neighbouring numbers, from 2, with m^s up to 2^20; default: up to 2^15 tuples, as suits n"),
        R,
    ],
    equality: &["residues:s=5", "residues:m=7,s=5,length=2,r=2"],
    calibration: &[
        conservative(1, "residues:n=2^14"),
        conservative(1, "residues:n=70,s=2"),
        conservative(1, "residues:n=2^16,m=15,s=2,r=-10"),
    ],
    usual_view: View::of_at_most_32_bits,
    explain: |found| {
        let [seldom, often] = ["seldom", "often"].map(|how| {
            let pairs = if found.number("length") == Some(2.0) { "pairs of " } else { "" };
            format!(
                "neighbouring {pairs}{}s satisfy a relation too {how}, as in an add-rotate generator",
                found.unit()
            )
        });
        let relation = found.text("relation").map(|relation| format!("namely {relation}"));
        found.sentence([&seldom, &often], [relation, how_often(found)])
    },
    build: open,
    ..Entry::BLANK
};

fn open(request: Request<'_>) -> Result<TestBody> {
    let length = request.given("length", 1..=2)?.unwrap_or(1);
    let (source, numbers, dropped) = (request.source, request.items(length, 0)?, request.dropped()?);
    let modulus = request.given("m", 3..=LARGEST_MODULUS)?.unwrap_or(3);
    if modulus % 2 == 0 {
        return Err(Error::usage(format!(
            "m: {modulus} is even; give an odd modulus, or read the low bits with r=-K"
        )));
    }
    let usual = USUAL_TUPLES.min(numbers.max(1)).ilog(modulus).max(2);
    let tuple = request.given("s", 2..=MOST_TUPLES.ilog(modulus).into())?.map_or(usual, |tuple| tuple as u32);
    let Values { scale, divisions, .. } = Values::of(source, dropped, 32)?;
    if u128::from(divisions - 1) != source.output.range.largest {
        even_digits(source, divisions, dropped, numbers * length)?;
    }
    // A residue's chance is off by up to this share. That of a sum of two is off by its square.
    let unevenness = modulus as f64 / divisions as f64;
    let shift = unevenness.powi(2) * (numbers as f64 / modulus as f64).sqrt();
    if divisions % modulus != 0 && (shift > MOST_SHIFT || unevenness > MOST_SHIFT) {
        return Err(too_coarse(source, "its residues would be uneven, so lower m or r, or give view=u32"));
    }
    let base = (divisions % modulus) as u32;
    let test = Residues { scale, modulus: modulus as u32, base, length: length as usize, tuple };
    let params = whole_params([
        ("n", numbers),
        ("length", length),
        ("m", modulus),
        ("s", tuple.into()),
        ("r", dropped.into()),
    ]);
    Tally::open(&request, params, numbers.saturating_sub(u64::from(tuple) - 1), test, test, Vec::new())
}

/// A counter for each tuple of residues, the first the most significant.
#[derive(Clone, Copy)]
struct Residues {
    scale: Scale,
    modulus: u32,
    /// What the second digit of a number is worth, modulo the modulus.
    base: u32,
    length: usize,
    tuple: u32,
}

impl Counter for Residues {
    fn shape(&self) -> Shape {
        let counters = self.modulus.pow(self.tuple) as usize;
        Shape { scale: self.scale, span: self.tuple as usize * self.length, stride: self.length, counters }
    }

    fn item(&self, digits: &[u32], counters: &mut [u64]) {
        let append = |cell: u32, number: &[u32]| {
            let residue = number
                .iter()
                .rfold(0, |rest, digit| (rest * self.base + digit % self.modulus) % self.modulus);
            cell * self.modulus + residue
        };
        counters[digits.chunks(self.length).fold(0, append) as usize] += 1;
    }

    fn items(&self, level: Level, digits: &[u32], counters: &mut [u64]) {
        let Self { modulus, tuple, .. } = *self;
        dispatch!(level, simd => count_tuples(simd, modulus, tuple, &residues(simd, self, digits), counters));
    }

    fn kernel(&self) -> Kernel {
        let shader = Shader::of(wgsl!("empirical/tally/residues"))
            .constant("MODULUS", self.modulus)
            .constant("BASE", self.base)
            .constant("TUPLE", self.tuple);
        Kernel { shader, items_per_group: RUN * LANES, item_cost: 40, is_wide: false }
    }
}

#[simd]
fn residues<S: Simd>(_: S, test: &Residues, digits: &[u32]) -> Vec<u32> {
    /// Divides by a multiplication, which runs in vectors. Its quotient is at most one too small.
    #[inline(always)]
    fn reduce(value: u32, modulus: u32, reciprocal: u32) -> u32 {
        let quotient = (u64::from(value).wrapping_mul(reciprocal.into()) >> 32) as u32;
        let rest = value.wrapping_sub(quotient.wrapping_mul(modulus));
        rest.min(rest.wrapping_sub(modulus))
    }
    let (Residues { modulus, base, .. }, reciprocal) = (*test, u32::MAX / test.modulus);
    let mut residues = vec![0; digits.len() / test.length];
    if test.length == 1 {
        for (residue, &digit) in residues.iter_mut().zip(digits) {
            *residue = reduce(digit, modulus, reciprocal);
        }
        return residues;
    }
    for (residue, &[low, high]) in residues.iter_mut().zip(digits.as_chunks().0) {
        let high = reduce(high, modulus, reciprocal).wrapping_mul(base);
        *residue = reduce(high.wrapping_add(reduce(low, modulus, reciprocal)), modulus, reciprocal);
    }
    residues
}

impl Statistic for Residues {
    fn null(&self, items: u64) -> Result<Null> {
        if items < FEWEST_TUPLES {
            Err(too_few(self.shape().digits(FEWEST_TUPLES)))
        } else {
            Ok(Null::of_parts())
        }
    }

    fn find(&self, counts: &Counts, _: bool) -> Finding {
        let modulus = self.modulus as usize;
        let newest_first = (0..modulus).flat_map(|newest| counts.counters[newest..].iter().step_by(modulus));
        let strongest = relations::strongest(modulus, newest_first.map(|&count| count as u64).collect());
        let term = |(place, coefficient): (usize, usize)| {
            let (sign, size) =
                if 2 * coefficient < modulus { ('+', coefficient) } else { ('-', modulus - coefficient) };
            let factor = if size == 1 { String::new() } else { format!("{size} ") };
            format!(" {sign} {factor}x[n-{}]", place + 1)
        };
        let terms: String = strongest.label.terms().map(term).collect();
        let relation = format!("x[n]{terms} = {} modulo {modulus}", strongest.label.value);
        Finding::of_parts(vec![strongest.part("strongest").with("relation", relation)])
    }
}
