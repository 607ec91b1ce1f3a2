//! Makes one generator's jumps for a whole run, and remembers what they cost most to compute.
//!
//! A leap of mt19937 takes milliseconds. A battery asks for the same few again and again, and starts
//! its tests at hundreds of places, each of which lies a short way beyond an earlier one.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use num_bigint::BigUint;

use super::generator::{Generator, Jump};

/// A memory that reaches this many entries starts afresh. It then holds a few megabytes for the largest states.
const MOST_REMEMBERED: usize = 512;

pub(super) type Leap = Arc<[u32]>;
type BySteps<T> = Mutex<BTreeMap<BigUint, T>>;

pub(super) struct Jumper {
    pub generator: Arc<dyn Generator>,
    start: Vec<u32>,
    /// A thread that is computing a leap holds up only those that want the same one.
    leaps: BySteps<Arc<OnceLock<Leap>>>,
    /// The states that were reached from the start.
    landmarks: BySteps<Vec<u32>>,
}

fn lock<T>(memory: &BySteps<T>) -> MutexGuard<'_, BTreeMap<BigUint, T>> {
    memory.lock().unwrap_or_else(PoisonError::into_inner)
}

fn remember<T: Clone>(memory: &BySteps<T>, steps: &BigUint, entry: impl FnOnce() -> T) -> T {
    let mut memory = lock(memory);
    if let Some(known) = memory.get(steps) {
        return known.clone();
    }
    if memory.len() == MOST_REMEMBERED {
        memory.clear();
    }
    memory.entry(steps.clone()).or_insert_with(entry).clone()
}

impl Jumper {
    pub fn new(generator: Arc<dyn Generator>, start: Vec<u32>) -> Self {
        Self { generator, start, leaps: Mutex::default(), landmarks: Mutex::default() }
    }

    pub fn jumps(&self) -> &dyn Jump {
        self.generator.jumps().expect("only a generator that can jump is asked to")
    }

    pub fn leap(&self, steps: &BigUint) -> Leap {
        let entry = remember(&self.leaps, steps, Arc::default);
        Arc::clone(entry.get_or_init(|| self.jumps().leap(steps).into()))
    }

    /// The state so many steps after the start.
    pub fn state_after(&self, steps: &BigUint) -> Vec<u32> {
        let nearest =
            lock(&self.landmarks).range(..=steps).next_back().map(|(at, state)| (at.clone(), state.clone()));
        let (at, mut state) = nearest.unwrap_or_else(|| (BigUint::ZERO, self.start.clone()));
        if at == *steps {
            return state;
        }
        self.jumps().jump(&mut state, &self.leap(&(steps - at)));
        remember(&self.landmarks, steps, || state)
    }

    /// Moves any state on.
    pub fn jump(&self, state: &mut [u32], steps: &BigUint) {
        if *state == self.start {
            state.copy_from_slice(&self.state_after(steps));
        } else {
            self.jumps().jump(state, &self.leap(steps));
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::ChaCha8Rng;
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::source::{Source, Start};

    #[test]
    fn landmarks_give_the_states_of_single_jumps_in_any_order() {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        for spec in ["mrg32k3a", "pcg64", "awc8"] {
            let source = Source::open(spec, &Start::Default).unwrap();
            let jumper = source.jumper();
            for _ in 0..2 * MOST_REMEMBERED {
                let steps = BigUint::from(rng.random::<u32>() >> rng.random_range(0..32));
                let mut expected = source.state().to_vec();
                jumper.jumps().jump(&mut expected, &jumper.jumps().leap(&steps));
                assert_eq!(jumper.state_after(&steps), expected, "{spec} after {steps} steps");
            }
            assert!(lock(&jumper.leaps).len().max(lock(&jumper.landmarks).len()) <= MOST_REMEMBERED);
        }
    }
}
