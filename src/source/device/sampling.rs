//! The way from an output to a sample of the batch, in every kernel that writes one.

use crate::gpu::{Shader, wgsl};
use crate::source::modifiers::Bits;
use crate::source::{Scale, Source};

#[derive(Clone, Copy)]
pub(in crate::source) struct Sampling {
    scale: Option<Scale>,
    bits: Option<Bits>,
    /// The words of a sample.
    pub words: u32,
}

impl Sampling {
    /// Leaves outputs of so many words as they are.
    pub fn plain(words: u32) -> Self {
        Self { scale: None, bits: None, words }
    }

    pub fn new(source: &Source, scale: Option<Scale>) -> Self {
        Self { scale, bits: source.modifiers.bits, words: source.sample_words(scale) as u32 }
    }

    /// Defines `sample_of(output)`. The kernel's `Params` must end with a field `scale` of the type `GivenScale`.
    /// Its numbers come from there, so that tests with different divisions share a kernel.
    pub fn shader(&self) -> Shader {
        Shader::of(wgsl!("source/device/sample"))
            .join(self.scale.map(|scale| scale.given_shader()).unwrap_or_default())
            .join(self.bits.map(|bits| bits.shader()).unwrap_or_default())
            .constant("SCALED", self.scale.is_some())
            .constant("CHOOSES_BITS", self.bits.is_some())
            .constant("SAMPLE_WORDS", self.words)
            .constant("SCALE_QUADS", Scale::NUMBERS as u32 / 4)
    }

    /// The parameters of such a kernel, whose other fields are `own`.
    pub fn after(&self, own: &[u32]) -> Vec<u32> {
        let mut params = own.to_vec();
        params.resize(own.len().next_multiple_of(4), 0);
        params.extend(self.scale.iter().flat_map(Scale::numbers));
        params
    }
}
