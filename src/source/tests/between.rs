//! Streams of one generator together, against each by itself.

use super::*;

const COUNT: usize = 300;

fn seeded(spec: &str, seed: u64) -> Source {
    Source::open(spec, &Start::Seed(seed)).unwrap()
}

/// `expected(n)` names the stream of output n, and its number there.
fn assert_made_of(source: &Source, positions: [u64; 2], expected: impl Fn(u64) -> (Source, u64)) {
    for position in positions {
        let (by_plain, by_tuned) = (plain(source, position, COUNT), tuned(source, position, COUNT));
        assert_eq!(by_plain, by_tuned, "{} at {position}", source.id);
        for index in (0..COUNT).step_by(37) {
            let (stream, number) = expected(position + index as u64);
            assert_eq!(
                by_tuned[index],
                plain(&stream, number, 1)[0],
                "{} at {position} + {index}",
                source.id
            );
        }
    }
}

#[test]
fn interleaved_streams_take_turns() {
    for spec in ["minstd", "pcg64", "ranlux:p=48", "ran2", "philox4x32:bits=3..9"] {
        let source = Source::open_between(spec, &Start::Seed(10), &Between::Seeds(3)).unwrap();
        assert_made_of(&source, [65_400, 400_001], |n| (seeded(spec, 10 + n % 3), n / 3));
    }
    let states = Between::States(["5", "77"].map(String::from).to_vec());
    let source = Source::open_between("minstd", &Start::Default, &states).unwrap();
    assert_made_of(&source, [0, 1 << 40], |n| (open_at("minstd", ["5", "77"][n as usize % 2]), n / 2));
    let jumps = Between::Jumps { streams: 7, distance: (1_u64 << 50).into() };
    let source = Source::open_between("mrg32k3a", &Start::Default, &jumps).unwrap();
    assert_made_of(&source, [0, 1 << 40], |n| (open("mrg32k3a"), ((n % 7) << 50) + n / 7));
}

#[test]
fn each_seed_gives_its_first_outputs_until_the_seeds_end() {
    for (spec, each) in [("minstd", 1), ("philox4x32", 3), ("pcg64", 100)] {
        let source = Source::open_between(spec, &Start::Default, &Between::FirstOutputs(each)).unwrap();
        assert_made_of(&source, [0, 1_000_001], |n| (seeded(spec, 1 + n / each), n % each));
    }
    let last_ten =
        Source::open_between("minstd", &Start::Seed((1 << 31) - 11), &Between::FirstOutputs(2)).unwrap();
    assert_eq!(last_ten.available(100).unwrap(), 20);
}

#[test]
fn a_skip_commutes_with_decimation() {
    for spec in ["minstd", "ranlux:p=48"] {
        let expected: Vec<u128> =
            plain(&open(spec), 1000, 3 * COUNT).into_iter().skip(2).step_by(3).collect();
        let source = open(spec).after(&1000_u32.into()).unwrap().decimated(3).unwrap();
        assert_eq!(tuned(&source, 0, COUNT), expected, "{spec}");
        if let Some(gpu) = &crate::gpu::testing::gpus().pop() {
            assert_eq!(on_device(gpu, &source, None, &[(0, COUNT as u32)])[0], expected, "{spec}");
        }
    }
}
