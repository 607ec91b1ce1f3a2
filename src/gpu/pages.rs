//! One array of words, split over as many buffers as the adapter's binding limit requires.

use super::{Binding, Gpu, Shader, wgsl};
use crate::error::Result;

/// Leaves a kernel five of the eight storage buffers that every adapter offers.
const MOST_PAGES: u64 = 3;
/// Keeps word indices far from overflow.
const LARGEST_PAGE: u64 = 1 << 28;

pub(crate) struct Pages {
    buffers: Vec<wgpu::Buffer>,
    page_words: u64,
}

impl Pages {
    /// The most words that `gpu` can hold in one array.
    pub fn most_words(gpu: &Gpu) -> u64 {
        MOST_PAGES * Self::page_words(gpu)
    }

    fn page_words(gpu: &Gpu) -> u64 {
        LARGEST_PAGE.min(1 << (gpu.largest_binding / 4).ilog2())
    }

    pub fn new(gpu: &Gpu, words: u64) -> Result<Self> {
        let page_words = Self::page_words(gpu);
        let page = |index| gpu.storage("page", page_words.min(words - index * page_words));
        let buffers = (0..words.div_ceil(page_words)).map(page).collect::<Result<_>>()?;
        Ok(Self { buffers, page_words })
    }

    pub fn buffers(&self) -> &[wgpu::Buffer] {
        &self.buffers
    }

    /// `load_quad` and `load_word`, and the bindings they need as group 2.
    pub fn for_reading(&self) -> (Shader, Vec<Binding<'_>>) {
        (self.shader(wgsl!("gpu/pages_read")), self.buffers.iter().map(Binding::Read).collect())
    }

    /// `store_quad`, and the bindings it needs as group 2.
    pub fn for_writing(&self) -> (Shader, Vec<Binding<'_>>) {
        (self.shader(wgsl!("gpu/pages_write")), self.buffers.iter().map(Binding::Write).collect())
    }

    fn shader(&self, file: &'static str) -> Shader {
        Shader::of(file)
            .constant("PAGES", self.buffers.len() as u32)
            .constant("PAGE_QUADS", (self.page_words / 4) as u32)
    }
}
