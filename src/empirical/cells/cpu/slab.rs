//! Large zeroed buffers. With ordinary pages, faults and address translation would take a third of the time.

use std::ops::{Deref, DerefMut};

use memmap2::MmapMut;

/// Two huge pages. Below this the allocator is quicker.
const SMALLEST_MAPPED: usize = 1 << 22;

/// Bytes that are aligned for 64-bit words.
pub(super) enum Slab {
    Mapped(MmapMut),
    Allocated(Vec<u64>),
}

impl Slab {
    /// `bytes` is a multiple of 8.
    pub fn zeroed(bytes: usize) -> Self {
        match (bytes >= SMALLEST_MAPPED).then(|| MmapMut::map_anon(bytes)) {
            Some(Ok(map)) => {
                // Without huge pages it is only slower.
                #[cfg(target_os = "linux")]
                let _ = map.advise(memmap2::Advice::HugePage);
                Self::Mapped(map)
            }
            _ => Self::Allocated(vec![0; bytes / 8]),
        }
    }
}

impl Deref for Slab {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        match self {
            Self::Mapped(map) => map,
            Self::Allocated(words) => bytemuck::cast_slice(words),
        }
    }
}

impl DerefMut for Slab {
    fn deref_mut(&mut self) -> &mut [u8] {
        match self {
            Self::Mapped(map) => map,
            Self::Allocated(words) => bytemuck::cast_slice_mut(words),
        }
    }
}
