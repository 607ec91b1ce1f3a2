//! Keeps the spacings of one sweep in a temporary file, so that later sweeps need not find them again.
//!
//! The file only saves time. If it cannot be written, the points are generated again.

use std::fs::File;
use std::io::{Read, Seek, Write};

pub(super) struct Spill {
    file: File,
    words: u64,
    unread: u64,
}

impl Spill {
    pub fn new() -> Option<Self> {
        Some(Self { file: tempfile::tempfile().ok()?, words: 0, unread: 0 })
    }

    pub fn with(mut self, words: &[u32]) -> Option<Self> {
        self.file.write_all(bytemuck::cast_slice(words)).ok()?;
        self.words += words.len() as u64;
        Some(self)
    }

    pub fn rewound(mut self) -> Option<Self> {
        self.file.rewind().ok()?;
        Some(Self { unread: self.words, ..self })
    }

    /// The next words, up to `most`. There are none at the end.
    pub fn read(&mut self, most: u64) -> std::io::Result<Vec<u32>> {
        let mut words = vec![0; most.min(self.unread) as usize];
        self.file.read_exact(bytemuck::cast_slice_mut(&mut words))?;
        self.unread -= words.len() as u64;
        Ok(words)
    }
}
