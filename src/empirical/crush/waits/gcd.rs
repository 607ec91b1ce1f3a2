//! The greatest common divisors of pairs of numbers. A pair with a zero in it is passed over.

use std::f64::consts::PI;

use fearless_simd::{Level, Simd, dispatch};
use fearless_simd_macros::simd;

use super::{Scanned, Scanner, Wait, explain, open_waiting};
use crate::empirical::crush::statistics::{chi_square_sum, column, pearson};
use crate::empirical::null::{Classes, LEAST_EXPECTED};
use crate::empirical::registry::uniform;
use crate::empirical::request::{B, R, too_few, whole_params};
use crate::empirical::resolution::{bit_digits, chosen_bits, too_coarse};
use crate::empirical::{Entry, Part};

/// The chance that two large numbers have no common divisor.
const COPRIME: f64 = 6.0 / (PI * PI);
/// Pairs on which Euclid's algorithm runs side by side, in vectors.
const LANES: usize = 32;
/// Adding this and taking it away again rounds a double to a whole number.
const ROUNDER: f64 = (3_u64 << 51) as f64;

pub(in crate::empirical) const ENTRY: Entry = Entry {
    id: "gcd",
    summary: "the greatest common divisors of pairs of outputs",
    citation: "TestU01's GCD",
    keys: &[("n", "pairs; default: from --samples"), B, R],
    equality: &["gcd"],
    calibration: &[uniform(2, "gcd:n=2000,b=10,reps=2")],
    explain: |found| explain(found, found.number("b"), "pairs of outputs have the wrong common divisors"),
    build: |request| {
        let bits = chosen_bits(&request, 32, 32)?;
        let usable = (1.0 - libm::exp2(-f64::from(bits))).powi(2);
        let wait = Wait { mean: 2.0 / usable, variance: 4.0 * (1.0 - usable) / (usable * usable) };
        let pairs = wait.events(&request)?;
        // The law is a limit for large numbers.
        if bits < 8 || request.all_outputs(pairs)? as f64 > libm::exp2(1.5 * f64::from(bits)) {
            return Err(too_coarse(request.source, "raise b, or draw fewer"));
        }
        let largest = 1 + (COPRIME * pairs as f64 / LEAST_EXPECTED).sqrt() as usize;
        let mut expected: Vec<f64> =
            (1..largest).map(|divisor| COPRIME * pairs as f64 / (divisor as f64).powi(2)).collect();
        expected.push(pairs as f64 - expected.iter().sum::<f64>());
        let classes = Classes::merge(expected).ok_or_else(|| too_few(wait.enough_for(30)))?;
        let scale = bit_digits(&request, bits, 2 * pairs)?;
        let params = whole_params([("n", pairs), ("b", bits.into()), ("r", request.dropped()?.into())]);
        open_waiting(&request, params, (wait, pairs), scale, Divisors { largest, classes })
    },
    ..Entry::BLANK
};

struct Divisors {
    /// Larger divisors share its counter.
    largest: usize,
    classes: Classes,
}

/// Euclid's algorithm with the nearest multiple, in doubles, which hold every number here exactly.
#[simd]
fn divisors<S: Simd>(_: S, pairs: &[[u32; 2]]) -> [f64; LANES] {
    let [mut a, mut b] = [[0.0; LANES]; 2];
    for (lane, pair) in pairs.iter().enumerate().take(LANES) {
        [a[lane], b[lane]] = pair.map(f64::from);
    }
    let reduce = |numbers: &mut [f64; LANES], by: &[f64; LANES]| {
        for (number, &by) in numbers.iter_mut().zip(by) {
            let quotient = *number / if by > 1.0 { by } else { 1.0 } + ROUNDER - ROUNDER;
            *number = (*number - quotient * by).abs();
        }
    };
    while a.iter().zip(&b).fold(false, |goes_on, (a, b)| goes_on | (a * b != 0.0)) {
        reduce(&mut a, &b);
        reduce(&mut b, &a);
    }
    std::array::from_fn(|lane| a[lane] + b[lane])
}

impl Scanner for Divisors {
    /// Pieces hold whole pairs, so nothing carries over.
    type State = ();

    fn counters(&self) -> usize {
        self.largest
    }

    fn scan(&self, level: Level, (): &mut (), digits: &[u32], wanted: u64, counts: &mut [u64]) -> Scanned {
        let mut events = 0;
        for (start, pairs) in (0..).step_by(LANES).zip(digits.as_chunks::<2>().0.chunks(LANES)) {
            let divisors = dispatch!(level, simd => divisors(simd, pairs));
            for (lane, _) in pairs.iter().enumerate().filter(|(_, [a, b])| *a != 0 && *b != 0) {
                counts[(divisors[lane] as u32 as usize).min(self.largest) - 1] += 1;
                events += 1;
                if events == wanted {
                    return Scanned { events, outputs: 2 * (start + lane as u64 + 1) };
                }
            }
        }
        Scanned { events, outputs: digits.len() as u64 }
    }

    fn names(&self) -> &'static [&'static str] {
        &["divisors"]
    }

    fn values(&self, counts: &[u64], _: u64) -> Vec<f64> {
        vec![pearson(&self.classes, counts)]
    }

    fn statistics(&self, replications: &[Vec<f64>]) -> Vec<Part> {
        vec![chi_square_sum(self.names()[0], &column(replications, 0), &self.classes.null())]
    }
}
