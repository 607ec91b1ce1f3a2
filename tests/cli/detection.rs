//! A small weak generator of each kind that the peers' collections have, and the test that is meant for it.

use std::collections::VecDeque;

use gputest::{Backend, Input, Job, Report, Verdict};
use rand::rngs::ChaCha8Rng;
use rand::{Rng, SeedableRng};

use crate::common::{backends, gputest, scratch_file};

type Words = Box<dyn FnMut() -> u32 + Send>;

fn strong() -> impl FnMut() -> u32 + Send {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    move || rng.next_u32()
}

/// Each output is what `next` makes of the `lags` before it, the oldest first.
fn recurrence(lags: usize, mut next: impl FnMut(&VecDeque<u32>) -> u32 + Send + 'static) -> Words {
    let mut last: VecDeque<u32> = std::iter::repeat_with(strong()).take(lags).collect();
    Box::new(move || {
        last.push_back(next(&last));
        last.pop_front();
        last[lags - 1]
    })
}

/// The leading 32 bits of a congruential generator modulo 2^`bits`.
fn truncated_lcg(bits: u32) -> Words {
    let mut state = 1_u128;
    Box::new(move || {
        state = state.wrapping_mul(0x9E37_79B9_7F4A_7C15_F39C_C060_5CED_C835).wrapping_add(12345);
        (state >> (bits - 32)) as u32
    })
}

/// Within so many `samples`, both `standard` and the test `spec` alone must fail the generator. Returns what that
/// test says of it.
fn explanation(generator: fn() -> Words, spec: &str, samples: u64) -> String {
    let run = |battery: &str| -> Report {
        Job::input(Input::closure(generator()))
            .battery(battery)
            .samples(samples)
            .backend(Backend::Cpu)
            .run()
            .unwrap()
    };
    assert_eq!(run("standard").verdict, Verdict::Fail, "standard misses what {spec} is for");
    let text = format!("version = 2\nfirst = {samples}\ntests = [{{ test = '{spec}' }}]");
    let name = format!("only_{}.toml", spec.replace([':', '=', ',', '^'], "_"));
    let alone = run(&scratch_file(&name, text));
    assert_eq!(alone.verdict, Verdict::Fail, "{spec}");
    alone.battery.unwrap().alarms.remove(0).explanation
}

#[track_caller]
fn assert_says(explanation: String, words: &str) {
    assert!(explanation.contains(words), "{explanation}");
}

#[test]
fn an_add_rotate_recurrence_has_a_relation_modulo_3() {
    let generator =
        || recurrence(5, |x| x[0].rotate_left(7).wrapping_add(x[3].rotate_left(12)).wrapping_add(x[4]));
    // Rotating by an odd number of places negates a residue modulo 3, and by an even number keeps it.
    assert_says(explanation(generator, "residues", 1 << 18), "x[n] - x[n-1] - x[n-2] + x[n-5] = ");
}

#[test]
fn a_relation_across_different_bits_lowers_the_rank() {
    // Bit 0 of each sum is the XOR of two earlier bits. A row of 32 outputs has 12 such relations.
    let generator = || recurrence(20, |x| x[0].rotate_left(5).wrapping_add(x[13].rotate_left(19)));
    assert_says(
        explanation(generator, "matrix_rank", 1 << 16),
        "1024 rows whose rank falls short by 12 or more",
    );
}

#[test]
fn a_state_that_is_nearly_used_up_gives_counts_that_are_too_even() {
    let generator = || -> Words {
        // The leading 12 bits run through a random permutation of 2^20 states, and the others are strong.
        let (mut rest, mut states) = (strong(), Vec::from_iter(0..1_u32 << 20));
        Box::new(move || {
            let state =
                if states.is_empty() { rest() } else { states.swap_remove(rest() as usize % states.len()) };
            state >> 8 << 20 | rest() >> 12
        })
    };
    assert_says(explanation(generator, "magnitudes:m=11,b=12", 1 << 19), "too even");
}

#[test]
fn a_long_lag_with_a_carry_makes_words_equal_at_one_gap() {
    let generator = || {
        let mut carry = 0;
        recurrence(3001, move |x| {
            let product = 1025 * u64::from(x[0]) + carry;
            carry = product >> 32;
            product as u32
        })
    };
    assert_says(explanation(generator, "word_gaps", 1 << 22), "16-bit words that are 600");
}

#[test]
fn weights_of_long_blocks_that_depend_on_earlier_ones_are_found() {
    let generator = || -> Words {
        let (mut rest, mut block, mut heavy) = (strong(), Vec::new(), [false; 11]);
        Box::new(move || {
            if block.is_empty() {
                // One block in two is complemented if that makes it heavy just when one of two earlier blocks is.
                block = std::iter::repeat_with(&mut rest).take(64).collect();
                let is_heavy = |block: &[u32]| block.iter().map(|word| word.count_ones()).sum::<u32>() > 1024;
                if rest() % 2 == 0 && is_heavy(&block) != (heavy[0] ^ heavy[7]) {
                    block.iter_mut().for_each(|word| *word = !*word);
                }
                heavy.rotate_left(1);
                heavy[10] = is_heavy(&block);
            }
            block.pop().unwrap()
        })
    };
    let words =
        "among blocks of 64 outputs, the number of one bits depends on those that came 11, 4 places before";
    assert_says(explanation(generator, "weight_levels", 1 << 18), words);
}

#[test]
fn a_weak_mixer_of_a_counter_has_related_neighbours() {
    let generator = || -> Words {
        let mut halves = (0_u64..).flat_map(|counter| {
            let mixed = (counter ^ counter >> 33).wrapping_mul(0xD6E8_FEB8_6659_FD93);
            let mixed = (mixed ^ mixed >> 37).wrapping_mul(0xA076_1D64_78BD_642F);
            let mixed = mixed ^ mixed >> 32;
            [mixed as u32, (mixed >> 32) as u32]
        });
        Box::new(move || halves.next().unwrap())
    };
    assert_says(explanation(generator, "xor_weights", 1 << 20), "as those of a weak mixer are");
}

#[test]
fn a_congruential_generator_modulo_a_large_power_of_two_has_small_differences() {
    for generator in [|| truncated_lcg(88), || truncated_lcg(128)] {
        assert_says(
            explanation(generator, "differences:order=16,lag=2^8", 1 << 14),
            "modulus is a power of two",
        );
    }
}

#[test]
fn a_congruential_generator_with_a_prime_modulus_has_an_integer_relation() {
    let generator = || -> Words {
        const PRIME: u128 = (1 << 89) - 1;
        let mut state = 1_u128;
        Box::new(move || {
            state = (0..3).fold(state, |state, _| state * 0x3C_6EF3_72FF % PRIME);
            (state >> 57) as u32
        })
    };
    assert_says(explanation(generator, "integer_relation", 1 << 10), "the outputs lie on a lattice");
}

#[test]
fn a_long_decimation_jumps_to_the_outputs_that_stepping_gives() {
    const STEP: usize = 3001;
    const TEST: &str = "birthday_spacings:n=300,d=2^11,t=2";
    let results = |job: Job, spec: String| {
        let result = job.test(spec).backend(Backend::Cpu).run().unwrap().results.remove(0);
        (result.statistic, result.p)
    };
    for generator in ["tt800", "philox4x32", "mt19937"] {
        let bytes =
            gputest(&format!("dump --gen {generator} --skip 5 --count {} --format raw32", 600 * STEP)).stdout;
        let kept: Vec<u8> = bytes.chunks(4).skip(STEP - 1).step_by(STEP).flatten().copied().collect();
        let reader = |bytes: Vec<u8>| Job::input(Input::reader(std::io::Cursor::new(bytes)).format("raw32"));
        let expected = results(reader(kept), TEST.to_owned());
        // So little memory makes the test read the pipe as it comes.
        for job in [Job::new(generator).skip(5), reader(bytes).memory(16 << 20)] {
            assert_eq!(results(job, format!("{TEST},decimate={STEP}")), expected, "{generator}");
        }
    }
}

#[test]
fn the_longest_decimation_finds_a_128_bit_congruential_generator_on_every_backend() {
    let test = "--test birthday_spacings:n=4096,d=16,t=8,r=-4,decimate=2^20";
    for backend in backends() {
        let status =
            |generator: &str| gputest(&format!("--gen {generator} {test} --backend {backend}")).status;
        assert_eq!(
            [status("lcg:m=2^128,a=0x2360ED051FC65DA44385DF649FCCF645,c=1,bits=96..127"), status("pcg64")],
            [1, 0]
        );
    }
}
