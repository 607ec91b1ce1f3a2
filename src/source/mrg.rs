//! MRG32k3a, L'Ecuyer's combination of two recurrences of order 3.

use std::ops::RangeInclusive;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};
use fearless_simd_macros::simd;
use num_bigint::BigUint;

use super::generator::{Generator, LaneShader, Period};
use super::philox::strong_words;
use crate::gpu::{Shader, wgsl};
use crate::math::modular::Recurrence;
use crate::math::simd::{MOST_LANES, store_columns};

// x[n] = X_LAG2 x[n-2] - X_LAG3 x[n-3] mod M1, and y[n] = Y_LAG1 y[n-1] - Y_LAG3 y[n-3] mod M2.
const M1: u32 = 4_294_967_087;
const X_LAG2: u32 = 1_403_580;
const X_LAG3: u32 = 810_728;
const M2: u32 = 4_294_944_443;
const Y_LAG1: u32 = 527_612;
const Y_LAG3: u32 = 1_370_589;

/// Each vector lane makes this many consecutive outputs, from a state reached by a jump.
const LANE_LENGTH: usize = 512;
/// Adding and subtracting this rounds a double below 2^51 to a whole number.
const ROUNDER: f64 = (3_u64 << 51) as f64;

pub(super) struct Mrg32k3a {
    x: Recurrence,
    y: Recurrence,
    lane_leap: Vec<u32>,
}

impl Mrg32k3a {
    pub fn new() -> Self {
        let x = Recurrence::new(M1, &[(2, X_LAG2.into()), (3, -i64::from(X_LAG3))]);
        let y = Recurrence::new(M2, &[(1, Y_LAG1.into()), (3, -i64::from(Y_LAG3))]);
        let mut generator = Self { x, y, lane_leap: Vec::new() };
        generator.lane_leap = generator.leap(&LANE_LENGTH.into());
        generator
    }
}

impl Generator for Mrg32k3a {
    fn range(&self) -> u64 {
        u64::from(M1) + 1
    }

    fn period(&self) -> Period {
        let component = |modulus: u32| BigUint::from(modulus).pow(3) - 1_u32;
        Period::Exact(component(M1) * component(M2) / 2_u32)
    }

    fn state_moduli(&self) -> Vec<u64> {
        [M1, M1, M1, M2, M2, M2].map(u64::from).to_vec()
    }

    fn state_order(&self) -> &'static str {
        "three x, then three y, oldest first"
    }

    fn broken_rule(&self, state: &[u32]) -> Option<&'static str> {
        state.chunks(3).any(|triple| triple == [0; 3]).then_some("the three x or the three y are all zero")
    }

    fn default_state(&self) -> Vec<u32> {
        vec![12345; 6]
    }

    fn seeds(&self) -> RangeInclusive<u64> {
        0..=u64::MAX
    }

    /// No word is zero, so no seed gives a forbidden state.
    fn seeded(&self, seed: u64) -> Vec<u32> {
        strong_words(seed).filter(|word| (1..M2).contains(word)).take(6).collect()
    }

    fn step(&self, state: &mut [u32], out: &mut [u32]) {
        let (x, y) = (self.x.step(&mut state[..3]), self.y.step(&mut state[3..]));
        out[0] = if x > y { x - y } else { M1 - (y - x) };
    }

    fn leap(&self, steps: &BigUint) -> Vec<u32> {
        [self.x.leap(steps), self.y.leap(steps)].concat()
    }

    fn jump(&self, state: &mut [u32], leap: &[u32]) {
        self.x.jump(&mut state[..3], &leap[..3]);
        self.y.jump(&mut state[3..], &leap[3..]);
    }

    fn fill(&self, level: Level, state: &mut [u32], out: &mut [u32]) -> usize {
        dispatch!(level, simd => fill(simd, self, state, out))
    }

    fn shader(&self) -> LaneShader {
        let shader = Shader::of(wgsl!("source/mrg"))
            .file(wgsl!("math/modular"))
            .constant("M1", M1)
            .constant("X_LAG2", X_LAG2)
            .constant("X_LAG3", X_LAG3)
            .constant("M2", M2)
            .constant("Y_LAG1", Y_LAG1)
            .constant("Y_LAG3", Y_LAG3);
        LaneShader { shader, round: 16, output_cost: 80, jump_cost: 1000 }
    }
}

/// Works in doubles, on residues between -m/2 and m/2: every product stays below 2^53, so is exact.
#[simd]
fn fill<S: Simd>(simd: S, generator: &Mrg32k3a, state: &mut [u32], out: &mut [u32]) -> usize {
    let lanes = S::u32s::LEN;
    let mut made = 0;
    for stretch in out.chunks_exact_mut(lanes * LANE_LENGTH) {
        // A vector of doubles holds half the lanes.
        let mut halves = [[S::f64s::splat(simd, 0.0); 6]; 2];
        for lane in 0..lanes {
            for (vector, &word) in halves[lane / S::f64s::LEN].iter_mut().zip(&*state) {
                vector[lane % S::f64s::LEN] = word.into();
            }
            generator.jump(state, &generator.lane_leap);
        }
        let [mut low, mut high] = halves;
        for at in (0..LANE_LENGTH).step_by(lanes) {
            let mut columns = [S::u32s::splat(simd, 0); MOST_LANES];
            for column in &mut columns[..lanes] {
                let ([x_low, y_low], [x_high, y_high]) = (step::<S>(&mut low), step::<S>(&mut high));
                let (x, y) = (residues::<S>(x_low, x_high, M1), residues::<S>(y_low, y_high, M2));
                *column = x.simd_gt(y).select(x - y, x - y + M1);
            }
            store_columns::<S>(columns, &mut stretch[at..], LANE_LENGTH);
        }
        made += stretch.len();
    }
    made
}

#[inline(always)]
fn step<S: Simd>(state: &mut [S::f64s; 6]) -> [S::f64s; 2] {
    let [x3, x2, x1, y3, y2, y1] = *state;
    let x = reduce::<S>(x2.mul_sub(f64::from(X_LAG2), x3 * f64::from(X_LAG3)), M1);
    let y = reduce::<S>(y1.mul_sub(f64::from(Y_LAG1), y3 * f64::from(Y_LAG3)), M2);
    *state = [x2, x1, x, y2, y1, y];
    [x, y]
}

#[inline(always)]
fn reduce<S: Simd>(value: S::f64s, modulus: u32) -> S::f64s {
    let modulus = f64::from(modulus);
    let quotient = value.mul_add(1.0 / modulus, ROUNDER) - ROUNDER;
    quotient.mul_add(-modulus, value)
}

/// Turns signed residues into words from 0 to `modulus - 1`.
#[inline(always)]
fn residues<S: Simd>(low: S::f64s, high: S::f64s, modulus: u32) -> S::u32s {
    let signed = (low + ROUNDER).to_bits().narrow((high + ROUNDER).to_bits());
    signed.cast_signed().simd_lt(0).select(signed + modulus, signed)
}
