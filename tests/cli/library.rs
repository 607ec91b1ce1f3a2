//! Generators written in Rust, through the library.

use gputest::{Backend, Input, Job, SkipReason, TestResult};
use rand::rngs::ChaCha8Rng;
use rand::{Rng, SeedableRng};

use crate::common::has_adapter;

const MODULUS: u64 = (1 << 31) - 1;

fn results(job: Job, backend: Backend) -> Vec<TestResult> {
    job.test("rs").test("collision").skip(77).samples(600_000).backend(backend).run().unwrap().results
}

fn minstd(state: &mut u64) -> u32 {
    *state = *state * 16807 % MODULUS;
    *state as u32
}

fn jump(state: &mut u64, steps: u64) {
    let squares = std::iter::successors(Some(16807), |power| Some(power * power % MODULUS));
    let factors = squares.zip(0..64).filter(|(_, bit)| steps >> bit & 1 == 1);
    *state = factors.fold(*state, |state, (factor, _)| state * factor % MODULUS);
}

#[test]
fn a_closure_with_or_without_a_jump_matches_the_catalogue() {
    let expected = results(Job::new("minstd"), Backend::Cpu);
    for backend in [Backend::Cpu].into_iter().chain(has_adapter().then_some(Backend::Gpu)) {
        let mut state = 1;
        for input in [Input::closure(move || minstd(&mut state)), Input::jumping(1, minstd, jump)] {
            assert_eq!(results(Job::input(input.range("0..2^31-2")), backend), expected);
        }
    }
}

#[test]
fn a_rand_core_generator_gives_its_own_words() {
    let rng = || ChaCha8Rng::from_seed([0; 32]);
    let zero_state = ["0"; 10].join(",");
    let expected = results(Job::new("chacha:rounds=8").state(zero_state), Backend::Cpu);
    assert_eq!(results(Job::input(Input::rng32(rng())), Backend::Cpu), expected);
    let mut wide = rng();
    let by_closure = results(Job::input(Input::closure(move || wide.next_u64())), Backend::Cpu);
    assert_eq!(results(Job::input(Input::rng64(rng())), Backend::Cpu), by_closure);
}

#[test]
fn what_goes_wrong_comes_back_as_a_value() {
    let job = |input| Job::input(input).test("rs").samples(1 << 20).backend(Backend::Cpu);
    let error = |job: &Job| job.run().unwrap_err().to_string();
    let off_by_one = Input::jumping(1, minstd, |state, steps| jump(state, steps.saturating_sub(1)));
    assert!(error(&job(off_by_one)).contains("a jump by 1 differs"));

    let mut calls = 0_u32..100_000;
    let once = job(Input::closure(move || calls.next().expect("it has run dry")));
    assert!(error(&once).contains("panicked"));
    assert!(error(&once).contains("an earlier run has read it"));

    let report = job(Input::reader(&[7_u8; 64][..]).format("raw8")).run().unwrap();
    assert_eq!((report.skipped[0].reason, report.skipped[0].available), (SkipReason::Samples, Some(64)));
}
