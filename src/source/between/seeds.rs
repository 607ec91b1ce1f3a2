//! The first outputs of one seed after another.

use std::ops::RangeInclusive;
use std::sync::Arc;

use fearless_simd::Level;

use crate::error::Result;
use crate::math::limbs;
use crate::source::catalogue::Recipe;
use crate::source::cursor::Unmodified;
use crate::source::generator::MOST_PER_STEP;
use crate::source::store::{EarliestEnd, End, Store};

/// Below this, the tuned paths would make far more than is wanted.
const FEWEST_TUNED_OUTPUTS: usize = 64;

pub(super) struct FirstOutputs {
    recipe: Recipe,
    template: Unmodified,
    seeds: RangeInclusive<u64>,
    per_seed: u64,
    end: EarliestEnd,
}

impl FirstOutputs {
    pub fn new(recipe: Recipe, seeds: RangeInclusive<u64>, per_seed: u64) -> Self {
        let length =
            (seeds.end() - seeds.start()).checked_add(1).and_then(|seeds| seeds.checked_mul(per_seed));
        let template = Unmodified::new(Arc::clone(&recipe.generator), Vec::new());
        let end = EarliestEnd::at(length.map(|at| End { at, cause: Ok(None) }));
        Self { recipe, template, seeds, per_seed, end }
    }

    /// The outputs of `seed` from number `first` on.
    fn read_seed(&self, seed: u64, first: u64, out: &mut [u32]) -> Result<()> {
        let Recipe { generator, modifiers, origin, .. } = &self.recipe;
        let mut state = generator.load(&origin.values_from(generator.as_ref(), seed)?);
        let (width, per_step) = (generator.output().limbs(), generator.outputs_per_step());
        // Making a cursor would cost more than so few outputs.
        if first == 0 && out.len() <= per_step * width && modifiers.is_empty() {
            let mut outputs = [0; MOST_PER_STEP];
            generator.step(&mut state, &mut outputs[..per_step]);
            out.chunks_exact_mut(width).zip(outputs).for_each(|(place, output)| limbs::write(output, place));
            return Ok(());
        }
        let mut cursor = modifiers.wrap(Box::new(self.template.restarted(state)), generator.output());
        if first > 0 {
            cursor.skip(&first.into());
        }
        if out.len() < FEWEST_TUNED_OUTPUTS {
            out.chunks_exact_mut(cursor.limbs()).for_each(|place| limbs::write(cursor.next(), place));
        } else {
            cursor.fill(Level::new(), out);
        }
        Ok(())
    }
}

impl Store for FirstOutputs {
    fn read(&self, mut position: u64, mut out: &mut [u32]) {
        let width = self.recipe.modifiers.output(self.recipe.generator.output()).limbs();
        out.fill(0);
        while !out.is_empty() {
            let seed = self.seeds.start().checked_add(position / self.per_seed);
            let Some(seed) = seed.filter(|seed| self.seeds.contains(seed)) else { return };
            let first = position % self.per_seed;
            let count = (self.per_seed - first).min((out.len() / width) as u64);
            let places = out.split_off_mut(..count as usize * width).expect("the length fits");
            if let Err(error) = self.read_seed(seed, first, places) {
                let cause = Err(error.about(format_args!("seed {seed}")));
                self.end.report(End { at: position - first, cause });
            }
            position += count;
        }
    }

    fn end(&self) -> Option<End> {
        self.end.get()
    }
}
