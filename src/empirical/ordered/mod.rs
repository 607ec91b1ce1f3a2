//! Tests that read a replication whole and in order, on the CPU: they sort it, or carry a state that
//! can depend on all that came before.

mod ks;
mod lagged_sums;
mod linear_complexity;
mod markov;
mod neighbours;
mod returns;

use fearless_simd::Level;

pub(super) use ks::ENTRY as KS;
pub(super) use lagged_sums::ENTRY as LAGGED_SUMS;
pub(super) use linear_complexity::ENTRY as LINEAR_COMPLEXITY;
pub(super) use markov::ENTRY as MARKOV;
pub(super) use neighbours::{BICKEL_BREIMAN, NEAREST_PAIR};
pub(super) use returns::{MAURER, RETURN_TIME};

use super::design::{Design, Finding};
use super::null::Null;
use super::{AnyTest, Halt, TestResult, Watch};
use crate::dist::Law;
use crate::math::limbs;
use crate::source::{Digits, Scale, Source};

/// Units made at once. Generators are fastest for whole multiples of it.
const CHUNK: u64 = 1 << 13;

trait Procedure: Send + Sync {
    fn scale(&self) -> Scale;

    /// Digits that belong together, and so are never parted between chunks.
    fn unit(&self) -> u64 {
        1
    }

    /// The bytes that it needs for a replication.
    fn memory(&self) -> u64;

    /// The null law, if it must be simulated. Its parallel iterators run in the caller's thread pool.
    fn simulate(&self, _level: Level, _watch: Watch<'_>) -> Result<Option<Law>, Halt> {
        Ok(None)
    }

    /// Reads all of one replication.
    fn observe(&self, reader: &mut Reader<'_>, detailed: bool) -> Result<Finding, Halt>;
}

pub(crate) struct Ordered {
    procedure: Box<dyn Procedure>,
    pub design: Design,
}

/// The first level's null law, ready for use.
pub(crate) struct Prepared(Null);

impl Ordered {
    fn of(procedure: impl Procedure + 'static, design: Design) -> AnyTest {
        AnyTest::Ordered(Self { procedure: Box::new(procedure), design })
    }

    pub fn id(&self) -> &'static str {
        self.design.id
    }

    /// The bytes that one thread needs.
    pub fn memory(&self) -> u64 {
        self.procedure.memory() + 8 * CHUNK * self.procedure.unit()
    }

    pub fn null(&self, level: Level, watch: Watch<'_>) -> Result<Prepared, Halt> {
        let mut null = self.design.null.clone();
        null.law = self.procedure.simulate(level, watch)?.unwrap_or(null.law);
        Ok(Prepared(null))
    }

    /// For the replications from number `first` on.
    pub fn reader<'a>(&self, source: &'a Source, first: u64, level: Level, watch: Watch<'a>) -> Reader<'a> {
        Reader::new(
            source,
            first * self.design.outputs,
            self.procedure.scale(),
            self.procedure.unit(),
            level,
            watch,
        )
    }

    /// Reads the next replication.
    pub fn observe(&self, reader: &mut Reader<'_>) -> Result<Finding, Halt> {
        reader.left = self.design.outputs;
        let is_alone = self.design.replications() == 1;
        let finding = self.procedure.observe(reader, is_alone)?;
        Ok(if is_alone { finding } else { Finding { values: finding.values, ..Finding::default() } })
    }

    pub fn without_data(&self, source: &Source) -> TestResult {
        self.design.result(source, 0, None)
    }

    /// The result of the first replications. It is not yet judged.
    pub fn conclude(
        &self,
        source: &Source,
        Prepared(null): &Prepared,
        mut found: Vec<Finding>,
    ) -> TestResult {
        if self.design.replications() > 1 {
            let values: Vec<&[f64]> = found.iter().map(|finding| finding.values.as_slice()).collect();
            return self.design.combined(source, null, &values);
        }
        let Some(mut finding) = found.pop() else { return self.without_data(source) };
        if let Law::Simulated(values) = &null.law {
            let p = libm::exp10(null.law.tails(finding.values[0]).smaller()).max(1.0 / values.len() as f64);
            finding = finding.with("p_standard_error", (p * (1.0 - p) / values.len() as f64).sqrt());
        }
        self.design.result(source, self.design.outputs, Some((&null.law, finding)))
    }
}

/// Hands out a replication's digits, and reports the progress.
pub(crate) struct Reader<'a> {
    digits: Digits<'a>,
    words: usize,
    chunk: u64,
    buffer: Vec<u32>,
    level: Level,
    watch: Watch<'a>,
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
        watch: Watch<'a>,
    ) -> Self {
        let digits = Digits::new(source, position, scale);
        Self { digits, words: scale.words(), chunk: CHUNK * unit, buffer: Vec::new(), level, watch, left: 0 }
    }

    /// The limbs of the next digits, until the replication ends.
    fn next(&mut self) -> Result<Option<&[u32]>, Halt> {
        let count = self.left.min(self.chunk);
        if count == 0 {
            return Ok(None);
        }
        self.left -= count;
        self.buffer.resize(count as usize * self.words, 0);
        self.digits.fill(self.level, &mut self.buffer);
        self.watch.report(count)?;
        Ok(Some(&self.buffer))
    }

    /// The rest of the replication, each digit over `divisions`.
    fn reals(&mut self, divisions: u64) -> Result<Vec<f64>, Halt> {
        let (mut reals, words) = (Vec::with_capacity(self.left as usize), self.words);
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
