//! Every generator against its outside vectors, and its three implementations against each other.

use num_bigint::BigUint;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use serde_json::Value;

use super::testing::catalogue;
use super::*;
use crate::gpu::testing::{gpus, translate_kernels};
use crate::gpu::{Gpu, Runner};
use crate::math::simd::levels;

fn reference(id: &str) -> Value {
    serde_json::from_str::<Value>(include_str!("../../tests/data/generators.json")).unwrap()[id].take()
}

fn words(list: &Value) -> Vec<u32> {
    list.as_array().unwrap().iter().map(|word| word.as_str().unwrap().parse().unwrap()).collect()
}

fn native(source: &Source, position: u64) -> Stream<'_> {
    Stream::new(source, position, Scale::native(source.generator.range()))
}

/// The catalogue, and states at which carries and reductions are most likely to go wrong.
fn awkward_sources() -> impl Iterator<Item = Source> {
    let largest = catalogue().map(|source| {
        let state = source.generator.state_moduli().iter().map(|modulus| (modulus - 1) as u32).collect();
        Source { state, ..source }
    });
    let from_state = |(id, state): (&str, &str)| Source::open(id, &Start::State(state.to_owned())).unwrap();
    // The second makes x equal y, the one case in which mrg32k3a gives its largest output.
    let special = [("philox4x32", "2^32-3000,2^32-1,7,0,1,2"), ("mrg32k3a", "0,0,1,0,1,0")].map(from_state);
    catalogue().chain(largest).chain(special)
}

#[test]
fn the_plain_definitions_give_the_outside_vectors() {
    for source in catalogue() {
        let known = reference(&source.id);
        assert_eq!(source.state, words(&known["state"]), "{}", source.id);
        let outputs: Vec<u32> = native(&source, 0).take(1_000_000).collect();
        assert_eq!(outputs[..8], words(&known["first"]), "{}", source.id);
        assert_eq!(outputs.iter().map(|&z| u64::from(z)).sum::<u64>().to_string(), known["sum_1000000"]);
        for (number, output) in known["at"].as_object().unwrap() {
            let position: u64 = number.parse::<u64>().unwrap() - 1;
            assert_eq!(outputs[position as usize].to_string(), *output, "{} by stepping", source.id);
            assert_eq!(
                native(&source, position).next().unwrap().to_string(),
                *output,
                "{} by jumping",
                source.id
            );
        }
        if let Some(other) = known.get("alt") {
            let source = Source { state: words(&other["state"]), ..source };
            assert_eq!(native(&source, 0).take(8).collect::<Vec<_>>(), words(&other["first"]));
        }
    }
}

#[test]
fn seeding_gives_the_outside_states() {
    let seeded = |id, seed| Source::open(id, &Start::Seed(seed)).unwrap().state;
    for (id, seed) in [("minstd", 1), ("ran3", 1), ("philox4x32", 42), ("tt800", 0)] {
        assert_eq!(seeded(id, seed), words(&reference(id)["state"]), "{id}");
    }
    assert_eq!(seeded("tt800", 42), words(&reference("tt800")["alt"]["state"]));
    assert_eq!(seeded("mrg32k3a", 42), words(&reference("philox4x32")["first"])[..6]);
}

#[test]
fn every_seed_gives_an_allowed_state() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for Source { id, generator, .. } in catalogue() {
        let seeds = generator.seeds();
        for seed in [*seeds.start(), *seeds.end()]
            .into_iter()
            .chain((0..100).map(|_| rng.random_range(seeds.clone())))
        {
            let text: Vec<String> = generator.seeded(seed).iter().map(u32::to_string).collect();
            assert!(parse_state(generator.as_ref(), &text.join(",")).is_ok(), "{id}, seed {seed}");
        }
    }
}

#[test]
fn jumping_equals_stepping() {
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    for source in awkward_sources() {
        let outputs: Vec<u32> = native(&source, 0).take(20_100).collect();
        for position in (0..5).chain((0..20).map(|_| rng.random_range(0..20_000))) {
            let jumped: Vec<u32> = native(&source, position as u64).take(100).collect();
            assert_eq!(jumped, outputs[position..][..100], "{} at {position}", source.id);
        }
    }
}

#[test]
fn long_jumps_compose_and_a_period_returns_to_the_start() {
    let mut rng = ChaCha8Rng::seed_from_u64(3);
    for source in catalogue() {
        let [a, b] = [(); 2].map(|()| BigUint::from(rng.random::<u128>()) * 4_u32);
        assert_eq!(source.skipped(&a).skipped(&b).state, source.skipped(&(a + b)).state, "{}", source.id);
        if let Period::Exact(period) = source.generator.period() {
            assert_eq!(source.skipped(&period).state, source.state, "{}", source.id);
            assert_ne!(source.skipped(&(period / 2_u32)).state, source.state, "{}", source.id);
        }
    }
}

#[test]
fn the_tuned_paths_equal_the_plain_definitions() {
    let mut rng = ChaCha8Rng::seed_from_u64(4);
    for source in awkward_sources() {
        let expected: Vec<u32> = native(&source, 0).take(100_000).collect();
        for (name, level) in levels() {
            let (mut stream, mut outputs) = (native(&source, 0), vec![0; expected.len()]);
            let (first, mut rest) = outputs.split_at_mut(1 << 14);
            stream.fill(level, first);
            while !rest.is_empty() {
                let piece;
                (piece, rest) = rest.split_at_mut(rng.random_range(0..20_000).min(rest.len()));
                stream.fill(level, piece);
            }
            assert!(outputs == expected, "{} with {name}", source.id);
        }
    }
}

fn check_lanes(gpu: &Gpu, source: &Source, scale: Scale) {
    let mut lanes = Lanes::new(gpu, source, scale, 300_000).unwrap();
    let mut runner = Runner::new(gpu, Lanes::LEDGER_WORDS).unwrap();
    // Growing, then moving on by unequal distances, standing still, going back and shrinking.
    let batches =
        [(0, 1000), (0, 300_000), (1 << 20, 300_000), (1 << 45, 299_996), (1 << 45, 4), (256, 50_000)];
    for (origin, count) in batches {
        let receipt = lanes.generate(&mut runner, origin, count).unwrap();
        runner.end_batch().unwrap();
        receipt.check(&runner.collect().unwrap()).unwrap();
        let made = runner.download(&lanes.samples.buffers()[0], count).unwrap();
        assert!(
            made.into_iter().eq(Stream::new(source, origin, scale).take(count as usize)),
            "{} at {origin}",
            source.id
        );
    }
}

#[test]
fn the_shaders_equal_the_plain_definitions() {
    for gpu in gpus() {
        for source in awkward_sources() {
            check_lanes(&gpu, &source, Scale::native(source.generator.range()));
        }
        for source in catalogue().filter(|source| !source.generator.range().is_power_of_two()) {
            check_lanes(&gpu, &source, Scale::new(source.generator.range(), 1 << 32));
        }
    }
}

#[test]
fn a_lane_that_starts_in_the_wrong_state_is_caught() {
    for gpu in gpus() {
        let source = Source::open("minstd", &Start::Default).unwrap();
        let mut lanes = Lanes::new(&gpu, &source, Scale::native(source.generator.range()), 10_000).unwrap();
        let mut runner = Runner::new(&gpu, Lanes::LEDGER_WORDS).unwrap();
        lanes.generate(&mut runner, 0, 10_000).unwrap();
        runner.end_batch().unwrap();
        runner.collect().unwrap();

        gpu.write(lanes.states(), 5, &[12345]).unwrap();
        let receipt = lanes.generate(&mut runner, 10_240, 10_000).unwrap();
        runner.end_batch().unwrap();
        let error = receipt.check(&runner.collect().unwrap()).unwrap_err();
        assert!(error.to_string().contains("join up"), "{error}");
    }
}

#[test]
fn every_generator_translates_for_vulkan_metal_and_directx() {
    let kernels = translate_kernels(|gpu| {
        for source in catalogue() {
            Lanes::new(gpu, &source, Scale::new(source.generator.range(), 1 << 24), 1 << 10).unwrap();
        }
    });
    assert_eq!(kernels, 2 * 2 * CATALOGUE.len());
}
