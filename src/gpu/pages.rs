//! One array of words, split over as many buffers as the adapter's binding limit requires.

use super::{Binding, Buffer, Gpu, Shader, wgsl};
use crate::error::Result;

/// Leaves a kernel five of the eight storage buffers that every adapter offers.
const MOST_PAGES: u64 = 3;
/// Keeps word indices far from overflow.
const LARGEST_PAGE: u64 = 1 << 28;

#[derive(Clone)]
pub(crate) struct Pages {
    buffers: Vec<Buffer>,
    page_words: u64,
}

impl Pages {
    /// The most words that `gpu` can hold in one array.
    pub fn most_words(gpu: &Gpu) -> u64 {
        MOST_PAGES * Self::page_words(gpu)
    }

    /// The most words in one buffer.
    pub fn page_words(gpu: &Gpu) -> u64 {
        LARGEST_PAGE.min(1 << (gpu.largest_binding / 4).ilog2())
    }

    pub fn new(gpu: &Gpu, words: u64) -> Result<Self> {
        let page_words = Self::page_words(gpu);
        let page = |index| gpu.storage("page", page_words.min(words - index * page_words));
        let buffers = (0..words.div_ceil(page_words)).map(page).collect::<Result<_>>()?;
        Ok(Self { buffers, page_words })
    }

    pub fn buffers(&self) -> &[Buffer] {
        &self.buffers
    }

    /// `load_quad` and `load_word`, and the bindings they need as group 2.
    pub fn for_reading(&self) -> (Shader, Vec<Binding<'_>>) {
        (self.shader(wgsl!("gpu/pages_read")), self.buffers.iter().map(Binding::Read).collect())
    }

    /// `store_item`, of quads or of words, and the bindings it needs as group 2.
    pub fn for_writing(&self, by_quads: bool) -> (Shader, Vec<Binding<'_>>) {
        let shader = self.shader(wgsl!("gpu/pages_write")).constant("BY_QUADS", by_quads);
        (shader, self.buffers.iter().map(Binding::Write).collect())
    }

    /// Uploads `words` from word `at` on, ahead of everything that is not yet submitted.
    pub fn write(&self, gpu: &Gpu, mut at: u64, mut words: &[u32]) -> Result<()> {
        while !words.is_empty() {
            let (page, within) = (at / self.page_words, at % self.page_words);
            let (here, rest) = words.split_at(words.len().min((self.page_words - within) as usize));
            gpu.write(&self.buffers[page as usize], within as u32, here)?;
            (at, words) = (at + here.len() as u64, rest);
        }
        Ok(())
    }

    fn shader(&self, file: &'static str) -> Shader {
        Shader::of(file)
            .constant("PAGES", self.buffers.len() as u32)
            .constant("PAGE_QUADS", (self.page_words / 4) as u32)
    }
}
