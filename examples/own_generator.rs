//! Tests generators written in Rust: `cargo run --release --example own_generator`.

use gputest::{Error, Input, Job};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

fn splitmix(state: &mut u64) -> u64 {
    *state = state.wrapping_add(GOLDEN);
    let z = (*state ^ *state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let z = (z ^ z >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ z >> 31
}

fn main() -> Result<(), Error> {
    let mut state = 1_u32;
    let lcg = move || {
        state = state.wrapping_mul(69069).wrapping_add(1);
        state
    };
    let jump = |state: &mut u64, steps: u64| *state = state.wrapping_add(GOLDEN.wrapping_mul(steps));
    let inputs = [
        Input::rng64(ChaCha8Rng::seed_from_u64(1)).name("chacha8"),
        Input::closure(lcg).name("lcg"),
        // With a jump, every thread generates its own share.
        Input::jumping(1, splitmix, jump).name("splitmix"),
    ];
    for input in inputs {
        let report = Job::input(input).test("rs").test("birthday_spacings").samples(1 << 22).run()?;
        println!("{}: {}", report.source.id, report.verdict);
        for result in &report.results {
            println!(
                "  {:<18} {:<5} log10 p = {:.1?}",
                result.test, result.verdict, result.log10_p_corrected
            );
        }
    }
    Ok(())
}
