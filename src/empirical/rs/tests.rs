//! The three implementations of R/S against each other, and the definition against direct doubles.

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::empirical::streaming::summarise_alone;
use crate::gpu::testing::{gpus, map_quads, translate_kernels};
use crate::gpu::{Shader, wgsl};
use crate::math::simd::levels;
use crate::source::testing::Pattern;
use crate::source::{Feed, Start};
use crate::spec::Spec;

/// Every kernel's shortest and longest window, and their neighbours.
const EDGES: &str =
    "dyadic/3/5..7/9/31/33/100/255/257/511/513/1000/1023/1025/16383..16385/32767/32769/70001/200000";

fn test_of(windows: &str, samples: u64) -> RescaledRange {
    params::parse(&Spec::parse(&format!("rs:windows={windows}")).unwrap(), samples).unwrap()
}

fn named(id: &str) -> Source {
    Source::open(id, &Start::Default).unwrap()
}

/// A good source, and ones that overflow naive sums, tie everywhere or defeat pruning.
fn sources() -> Vec<Source> {
    let plain = Pattern::default();
    let noise = Pattern { slope: 0x9E37_79B9, mask: u32::MAX, squared: true, ..plain };
    let mut sources = vec![
        named("tt800"),
        Pattern { low: u32::MAX, high: u32::MAX, ..plain }.source("all ones"),
        Pattern { slope: 1, mask: u32::MAX, ..plain }.source("slow counter"),
        Pattern { slope: 14_321, mask: u32::MAX, ..plain }.source("ramp"),
        Pattern { mask: 0x3FF, low: 1 << 31, high: 1 << 31, ..noise }.source("faint noise"),
        Pattern { mask: 0x0FFF_FFFF, low: 0xF000_0000, high: 0xF000_0000, ..noise }.source("biased noise"),
        Pattern { mask: 0x3FFF_FFFF, high: 0xC000_0000, bit: 11, ..noise }.source("noisy steps"),
    ];
    for bit in [0, 1, 3, 4, 7, 8, 9, 16] {
        sources.push(Pattern { high: u32::MAX, bit, ..plain }.source(&format!("rising square wave {bit}")));
        sources.push(Pattern { low: u32::MAX, bit, ..plain }.source(&format!("falling square wave {bit}")));
    }
    sources
}

fn on_gpu(gpu: &Gpu, test: &RescaledRange, source: &Source, batch: u64) -> Tallies {
    let mut worker = test.gpu_worker(gpu, source, None, batch).unwrap();
    let mut total = test.empty();
    for start in (0..test.samples).step_by(batch as usize) {
        worker.submit(start..test.samples.min(start + batch)).unwrap();
        test.merge(&mut total, worker.collect().unwrap());
    }
    total
}

fn assert_same(test: &RescaledRange, found: &Tallies, expected: &Tallies, case: &str) {
    for (window, (found, expected)) in test.windows.iter().zip(found.0.iter().zip(&expected.0)) {
        assert_eq!(found, expected, "{case}, {window:?}");
    }
}

#[test]
fn all_three_paths_agree_on_good_and_degenerate_sources() {
    let (test, dyadic, gpus) = (test_of(EDGES, 300_007), test_of("dyadic", 300_007), gpus());
    for source in sources() {
        let expected = test.plain(&source, 0..test.samples);
        for (name, level) in levels() {
            let found = summarise_alone(&test, &source, level, 0..test.samples);
            assert_same(&test, &found, &expected, &format!("{} with {name}", source.id));
        }
        for gpu in &gpus {
            assert_same(
                &test,
                &on_gpu(gpu, &test, &source, 1 << 19),
                &expected,
                &format!("{} on the GPU", source.id),
            );
        }
        // Powers of two alone have a search of their own.
        if let Some(gpu) = gpus.last() {
            let place = |window| test.windows.binary_search(window).unwrap();
            let expected = Tallies(dyadic.windows.iter().map(|window| expected.0[place(window)]).collect());
            assert_same(&dyadic, &on_gpu(gpu, &dyadic, &source, 200_300), &expected, &source.id);
        }
    }
}

#[test]
fn every_short_window_agrees() {
    let (test, source) = (test_of("3..600", 20_000), named("tt800"));
    let expected = test.plain(&source, 0..test.samples);
    for (name, level) in levels() {
        assert_same(&test, &summarise_alone(&test, &source, level, 0..test.samples), &expected, name);
    }
    for gpu in gpus() {
        assert_same(&test, &on_gpu(&gpu, &test, &source, 7001), &expected, "GPU");
    }
}

#[test]
fn any_split_of_any_windows_merges_to_the_same_summary() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let (source, gpus) = (named("tt800"), gpus());
    for _ in 0..12 {
        let samples: u64 = rng.random_range(1 << 17..400_000);
        let mut window = |_| {
            let power = 1_u32 << rng.random_range(2..17);
            (if rng.random() { power } else { rng.random_range(power..2 * power) }).to_string()
        };
        let windows = (0..5).map(&mut window).collect::<Vec<_>>().join("/");
        let test = test_of(&windows, samples);
        let expected = test.plain(&source, 0..samples);

        let mut cuts: Vec<u64> = (0..6).map(|_| rng.random_range(0..samples)).chain([0, samples]).collect();
        cuts.sort_unstable();
        let (mut plain, mut tuned) = (test.empty(), test.empty());
        let worker = |stretch| summarise_alone(&test, &source, Level::new(), stretch);
        for pair in cuts.windows(2).rev() {
            test.merge(&mut plain, test.plain(&source, pair[0]..pair[1]));
            test.merge(&mut tuned, worker(pair[0]..pair[1]));
        }
        assert_same(&test, &plain, &expected, "plain");
        assert_same(&test, &tuned, &expected, "tuned");
        for gpu in &gpus {
            let batch =
                if rng.random() { 1 << rng.random_range(13..18) } else { rng.random_range(10_000..200_000) };
            assert_same(
                &test,
                &on_gpu(gpu, &test, &source, batch),
                &expected,
                &format!("{windows} in batches of {batch}"),
            );
        }
    }
}

#[test]
fn positions_beyond_32_bits_agree() {
    let (test, source, batch) = (test_of(EDGES, 1 << 45), named("tt800"), 1 << 18);
    let stretch = (1 << 44) + batch..(1 << 44) + 2 * batch;
    let expected = test.plain(&source, stretch.clone());
    assert_same(&test, &summarise_alone(&test, &source, Level::new(), stretch.clone()), &expected, "CPU");
    for gpu in gpus() {
        let mut worker = test.gpu_worker(&gpu, &source, None, batch).unwrap();
        worker.submit(stretch.clone()).unwrap();
        assert_same(&test, &worker.collect().unwrap(), &expected, "GPU");
    }
}

/// The square wave has the largest sums and the largest range that any block can have.
#[test]
fn the_longest_windows_agree() {
    let test = test_of("2^26-1/2^26", 1 << 26);
    for source in
        [named("philox4x32"), Pattern { high: u32::MAX, bit: 25, ..Pattern::default() }.source("square wave")]
    {
        let expected = test.plain(&source, 0..test.samples);
        assert_same(
            &test,
            &summarise_alone(&test, &source, Level::new(), 0..test.samples),
            &expected,
            &source.id,
        );
        if let Some(gpu) = gpus().first() {
            assert_same(&test, &on_gpu(gpu, &test, &source, 1 << 26), &expected, &source.id);
        }
    }
}

#[test]
fn a_batch_may_span_three_buffers() {
    let (test, source) = (test_of(EDGES, 700_000), named("tt800"));
    if let Some(mut gpu) = gpus().pop() {
        gpu.largest_binding = 1 << 20;
        assert!(Feed::memory(&gpu, &source, test.gpu_capacity(1 << 20)).is_some());
        assert!(Feed::memory(&gpu, &source, (3 << 18) + 4).is_none());
        assert_same(
            &test,
            &on_gpu(&gpu, &test, &source, 1 << 20),
            &test.plain(&source, 0..test.samples),
            "paged",
        );
    }
}

fn direct(block: &[f64]) -> f64 {
    let mean = block.iter().sum::<f64>() / block.len() as f64;
    let path = || block.iter().scan(0.0, |path, u| Some(*path + (u - mean)).inspect(|next| *path = *next));
    let range = path().fold(0.0, f64::max) - path().fold(0.0, f64::min);
    range / (block.iter().map(|u| (u - mean).powi(2)).sum::<f64>() / block.len() as f64).sqrt()
}

/// Scoring the same blocks both ways isolates the error of the arithmetic from the sampling noise.
#[test]
fn the_bias_is_under_a_tenth_of_the_standard_error_at_a_trillion_samples() {
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    for (length, blocks) in
        [(3, 2_000_000), (4, 500_000), (5, 200_000), (8, 100_000), (33, 10_000), (1024, 1000), (1 << 17, 20)]
    {
        let window = Window(length);
        let mut error = |_| {
            let block: Vec<f64> = (0..length).map(|_| rng.random()).collect();
            let samples: Vec<u32> = block.iter().map(|u| (u * f64::from(1 << SAMPLE_BITS)) as u32).collect();
            f64::from(window.score_block(&samples)) * window.unit() - direct(&block)
        };
        let errors: Vec<f64> = (0..blocks).map(&mut error).collect();
        let bias = errors.iter().sum::<f64>() / f64::from(blocks);
        let uncertainty = errors.iter().map(|error| error * error).sum::<f64>().sqrt() / f64::from(blocks);
        let allowed = 0.1 * null::NullLaw::of(window).sd / (1e12 / f64::from(length)).sqrt();
        eprintln!("window {length}: bias {bias:.1e} +- {uncertainty:.1e}, allowed {allowed:.1e}");
        assert!(bias.abs() + 3.0 * uncertainty < allowed, "window {length}");
    }
}

const SCORE_WGSL: &str = "
fn mapped(pair: U128) -> u32 {
    return bitcast<u32>(over_root(Floats(to_float(pair.xy)), Floats(to_float(pair.zw))).x);
}";

/// Real GPUs are allowed errors of 2.5 units in the last place. These are about 8 to 16.
#[test]
fn shader_floats_round_correctly_even_on_sloppy_hardware() {
    let mut rng = ChaCha8Rng::seed_from_u64(3);
    let mut value = || {
        let random: u64 = rng.random_range(1..1 << 52) >> rng.random_range(0..52);
        // Clearing or setting the low bits makes ties and near-ties.
        let low_bits = (1 << rng.random_range(0..30)) - 1;
        [random, random & !low_bits, random | low_bits][rng.random_range(0..3)].max(1)
    };
    let pairs: Vec<(u64, u64)> = (0..500_000).map(|_| (value(), value())).collect();
    let cases: Vec<[u32; 4]> =
        pairs.iter().map(|&(a, b)| [a, a >> 32, b, b >> 32].map(|word| word as u32)).collect();
    let expected: Vec<u32> = pairs.iter().map(|&(a, b)| (a as f32 / (b as f32).sqrt()).to_bits()).collect();
    let Some(gpu) = gpus().pop() else { return };
    for skew in ["1.0", "1.000001", "0.999999"] {
        let floats = wgsl!("math/float").replace("let inverse = ", &format!("let inverse = {skew} * "));
        assert_eq!(floats.matches(&format!("= {skew} * ")).count(), 1);
        assert!(map_quads(&gpu, Shader::of(floats.leak()).file(SCORE_WGSL), &cases) == expected, "{skew}");
    }
}

#[test]
fn every_kernel_translates_for_vulkan_metal_and_directx() {
    let (test, source) = (test_of(EDGES, 700_000), named("minstd"));
    let kernels = translate_kernels(|gpu| {
        for largest_binding in [1 << 27, 1 << 20] {
            gpu.largest_binding = largest_binding;
            test.gpu_worker(gpu, &source, None, 1 << 20).unwrap();
        }
        test_of("1024", 700_000).gpu_worker(gpu, &source, None, 1 << 20).unwrap();
    });
    // The jump; the generator and five of the test's, for one page and for three; and then the leaves and the
    // search of whole nodes. Each is made with and without the optional features.
    assert_eq!(kernels, (1 + 6 * 2 + 2) * 2);
}
