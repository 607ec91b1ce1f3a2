//! Ranks multipliers by their worst figure of merit, M_T.

use std::cmp::Ordering;
use std::collections::BTreeSet;
use std::sync::Mutex;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use num_bigint::BigUint;
use rayon::prelude::*;

use super::merit::Ideal;
use super::{Lattices, Projections};
use crate::progress::{Stoppable, Subtask, Watch};
use crate::theory::period::FullPeriod;
use crate::theory::recurrence::Recurrence;

/// Candidates that a thread takes at a time.
const BATCH: u64 = 64;

pub(crate) enum Candidates {
    /// Multipliers of LCGs.
    Listed(Vec<BigUint>),
    /// `count` multipliers of LCGs, from `first` on.
    Consecutive { first: BigUint, count: u64 },
    /// `count` draws of `order` multipliers, each from 1 to m - 1.
    Random { count: u64, order: usize, seed: u64 },
}

/// The finaliser of SplitMix64.
fn mix(word: u64) -> u64 {
    let word = (word ^ word >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let word = (word ^ word >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
    word ^ word >> 31
}

impl Candidates {
    pub fn count(&self) -> u64 {
        match self {
            Self::Listed(multipliers) => multipliers.len() as u64,
            Self::Consecutive { count, .. } | Self::Random { count, .. } => *count,
        }
    }

    pub fn order(&self) -> usize {
        if let Self::Random { order, .. } = self { *order } else { 1 }
    }

    /// A function of the index alone, so that threads change nothing.
    fn nth(&self, index: u64, modulus: &BigUint) -> Vec<BigUint> {
        match self {
            Self::Listed(multipliers) => vec![multipliers[index as usize].clone()],
            Self::Consecutive { first, .. } => vec![first + index],
            Self::Random { order, seed, .. } => {
                let mut counter = mix(mix(*seed) ^ index);
                let mut append_word = |number: BigUint, _| {
                    counter = counter.wrapping_add(0x9E37_79B9_7F4A_7C15);
                    (number << 64) + mix(counter)
                };
                // Spare bits make the remainder's bias negligible.
                let words = (modulus.bits() + 32).div_ceil(64);
                let draw = |_| (0..words).fold(BigUint::ZERO, &mut append_word) % (modulus - 1_u32) + 1_u32;
                (0..*order).map(draw).collect()
            }
        }
    }
}

/// The better sorts first; equal merit goes to the smaller multipliers.
pub(crate) struct Ranked {
    pub multipliers: Vec<BigUint>,
    /// Of M_T.
    pub log10_merit: f64,
    pub worst_dimension: usize,
    /// For each dimension.
    pub nu2: Vec<BigUint>,
}

impl Ord for Ranked {
    fn cmp(&self, other: &Self) -> Ordering {
        other.log10_merit.total_cmp(&self.log10_merit).then_with(|| self.multipliers.cmp(&other.multipliers))
    }
}

impl PartialOrd for Ranked {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Ranked {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Ranked {}

pub(crate) struct Search {
    pub modulus: BigUint,
    pub candidates: Candidates,
    pub projections: Projections,
    /// How many to keep.
    pub top: usize,
    pub full_period: Option<FullPeriod>,
}

pub(crate) struct Ranking {
    pub search: Search,
    pub best: Vec<Ranked>,
    /// Fewer than the candidates if the watch stopped the search.
    pub examined: u64,
    pub seconds: f64,
}

impl Ranking {
    pub fn is_complete(&self) -> bool {
        self.examined == self.search.candidates.count()
    }
}

impl Search {
    /// Uses the threads of the current pool.
    pub fn run(self, watch: &dyn Watch) -> Ranking {
        let (began, count, order) = (Instant::now(), self.candidates.count(), self.candidates.order());
        let ideals: Vec<Ideal> =
            self.projections.dimensions.iter().map(|&t| Ideal::new(&self.modulus, order, t)).collect();
        let leaders = Mutex::new(BTreeSet::<Ranked>::new());
        let (cutoff, examined) = (AtomicU64::new(f64::NEG_INFINITY.to_bits()), AtomicU64::new(0));
        let admit = |ranked| {
            let mut leaders = leaders.lock().expect("no holder panics");
            leaders.insert(ranked);
            if leaders.len() > self.top {
                leaders.pop_last();
            }
            if let Some(last) = leaders.last().filter(|_| leaders.len() == self.top) {
                cutoff.store(last.log10_merit.to_bits(), Relaxed);
            }
        };

        watch.stage(format_args!("ranking {count} candidates"));
        watch.expect(count);
        let batch = BATCH.min(count.div_ceil(BATCH * rayon::current_num_threads() as u64));
        let rank_batch = |number: u64| -> Stoppable<()> {
            let mut done = 0;
            let outcome = (number * batch..count.min((number + 1) * batch)).try_for_each(|index| {
                watch.check()?;
                let cutoff = f64::from_bits(cutoff.load(Relaxed));
                self.rank(index, &ideals, cutoff, &Subtask::quiet(watch))?.into_iter().for_each(admit);
                done += 1;
                Ok(())
            });
            examined.fetch_add(done, Relaxed);
            watch.advance(done);
            outcome
        };
        // A stop shows in the count of those examined.
        (0..count.div_ceil(batch)).into_par_iter().try_for_each(rank_batch).ok();

        let best = leaders.into_inner().expect("no holder panics").into_iter().collect();
        Ranking {
            search: self,
            best,
            examined: examined.into_inner(),
            seconds: began.elapsed().as_secs_f64(),
        }
    }

    /// None as soon as one dimension shows that the candidate cannot be among the best.
    fn rank(
        &self,
        index: u64,
        ideals: &[Ideal],
        cutoff: f64,
        watch: &dyn Watch,
    ) -> Stoppable<Option<Ranked>> {
        let multipliers = self.candidates.nth(index, &self.modulus);
        let recurrence = Recurrence { modulus: self.modulus.clone(), multipliers };
        let mut lattices = Lattices::new(&recurrence, &self.projections.indices, false);
        let (mut log10_merit, mut worst_dimension, mut nu2) =
            (f64::INFINITY, 0, Vec::with_capacity(ideals.len()));
        for (&dimension, ideal) in self.projections.dimensions.iter().zip(ideals) {
            let (square, _) = lattices.shortest(dimension, watch)?;
            let here = ideal.log10_merit(&square);
            if here < cutoff {
                return Ok(None);
            }
            if here < log10_merit {
                (log10_merit, worst_dimension) = (here, dimension);
            }
            nu2.push(square);
        }
        // The period comes last, since it costs more than the first dimensions, which reject most.
        let admitted =
            self.full_period.as_ref().map_or(Ok(true), |test| test.holds_for(&recurrence, watch))?;
        Ok(admitted.then_some(Ranked {
            multipliers: recurrence.multipliers,
            log10_merit,
            worst_dimension,
            nu2,
        }))
    }
}
