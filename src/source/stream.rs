//! A source's sequence on the host, from any position.

use fearless_simd::Level;

use super::{Generator, Scale, Source};

pub(crate) struct Stream<'a> {
    generator: &'a dyn Generator,
    state: Vec<u32>,
    scale: Scale,
    /// The outputs of the last plain step, of which the first `used` are handed out.
    step: Vec<u32>,
    used: usize,
}

impl<'a> Stream<'a> {
    /// The digits of `source` under `scale`, from output number `position` on.
    pub fn new(source: &'a Source, position: u64, scale: Scale) -> Self {
        let generator = source.generator.as_ref();
        let step = vec![0; generator.outputs_per_step()];
        let inside_step = position % step.len() as u64;
        let state = source.state_at(&position.into());
        let mut stream = Self { generator, state, scale, used: step.len(), step };
        for _ in 0..inside_step {
            stream.next_output();
        }
        stream
    }

    fn next_output(&mut self) -> u32 {
        if self.used == self.step.len() {
            self.generator.step(&mut self.state, &mut self.step);
            self.used = 0;
        }
        self.used += 1;
        self.step[self.used - 1]
    }

    /// The next `out.len()` digits, by the tuned path.
    pub fn fill(&mut self, level: Level, out: &mut [u32]) {
        let mut made = 0;
        while made < out.len() {
            if self.used == self.step.len() {
                made += self.generator.fill(level, &mut self.state, &mut out[made..]);
            }
            if let Some(place) = out.get_mut(made) {
                *place = self.next_output();
                made += 1;
            }
        }
        self.scale.apply(level, out);
    }
}

/// The digits one at a time, by the plain definitions.
impl Iterator for Stream<'_> {
    type Item = u32;

    fn next(&mut self) -> Option<u32> {
        let output = self.next_output();
        Some(self.scale.digit(output))
    }
}
