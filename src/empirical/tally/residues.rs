//! Linear relations modulo a small odd number among neighbouring outputs.
//!
//! Modulo a divisor of 2^w - 1, rotating a word of w bits multiplies it by a power of two, and adding two words
//! adds them but for a carry. So the outputs of a small add-rotate generator satisfy some relation too often.

use fearless_simd::{Level, Simd, dispatch};
use fearless_simd_macros::simd;
use serde_json::json;

use super::extremes::how_often;
use super::gpu::LANES;
use super::tuples::count_tuples;
use super::{Counter, Counts, Kernel, Shape, Statistic, Tally, relations};
use crate::empirical::design::Finding;
use crate::empirical::null::Null;
use crate::empirical::registry::conservative;
use crate::empirical::request::{R, Request, too_few};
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

pub(in crate::empirical) const ENTRY: Entry = Entry {
    id: "residues",
    summary: "a linear relation modulo 3, or another odd number, among neighbouring outputs",
    citation: "after PractRand and SmokeRand",
    keys: &[
        ("n", "outputs to draw; default: --samples"),
        ("m", "the modulus, odd and up to 257; those of the form 2^k ± 1 find most; default 3"),
        ("s", "neighbouring outputs, from 2, with m^s up to 2^20; default: up to 2^15 tuples, as suits n"),
        R,
    ],
    equality: &["residues:s=5", "residues:m=17,s=3,r=2"],
    calibration: &[
        conservative(1, "residues:n=2^14"),
        conservative(1, "residues:n=70,s=2"),
        conservative(1, "residues:n=2^16,m=15,s=2,r=-10"),
    ],
    usual_view: View::of_at_most_32_bits,
    explain: |found| {
        let [seldom, often] = ["seldom", "often"].map(|how| {
            format!(
                "neighbouring {}s satisfy a relation too {how}, as those of an add-rotate generator do",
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
    let (source, outputs, dropped) = (request.source, request.items(1, 0)?, request.dropped()?);
    let modulus = request.given("m", 3..=LARGEST_MODULUS)?.unwrap_or(3);
    if modulus % 2 == 0 {
        return Err(Error::usage(format!(
            "m: {modulus} is even; give an odd modulus, or read the low bits with r=-K"
        )));
    }
    let usual = USUAL_TUPLES.min(outputs.max(1)).ilog(modulus).max(2);
    let length =
        request.given("s", 2..=MOST_TUPLES.ilog(modulus).into())?.map_or(usual, |length| length as u32);
    let Values { scale, divisions, .. } = Values::of(source, dropped, 32)?;
    if u128::from(divisions - 1) != source.output.range.largest {
        even_digits(source, divisions, dropped, outputs)?;
    }
    // A residue's chance is off by up to this share. That of a sum of two is off by its square.
    let unevenness = modulus as f64 / divisions as f64;
    let shift = unevenness.powi(2) * (outputs as f64 / modulus as f64).sqrt();
    if divisions % modulus != 0 && (shift > MOST_SHIFT || unevenness > MOST_SHIFT) {
        return Err(too_coarse(source, "its residues would be uneven, so lower m or r, or give view=u32"));
    }
    let test = Residues { scale, modulus: modulus as u32, length };
    let params = [("n", outputs), ("m", modulus), ("s", length.into()), ("r", dropped.into())];
    let params = params.map(|(key, value)| (key, json!(value))).to_vec();
    Tally::open(&request, params, outputs.saturating_sub(u64::from(length) - 1), test, test, Vec::new())
}

/// A counter for each tuple of residues, the first the most significant.
#[derive(Clone, Copy)]
struct Residues {
    scale: Scale,
    modulus: u32,
    length: u32,
}

impl Counter for Residues {
    fn shape(&self) -> Shape {
        let counters = self.modulus.pow(self.length) as usize;
        Shape { scale: self.scale, span: self.length as usize, stride: 1, counters }
    }

    fn item(&self, digits: &[u32], counters: &mut [u64]) {
        counters[digits.iter().fold(0, |cell, digit| cell * self.modulus + digit % self.modulus) as usize] +=
            1;
    }

    fn items(&self, level: Level, digits: &[u32], counters: &mut [u64]) {
        let Self { modulus, length, .. } = *self;
        dispatch!(level, simd => count_tuples(simd, modulus, length, &residues(simd, modulus, digits), counters));
    }

    fn kernel(&self) -> Kernel {
        let shader = Shader::of(wgsl!("empirical/tally/residues")).constant("MODULUS", self.modulus);
        Kernel { shader, items_per_group: RUN * LANES, item_cost: 40, is_wide: false }
    }
}

/// The consecutive tuples that one lane of the shader counts.
const RUN: u32 = 32;

/// Divides by a multiplication, which runs in vectors. Its quotient is at most one too small.
#[simd]
fn residues<S: Simd>(_: S, modulus: u32, digits: &[u32]) -> Vec<u32> {
    let (reciprocal, mut residues) = (u64::from(u32::MAX / modulus), vec![0; digits.len()]);
    for (residue, &digit) in residues.iter_mut().zip(digits) {
        let quotient = (u64::from(digit).wrapping_mul(reciprocal) >> 32) as u32;
        let rest = digit.wrapping_sub(quotient.wrapping_mul(modulus));
        *residue = rest.min(rest.wrapping_sub(modulus));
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
