//! `ran1` and `ran2` of Numerical Recipes: LCGs through a table of 32 slots. They have no jump.

use std::sync::Arc;

use super::Built;
use crate::math::modular::Modulus;
use crate::source::generator::{Generator, Jump, LaneShader};
use crate::source::{Algebra, Output};
use crate::spec::Spec;

pub(in crate::source) const SLOTS: usize = 32;

/// A multiplier and a modulus.
pub(in crate::source) type Lcg = (u64, u64);
pub(in crate::source) const MINSTD: Lcg = (16_807, 2_147_483_647);
pub(in crate::source) const RANECU: [Lcg; 2] = [(40_014, 2_147_483_563), (40_692, 2_147_483_399)];

#[inline(always)]
pub(in crate::source) fn lcg_step((multiplier, modulus): Lcg, x: u32) -> u32 {
    (multiplier * u64::from(x) % modulus) as u32
}

/// `ran1` has one LCG, and `ran2` has two. The state is their values, the last output, and the table.
pub(in crate::source) fn build<const LCGS: usize>(_: &Spec) -> Built {
    Ok(Arc::new(Shuffled::<LCGS>))
}

struct Shuffled<const LCGS: usize>;

impl<const LCGS: usize> Shuffled<LCGS> {
    const FIRST: Lcg = if LCGS == 1 { MINSTD } else { RANECU[0] };
    const LARGEST: u32 = Self::FIRST.1 as u32 - 1;
}

impl<const LCGS: usize> Generator for Shuffled<LCGS> {
    fn output(&self) -> Output {
        Output::below(Modulus::new(Self::FIRST.1.into()))
    }

    fn algebra(&self, _: &[u128]) -> Algebra {
        Algebra::Other("is shuffled")
    }

    fn layout(&self) -> Vec<u128> {
        let mut layout = vec![Self::LARGEST.into(); LCGS + 1 + SLOTS];
        if LCGS == 2 {
            layout[1] = u128::from(RANECU[1].1) - 1;
        }
        layout
    }

    fn state_order(&self) -> String {
        format!("{}, the last output, then the table's 32 slots", if LCGS == 1 { "x" } else { "x, y" })
    }

    fn broken_rule(&self, values: &[u128]) -> Option<&'static str> {
        values[..LCGS].contains(&0).then_some("an LCG's value is zero")
    }

    #[inline(always)]
    fn step(&self, state: &mut [u32], out: &mut [u128]) {
        let slot = LCGS + 1 + (state[LCGS] / (1 + Self::LARGEST / SLOTS as u32)) as usize;
        state[0] = lcg_step(Self::FIRST, state[0]);
        let mut z = state[slot];
        state[slot] = state[0];
        if LCGS == 2 {
            state[1] = lcg_step(RANECU[1], state[1]);
            z = z.wrapping_sub(state[1]).wrapping_add(if z > state[1] { 0 } else { Self::LARGEST });
        }
        state[LCGS] = z;
        out[0] = z.into();
    }

    fn jumps(&self) -> Option<&dyn Jump> {
        None
    }

    fn shader(&self) -> Option<LaneShader> {
        None
    }
}
