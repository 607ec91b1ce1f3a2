//! A place in a sequence of outputs. Modifiers are cursors that wrap another.

use std::sync::Arc;

use fearless_simd::Level;
use num_bigint::BigUint;
use num_traits::{ToPrimitive, Zero};

use super::Generator;
use super::generator::MOST_PER_STEP;
use super::jumper::Jumper;
use crate::math::limbs;

pub(super) trait Cursor: Send + Sync {
    fn fork(&self) -> Box<dyn Cursor>;

    /// The limbs of one output.
    fn limbs(&self) -> usize;

    /// The next output, by the plain definitions.
    fn next(&mut self) -> u128;

    /// The limbs of the next outputs, by the tuned paths.
    fn fill(&mut self, level: Level, out: &mut [u32]);

    /// Leaves outputs out: by a jump, or failing that by making them.
    fn skip(&mut self, outputs: &BigUint);
}

/// [`Cursor::skip`] without a jump.
pub(super) fn run_through(cursor: &mut dyn Cursor, outputs: &BigUint) {
    const PIECE: u64 = 1 << 13;
    let mut left = outputs.to_u64().expect("a source that cannot jump refuses long skips");
    let mut discarded = vec![0; left.min(PIECE) as usize * cursor.limbs()];
    while left > 0 {
        let piece = left.min(PIECE);
        let length = piece as usize * cursor.limbs();
        cursor.fill(Level::new(), &mut discarded[..length]);
        left -= piece;
    }
}

/// A generator's own sequence.
#[derive(Clone)]
pub(super) struct Unmodified {
    generator: Arc<dyn Generator>,
    state: Vec<u32>,
    /// The outputs of the last plain step, of which the last `unread` are still to come.
    step: [u128; MOST_PER_STEP],
    per_step: usize,
    unread: usize,
    jumper: Arc<Jumper>,
}

impl Unmodified {
    pub fn new(generator: Arc<dyn Generator>, state: Vec<u32>) -> Self {
        Self::sharing(Arc::new(Jumper::new(generator, state.clone())), state)
    }

    pub fn sharing(jumper: Arc<Jumper>, state: Vec<u32>) -> Self {
        let generator = Arc::clone(&jumper.generator);
        let per_step = generator.outputs_per_step();
        Self { generator, state, step: [0; MOST_PER_STEP], per_step, unread: 0, jumper }
    }

    /// The same generator from another state. The two share their leaps.
    pub fn restarted(&self, state: Vec<u32>) -> Self {
        Self { state, unread: 0, ..self.clone() }
    }
}

impl Cursor for Unmodified {
    fn fork(&self) -> Box<dyn Cursor> {
        Box::new(self.clone())
    }

    fn limbs(&self) -> usize {
        self.generator.output().limbs()
    }

    fn next(&mut self) -> u128 {
        if self.unread == 0 {
            self.generator.step(&mut self.state, &mut self.step[..self.per_step]);
            self.unread = self.per_step;
        }
        self.unread -= 1;
        self.step[self.per_step - 1 - self.unread]
    }

    fn fill(&mut self, level: Level, out: &mut [u32]) {
        let (mut made, width) = (0, self.limbs());
        while made < out.len() {
            if self.unread == 0 {
                made += self.generator.fill(level, &mut self.state, &mut out[made..]);
            }
            if let Some(place) = out.get_mut(made..made + width) {
                limbs::write(self.next(), place);
                made += width;
            }
        }
    }

    fn skip(&mut self, outputs: &BigUint) {
        if self.generator.jumps().is_none() || *outputs <= self.unread.into() {
            return run_through(self, outputs);
        }
        let beyond = outputs - std::mem::take(&mut self.unread);
        let steps = &beyond / self.per_step;
        if !steps.is_zero() {
            self.jumper.jump(&mut self.state, &steps);
        }
        let within_step = beyond % self.per_step;
        run_through(self, &within_step);
    }
}
