//! Cuts outputs into the 32-bit words that `--words` asks for, where the other modifiers cannot.

use fearless_simd::Level;
use num_bigint::BigUint;
use num_integer::Integer;
use num_traits::ToPrimitive;

use super::Bits;
use crate::source::cursor::Cursor;
use crate::source::{Output, Packing};

/// The most outputs that are cut at once. They stay in the first-level cache.
const PIECE: u64 = 1 << 13;

#[derive(Clone, Copy)]
pub(in crate::source) enum Recut {
    /// One word from each output.
    Chosen(Bits),
    /// All the bits of the outputs.
    Packed(Packing),
}

impl Recut {
    pub(super) fn output(self) -> Output {
        Output::of_bits(32)
    }

    pub(super) fn wrap(self, inner: Box<dyn Cursor>) -> Box<dyn Cursor> {
        match self {
            Self::Chosen(bits) => bits.wrap(inner),
            Self::Packed(packing) => Box::new(Packed { inner, packing, words: Vec::new(), read: 0 }),
        }
    }
}

struct Packed {
    /// It stands at the start of a cycle.
    inner: Box<dyn Cursor>,
    packing: Packing,
    /// The words that were cut last, and how many of them have been read.
    words: Vec<u32>,
    read: usize,
}

impl Cursor for Packed {
    fn fork(&self) -> Box<dyn Cursor> {
        let words = self.words[self.read..].to_vec();
        Box::new(Self { inner: self.inner.fork(), packing: self.packing, words, read: 0 })
    }

    fn limbs(&self) -> usize {
        1
    }

    fn next(&mut self) -> u128 {
        if self.read == self.words.len() {
            let outputs: Vec<u128> = (0..self.packing.cycle().outputs).map(|_| self.inner.next()).collect();
            self.words = self.packing.plain(&outputs).into_iter().map(|word| word as u32).collect();
            self.read = 0;
        }
        self.read += 1;
        self.words[self.read - 1].into()
    }

    fn fill(&mut self, level: Level, mut out: &mut [u32]) {
        let (cycle, mut outputs, mut buffer) = (self.packing.cycle(), Vec::new(), Vec::new());
        while !out.is_empty() {
            if self.read == self.words.len() {
                let cycles = (out.len() as u64).div_ceil(cycle.words).min(PIECE / cycle.outputs);
                outputs.resize((cycles * cycle.outputs) as usize * self.inner.limbs(), 0);
                self.inner.fill(level, &mut outputs);
                self.words.clear();
                self.words.extend_from_slice(self.packing.apply(level, &outputs, &mut buffer));
                self.read = 0;
            }
            let length = out.len().min(self.words.len() - self.read);
            out.split_off_mut(..length)
                .expect("the length fits")
                .copy_from_slice(&self.words[self.read..][..length]);
            self.read += length;
        }
    }

    fn skip(&mut self, words: &BigUint) {
        let at_hand = self.words.len() - self.read;
        if let Some(few) = words.to_usize().filter(|&few| few <= at_hand) {
            self.read += few;
            return;
        }
        let cycle = self.packing.cycle();
        let (cycles, within) = (words - at_hand).div_rem(&cycle.words.into());
        self.inner.skip(&(cycles * cycle.outputs));
        self.read = self.words.len();
        (0..within.to_u64().expect("a remainder fits")).for_each(|_| _ = self.next());
    }
}
