//! ChaCha (Bernstein 2008), with a 64-bit block counter and a 64-bit stream number.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, u32x16};
use fearless_simd_macros::simd;

use super::super::Built;
use super::{Cipher, CounterMode, Shape, rounds};
use crate::gpu::{Shader, wgsl};
use crate::math::word::{Vector, Word};
use crate::spec::Spec;

const SIGMA: [u32; 4] = [0x6170_7865, 0x3320_646E, 0x7962_2D32, 0x6B20_6574];
/// The counter's place in the state. In the cipher's input, `SIGMA` comes before the state.
const COUNTER_AT: usize = 8;

pub(in crate::source) fn chacha(spec: &Spec) -> Built {
    let shape = Shape {
        word_bits: 32,
        block_words: 16,
        counter: COUNTER_AT..COUNTER_AT + 2,
        layout: [vec![u32::MAX.into(); 8], vec![u64::MAX.into(); 2]].concat(),
        state_order: "eight key words, the block counter, the stream number",
    };
    Ok(CounterMode::build(ChaCha { rounds: rounds(spec, "20")? }, shape))
}

struct ChaCha {
    rounds: u32,
}

fn input(state: &[u32]) -> [u32; 16] {
    std::array::from_fn(|index| if index < 4 { SIGMA[index] } else { state[index - 4] })
}

/// Quarter rounds down the columns, or with a slant of 1, down the diagonals.
#[inline(always)]
fn round<W: Word, const SLANT: usize>(x: &mut [W; 16]) {
    for a in 0..4 {
        let [b, c, d] = [4 + (a + SLANT) % 4, 8 + (a + 2 * SLANT) % 4, 12 + (a + 3 * SLANT) % 4];
        for (first_turn, second_turn) in [(16, 12), (8, 7)] {
            x[a] = x[a].plus(x[b]);
            x[d] = (x[d] ^ x[a]).rotated(first_turn);
            x[c] = x[c].plus(x[d]);
            x[b] = (x[b] ^ x[c]).rotated(second_turn);
        }
    }
}

impl ChaCha {
    #[inline(always)]
    fn encipher<W: Word>(&self, input: [W; 16]) -> [W; 16] {
        let mut x = input;
        for _ in 0..self.rounds / 2 {
            round::<W, 0>(&mut x);
            round::<W, 1>(&mut x);
        }
        if self.rounds % 2 == 1 {
            round::<W, 0>(&mut x);
        }
        for (word, original) in x.iter_mut().zip(input) {
            *word = word.plus(original);
        }
        x
    }
}

impl Cipher for ChaCha {
    fn block(&self, state: &[u32], out: &mut [u128]) {
        out.copy_from_slice(&self.encipher(input(state)).map(u128::from));
    }

    fn fill(&self, level: Level, state: &[u32], out: &mut [u32]) -> usize {
        dispatch!(level, simd => fill(simd, self, state, out))
    }

    fn shader(&self) -> (Shader, u32) {
        (
            Shader::of(wgsl!("source/forms/chacha")).table("SIGMA", SIGMA).constant("ROUNDS", self.rounds),
            60 * self.rounds,
        )
    }
}

#[simd]
fn fill<S: Simd>(simd: S, cipher: &ChaCha, state: &[u32], out: &mut [u32]) -> usize {
    let mut inputs = input(state).map(|word| u32x16::splat(simd, word));
    inputs[4 + COUNTER_AT] += u32x16::from_fn(simd, |lane| lane as u32);
    let stretches = out.as_chunks_mut::<256>().0;
    for stretch in stretches.iter_mut() {
        Vector::store_interleaved(cipher.encipher(inputs), 16, stretch, 16);
        inputs[4 + COUNTER_AT] += 16;
    }
    256 * stretches.len()
}
