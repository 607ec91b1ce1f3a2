//! Shaders against the same functions in Rust, and the emulator against the adapters.

mod floats;
mod hashes;
mod reading;
mod screens;
mod shapes;

use std::path::Path;

use super::*;
use crate::error::Result;
use crate::gpu::testing::{gpus, translate_kernels};
use crate::source::tests::{on_device, open_at, plain, tuned};
use crate::source::{Between, Feed, Source, Start};

const GOOD_HASH: &str = include_str!("../../../../examples/shaders/good_hash.wgsl");
const STEPS: &str = include_str!("../../../../examples/shaders/steps.wgsl");

/// Every kind of statement and expression that the emulator knows, under names that the kernels use too.
const MEDLEY: &str = "
diagnostic(off, derivative_uniformity);
/* a /* nested */ comment with $N and
#for */
alias U128 = vec3<i32>;
struct Params { state: u32, x: array<vec2<u32>, 3>, }
const x = 7u;
const WORKGROUP = array(3u, 1u, 4u, 1u, 5u);
var<private> states = array<u32, 4>(9, 8, 7, 6);

fn multiply(into: ptr<function, Params>, by: u32) -> bool {
    (*into).x[by % 3][by >> 31] *= by | 1;
    if by % 5 == 0 { return false; }
    (*into).state += WORKGROUP[by % 5] + states[by & 3];
    return by % 3 == 1 || (by & 8) != 0;
}

fn hash(counter: u32, seed: i32) -> vec3<u32> {
    let a = (counter ^ (counter >> 3)) * 0x9E3779B9 + u32(seed);
    let b = bitcast<i32>(a * a + x);
    var p = Params(a, array(vec2(1u, 2u), vec2(a), vec2<u32>()));
    for (var i = 0u; i < a % 7; i++) {
        if i == 2 { continue; }
        switch (a >> i) & 7 {
            case 0, 5: { p.state ^= reverseBits(a); }
            default: { if multiply(&p, a + i) { break; } p.state -= 1; }
            case 3: { continue; }
        }
        if p.state % 11 == 0 { break; }
    }
    var n = a;
    loop { n >>= 5; continuing { p.x[1].y += n; break if n < 100; } }
    let signed = clamp(U128(b, -b, b >> (a & 31)), U128(-1000000), U128(5000000)) + abs(b) / (b % 9) + b % (b >> 28);
    let bits = extractBits(a, a & 63, n & 15) ^ insertBits(a, n, (a >> 8) & 15, a >> 27) ^ a / (a & 3) ^ a % (a & 5);
    let counts = countOneBits(a) + countLeadingZeros(n) * 64 + countTrailingZeros(a) * 4096 + u32(min(b, 3)) + max(a, n);
    let compared = select(vec3(1u, 2u, 3u), vec3(bits, counts, ~a), vec3((b < 0), (a >= n * 9), !bool(n & 1)));
    let copy = p.x;
    return compared.zxy + vec3<u32>(signed) + dot(copy[a % 3], p.x[1].yx) + p.state * u32(any(compared <= vec3(2)) && !all(signed > U128()));
}";

fn try_open(
    name: &str,
    text: &str,
    options: &ShaderOptions,
    start: &Start,
    between: Option<&Between>,
) -> Result<Source> {
    ShaderRequest { path: Path::new(name), options, start, between, adapter: None }.open_text(text.to_owned())
}

fn open(text: &str, start: Start, between: Option<Between>) -> Source {
    try_open("my.wgsl", text, &ShaderOptions::default(), &start, between.as_ref())
        .unwrap_or_else(|error| panic!("{error}"))
}

/// The language is told from the text.
fn open_with(text: &str, options: &ShaderOptions) -> Source {
    try_open("my.shader", text, options, &Start::Default, None).unwrap_or_else(|error| panic!("{error}"))
}

fn named(function: &str) -> ShaderOptions {
    ShaderOptions { function: Some(function.to_owned()), ..ShaderOptions::default() }
}

/// As the built-in batteries open a shader.
fn in_battery() -> ShaderOptions {
    ShaderOptions { measures_floats: true, scans: true, ..ShaderOptions::default() }
}

#[track_caller]
fn assert_refused(name: &str, text: &str, message: &str) {
    let opened = try_open(name, text, &ShaderOptions::default(), &Start::Default, None);
    let error = opened.err().unwrap_or_else(|| panic!("it opens, and was to say: {message}")).to_string();
    assert!(error.contains(message), "{message}: {error}");
}

/// Checks every way to the outputs, from positions that lie anywhere in a call, a stream and a sweep.
#[track_caller]
fn assert_makes(source: &Source, expected: impl Fn(u64) -> u32) {
    const COUNT: u32 = 5000;
    let expected =
        |first: u64| (first..first + u64::from(COUNT)).map(|n| expected(n).into()).collect::<Vec<u128>>();
    let what = source.description.as_deref().unwrap();
    assert!(plain(source, 0, COUNT as usize) == expected(0), "{what}");
    assert!(tuned(source, 7001, COUNT as usize) == expected(7001), "{what}");
    if let Some(gpu) = gpus().pop() {
        let batches =
            on_device(&gpu, &source.after(&5_u32.into()).unwrap(), None, &[(0, COUNT), (8192, COUNT)]);
        assert!(batches == [expected(5), expected(8197)], "{what} on the device");
    }
}

#[test]
fn the_good_example_is_threefry() {
    let threefry = plain(&open_at("threefry:n=2,w=32,rounds=13", "0,0,9,0"), 0, 14_000);
    assert_makes(&open(GOOD_HASH, Start::Seed(9), None), |n| threefry[n as usize] as u32);
}

#[test]
fn a_hash_counts_and_takes_its_seed_last() {
    let text = "fn hash(v: vec2<u32>, z: u32) -> vec3<u32> { return vec3(v.x, v.y * 1000, z * 7); }";
    let word = |[x, y, z]: [u64; 3], n: u64| [x, y * 1000, z * 7][n as usize % 3] as u32;
    assert_makes(&open(text, Start::Default, None), |n| word([n / 3, 0, 0], n));
    let near_carry = open(text, Start::State("2^32-100,4,5".to_owned()), None);
    assert_makes(&near_carry, |n| word([n / 3 + (1 << 32) - 100, 4 + u64::from(n >= 300), 5], n));
    assert_makes(&open(text, Start::Default, Some(Between::Seeds(5))), |n| {
        word([n / 15, 0, 1 + n % 5], n / 5)
    });
    let spaced = Between::Jumps { streams: 2, distance: (3_u64 << 32).into() };
    assert_makes(&open(text, Start::Seed(2), Some(spaced)), |n| word([n / 6, n % 2, 2], n / 2));
    for turn in [1, 1000] {
        let source = open(text, Start::Seed(8), Some(Between::FirstOutputs(turn)));
        assert_makes(&source, |n| word([n % turn / 3, 0, 8 + n / turn], n % turn));
    }
}

/// The first outputs of the example's generator.
fn sfc32(seed: u64) -> Vec<u32> {
    let (mut a, mut b, mut c) = (0_u32, seed as u32, 0_u32);
    let step = |count: u32| {
        let output = a.wrapping_add(b).wrapping_add(count);
        (a, b, c) = (b ^ b >> 9, c.wrapping_mul(9), c.rotate_left(21).wrapping_add(output));
        output
    };
    (1..15_000).map(step).skip(12).collect()
}

#[test]
fn steps_run_a_stream_for_each_seed() {
    let streams: Vec<Vec<u32>> = (0..=40).map(sfc32).collect();
    let output = |seed: u64, n: u64| streams[seed as usize][n as usize];
    assert_makes(&open(STEPS, Start::Default, None), |n| output(1 + n / 4096, n % 4096));
    assert_makes(&open(STEPS, Start::Seed(3), Some(Between::Seeds(1))), |n| output(3, n));
    assert_makes(&open(STEPS, Start::Default, Some(Between::Seeds(40))), |n| output(1 + n % 40, n / 40));
}

#[test]
fn steps_with_loops_go_on_from_one_dispatch_to_the_next() {
    let text = "fn init(seed: u32) -> vec2<u32> { return vec2(seed, 0); }
        fn step(s: ptr<function, vec2<u32>>) -> vec2<u32> { for (var i = 0u; i < 200 + (*s).x % 2; i++) { (*s).y++; } return *s; }";
    let source = open(text, Start::Default, Some(Between::FirstOutputs(1001)));
    assert_makes(&source, |n| {
        let (seed, number) = (1 + n / 1001, n % 1001);
        (if number % 2 == 0 { seed } else { (number / 2 + 1) * (200 + seed % 2) }) as u32
    });
}

#[test]
fn a_state_may_be_private_or_passed_by_value() {
    let private =
        "var<private> s: u32; fn init(seed: u32) { s = 100 * seed; } fn next() -> u32 { s += 3; return s; }";
    let by_value =
        "fn init(seed: u32) -> u32 { return 100 * seed; } fn step(s: u32) -> u32 { return s + 3; }";
    assert_makes(&open(private, Start::Default, Some(Between::FirstOutputs(2))), |n| {
        (103 + n / 2 * 100 + n % 2 * 3) as u32
    });
    let states = Between::States(vec!["10".to_owned(), "2e6".to_owned()]);
    assert_makes(&open(by_value, Start::Default, Some(states)), |n| {
        ([13, 2_000_003][n as usize % 2] + n / 2 * 3) as u32
    });
}

#[test]
fn the_emulator_agrees_with_the_adapter() {
    let source = open(MEDLEY, Start::Seed(5), None);
    assert!(matches!(source.provenance(), Some(Provenance::Emulated)));
    let emulated = tuned(&source, 0, 14_000);
    assert_makes(&source, |n| emulated[n as usize] as u32);
}

#[test]
fn the_kernels_translate_for_every_platform() {
    let sources = [open(MEDLEY, Start::Default, None), open(STEPS, Start::Default, None)];
    let kernels = translate_kernels(|gpu| {
        sources.iter().for_each(|source| drop(Feed::new(gpu, source, None, 1024).unwrap()))
    });
    assert_eq!(kernels, 4);
}
