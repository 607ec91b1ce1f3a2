//! The census of one bucket, in cache.

use std::collections::HashMap;

use super::super::Census;
use super::reader::Key;
use super::store::Bucket;

/// The filter has at least this many bits for each key.
const FILTER_BITS_PER_KEY: usize = 16;

/// Buffers that one thread uses again for every bucket.
pub(super) struct Repeats<K> {
    keys: Vec<K>,
    suspects: Vec<K>,
    filter: Vec<u64>,
    counts: Vec<u32>,
    pub census: Census,
}

impl<K: Key> Repeats<K> {
    pub fn new() -> Self {
        Self {
            keys: Vec::new(),
            suspects: Vec::new(),
            filter: Vec::new(),
            counts: Vec::new(),
            census: Census::default(),
        }
    }

    pub fn count(&mut self, bucket: Bucket<'_, K>, bits: u32) {
        bucket.unpack(&mut self.keys);
        if !bucket.spilled.is_empty() {
            let mut counts: HashMap<K, u64> = HashMap::new();
            bucket.spilled.into_iter().for_each(|(key, count)| *counts.entry(key).or_default() += count);
            self.keys.retain(|key| counts.get_mut(key).map(|count| *count += 1).is_none());
            self.census.add_each(counts.into_values());
        }
        if bits < 32 && 1 << bits <= 4 * self.keys.len() {
            self.count_directly(bits)
        } else {
            self.count_by_filter()
        }
    }

    fn count_directly(&mut self, bits: u32) {
        self.counts.resize(1 << bits, 0);
        self.keys.iter().for_each(|key| self.counts[key.as_() as usize] += 1);
        self.census.add_each(
            self.keys.iter().map(|key| std::mem::take(&mut self.counts[key.as_() as usize]).into()),
        );
    }

    /// A key can be a repeat only if another has its bit in the filter. Just those few are sorted.
    fn count_by_filter(&mut self) {
        let bits = (FILTER_BITS_PER_KEY * self.keys.len()).next_power_of_two().max(64).ilog2();
        let place = |key: &K| {
            let folded = key.as_() ^ (Into::<u128>::into(*key) >> 64) as u64;
            let bit = folded.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - bits);
            ((bit / 64) as usize, bit % 64)
        };
        self.suspects.resize(self.suspects.len().max(self.keys.len()), K::zero());
        self.filter.clear();
        self.filter.resize(1 << (bits - 6), 0);
        let (filter, suspects) = (&mut self.filter[..], &mut self.suspects[..]);

        // Every key is written, and kept by moving on: a branch would often be mispredicted.
        let mut later = 0;
        for key in &self.keys {
            let (word, bit) = place(key);
            suspects[later] = *key;
            later += (filter[word] >> bit & 1) as usize;
            filter[word] |= 1 << bit;
        }
        filter.fill(0);
        suspects[..later].iter().map(place).for_each(|(word, bit)| filter[word] |= 1 << bit);
        let mut shared = 0;
        for key in &self.keys {
            let (word, bit) = place(key);
            suspects[shared] = *key;
            shared += (filter[word] >> bit & 1) as usize;
        }

        suspects[..shared].sort_unstable();
        self.census.add(1, (self.keys.len() - shared) as u64);
        self.census.add_each(suspects[..shared].chunk_by(K::eq).map(|equal| equal.len() as u64));
    }
}
