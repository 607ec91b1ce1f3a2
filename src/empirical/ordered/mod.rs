//! Tests that read a replication whole and in order, on the CPU: they sort it, or carry a state that
//! can depend on all that came before.

pub(super) mod integer_relation;
pub(super) mod ks;
pub(super) mod lagged_sums;
pub(super) mod linear_complexity;
pub(super) mod markov;
pub(super) mod neighbours;
pub(super) mod returns;
mod work;

use std::sync::OnceLock;

use fearless_simd::Level;

use super::design::{Design, Finding};
use super::null::Null;
use super::{Halt, TestBody};
use crate::dist::Law;
use crate::math::limbs;
use crate::progress::Watch;
use crate::source::{Digits, Scale, Source};

/// Units made at once. Generators are fastest for whole multiples of it.
const CHUNK: u64 = 1 << 13;

/// What an ordered test does with each replication.
pub(super) trait Procedure: Send + Sync {
    fn scale(&self) -> Scale;

    /// Digits that belong together, and so are never parted between chunks.
    fn unit(&self) -> u64 {
        1
    }

    /// The bytes that it needs for a replication.
    fn memory(&self) -> u64;

    /// How often it reads a replication.
    fn passes(&self) -> u64 {
        1
    }

    /// The null law, if it must be simulated. Its parallel iterators run in the caller's thread pool.
    fn simulate(&self, _level: Level, _watch: &dyn Watch) -> Result<Option<Law>, Halt> {
        Ok(None)
    }

    /// Reads all of one replication.
    fn observe(&self, reader: &mut Reader<'_>, detailed: bool) -> Result<Finding, Halt>;
}

pub(super) struct Ordered {
    procedure: Box<dyn Procedure>,
    design: Design,
    /// The first level's null law, once it is ready for use.
    null: OnceLock<Null>,
}

impl Ordered {
    pub fn of(procedure: impl Procedure + 'static, design: Design) -> TestBody {
        TestBody::Sized(Box::new(Self { procedure: Box::new(procedure), design, null: OnceLock::new() }))
    }
}

/// Hands out a replication's digits, and reports the progress.
pub(super) struct Reader<'a> {
    /// For a procedure that reads its only replication in an order of its own.
    pub source: &'a Source,
    digits: Digits,
    scale: Scale,
    /// That of the next output.
    position: u64,
    chunk: u64,
    buffer: Vec<u32>,
    pub level: Level,
    pub watch: &'a dyn Watch,
    /// The outputs of the replication that are still to come.
    left: u64,
}

impl<'a> Reader<'a> {
    fn new(
        source: &'a Source,
        position: u64,
        scale: Scale,
        unit: u64,
        level: Level,
        watch: &'a dyn Watch,
    ) -> Self {
        let digits = Digits::new(source, position, scale);
        Self {
            source,
            digits,
            scale,
            position,
            chunk: CHUNK * unit,
            buffer: Vec::new(),
            level,
            watch,
            left: 0,
        }
    }

    /// The limbs of the next digits, until the replication ends.
    pub fn next(&mut self) -> Result<Option<&[u32]>, Halt> {
        let count = self.left.min(self.chunk);
        if count == 0 {
            return Ok(None);
        }
        (self.left, self.position) = (self.left - count, self.position + count);
        self.buffer.resize(count as usize * self.scale.words(), 0);
        self.digits.fill(self.level, &mut self.buffer);
        self.watch.report(count)?;
        Ok(Some(&self.buffer))
    }

    /// Another reader of the rest of the replication, or `None` if the source can be read only once.
    pub fn second<'b>(&self, watch: &'b dyn Watch) -> Option<Reader<'b>>
    where
        'a: 'b,
    {
        let Self { source, position, scale, chunk, level, left, .. } = *self;
        (!source.is_piped()).then(|| Reader {
            chunk,
            left,
            ..Reader::new(source, position, scale, 1, level, watch)
        })
    }

    /// The rest of the replication, each digit over `divisions`.
    fn reals(&mut self, divisions: u64) -> Result<Vec<f64>, Halt> {
        let (mut reals, words) = (Vec::with_capacity(self.left as usize), self.scale.words());
        while let Some(limbs) = self.next()? {
            match words {
                1 => reals.extend(limbs.iter().map(|&digit| f64::from(digit) / divisions as f64)),
                _ => reals.extend(
                    limbs.chunks_exact(2).map(|digit| limbs::read(digit) as u64 as f64 / divisions as f64),
                ),
            }
        }
        Ok(reals)
    }
}
