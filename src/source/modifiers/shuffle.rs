//! The shuffle of Bays and Durham (Knuth's Algorithm B): each output picks the slot of the next.

use fearless_simd::Level;
use num_bigint::BigUint;

use crate::math::limbs;
use crate::source::Output;
use crate::source::cursor::{Cursor, run_through};

/// The first outputs of `inner` fill the table, and the one after them picks the first slot.
pub(super) fn wrap(mut inner: Box<dyn Cursor>, slots: usize, output: Output) -> Box<dyn Cursor> {
    let table = (0..slots).map(|_| inner.next()).collect();
    Box::new(Shuffled { previous: inner.next(), inner, table, output })
}

struct Shuffled {
    inner: Box<dyn Cursor>,
    output: Output,
    table: Vec<u128>,
    previous: u128,
}

impl Shuffled {
    #[inline(always)]
    fn exchange(&mut self, incoming: u128) -> u128 {
        let slot = self.output.digit(self.previous, self.table.len() as u128);
        self.previous = std::mem::replace(&mut self.table[slot as usize], incoming);
        self.previous
    }
}

impl Cursor for Shuffled {
    fn fork(&self) -> Box<dyn Cursor> {
        Box::new(Self { inner: self.inner.fork(), table: self.table.clone(), ..*self })
    }

    fn limbs(&self) -> usize {
        self.output.limbs()
    }

    fn next(&mut self) -> u128 {
        let incoming = self.inner.next();
        self.exchange(incoming)
    }

    fn fill(&mut self, level: Level, out: &mut [u32]) {
        self.inner.fill(level, out);
        for place in out.chunks_exact_mut(self.limbs()) {
            limbs::write(self.exchange(limbs::read(place)), place);
        }
    }

    fn skip(&mut self, outputs: &BigUint) {
        run_through(self, outputs);
    }
}
