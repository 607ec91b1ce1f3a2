//! The nested and the shuffled Weyl sequences (Holian and others 1994). They are defined by the
//! rounding of doubles, which shaders cannot reproduce.

use std::sync::Arc;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};
use fearless_simd_macros::simd;
use num_bigint::BigUint;

use super::Built;
use crate::math::limbs;
use crate::source::generator::{Generator, Jump, LaneShader};
use crate::source::{Algebra, Output};
use crate::spec::Spec;

const ALPHA: f64 = std::f64::consts::SQRT_2 - 1.0;
const TWO_TO_64: f64 = (1_u128 << 64) as f64;

pub(in crate::source) fn build<const SHUFFLED: bool>(_: &Spec) -> Built {
    Ok(Arc::new(Weyl::<SHUFFLED>))
}

struct Weyl<const SHUFFLED: bool>;

impl<const SHUFFLED: bool> Weyl<SHUFFLED> {
    /// Output number `n`, counted from 1: floor(2^64 u).
    #[inline(always)]
    fn at(n: u64) -> u64 {
        let nested = |n: f64| (n * (n * ALPHA).fract()).fract();
        let t = nested(n as f64);
        (if SHUFFLED { nested(12345.0 * t + 0.5) } else { t } * TWO_TO_64) as u64
    }
}

#[simd]
fn fill<S: Simd, const SHUFFLED: bool>(_: S, n: u64, out: &mut [[u32; 2]]) {
    for (offset, pair) in (1..).zip(out) {
        limbs::write(Weyl::<SHUFFLED>::at(n.wrapping_add(offset)).into(), pair);
    }
}

impl<const SHUFFLED: bool> Generator for Weyl<SHUFFLED> {
    fn output(&self) -> Output {
        Output::REAL
    }

    fn algebra(&self, _: &[u128]) -> Algebra {
        Algebra::Other("is defined by floating-point rounding")
    }

    fn layout(&self) -> Vec<u128> {
        vec![u64::MAX.into()]
    }

    fn state_order(&self) -> String {
        "n".to_owned()
    }

    fn step(&self, state: &mut [u32], out: &mut [u128]) {
        self.jump(state, &[1]);
        out[0] = Self::at(limbs::read(state) as u64).into();
    }

    fn fill(&self, level: Level, state: &mut [u32], out: &mut [u32]) -> usize {
        let (n, pairs) = (limbs::read(state), out.as_chunks_mut().0);
        limbs::write(n + pairs.len() as u128, state);
        dispatch!(level, simd => fill::<_, SHUFFLED>(simd, n as u64, pairs));
        out.len()
    }

    fn jumps(&self) -> Option<&dyn Jump> {
        Some(self)
    }

    fn shader(&self) -> Option<LaneShader> {
        None
    }
}

impl<const SHUFFLED: bool> Jump for Weyl<SHUFFLED> {
    fn method(&self) -> &'static str {
        "counter"
    }

    fn leap(&self, steps: &BigUint) -> Vec<u32> {
        limbs::of_big(steps, 2)
    }

    fn jump(&self, state: &mut [u32], leap: &[u32]) {
        limbs::write(limbs::read(state) + limbs::read(leap), state);
    }
}
