//! Measures the spread and shape of one block's R/S under the null hypothesis.
//!
//! Prints the rows of the table in `src/empirical/rs/null.rs`. It shares no code with the tester:
//! the samples come from ChaCha8 and R/S is computed directly in `f64`. About three minutes.

use rand::rngs::ChaCha8Rng;
use rand::{Rng, SeedableRng};
use rayon::prelude::*;

const MOST_BLOCKS: usize = 50_000_000;
const MOST_SAMPLES: usize = 4_000_000_000;

fn rescaled_range(block: &[f64]) -> f64 {
    let mean = block.iter().sum::<f64>() / block.len() as f64;
    let (mut path, mut peak, mut trough, mut squares) = (0.0, 0.0, 0.0, 0.0);
    for value in block {
        path += value - mean;
        squares += (value - mean) * (value - mean);
        peak = f64::max(peak, path);
        trough = f64::min(trough, path);
    }
    (peak - trough) / (squares / block.len() as f64).sqrt()
}

/// Standard deviation over the root of the window, skewness and excess kurtosis.
fn shape(window: usize) -> [f64; 3] {
    let blocks = MOST_BLOCKS.min(MOST_SAMPLES / window);
    let mut rng = ChaCha8Rng::seed_from_u64(window as u64);
    let mut block = vec![0.0; window];
    let mut power_sums = [0.0; 4];
    for _ in 0..blocks {
        block.fill_with(|| f64::from(rng.next_u32()));
        // Values near zero keep the central moments from cancelling.
        let value = rescaled_range(&block) / (window as f64).sqrt() - 1.0;
        let mut power = 1.0;
        for sum in &mut power_sums {
            power *= value;
            *sum += power;
        }
    }
    let [m1, m2, m3, m4] = power_sums.map(|sum| sum / blocks as f64);
    let variance = m2 - m1 * m1;
    let third = m3 - 3.0 * m1 * m2 + 2.0 * m1.powi(3);
    let fourth = m4 - 4.0 * m1 * m3 + 6.0 * m1 * m1 * m2 - 3.0 * m1.powi(4);
    [variance.sqrt(), third / variance.powf(1.5), fourth / variance.powi(2) - 3.0]
}

fn main() {
    let windows: Vec<usize> = (3..=16).chain([18, 20, 24, 28, 32, 40, 48, 64, 96, 128, 256, 512]).collect();
    let shapes: Vec<[f64; 3]> = windows.par_iter().map(|&window| shape(window)).collect();
    for (window, [spread, skewness, kurtosis]) in windows.iter().zip(shapes) {
        println!("    ({window}, [{spread:.6}, {skewness:.3}, {kurtosis:.3}]),");
    }
}
