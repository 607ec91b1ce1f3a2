//! The wait for one of some equally likely values.

/// Longer waits, in multiples of the mean, have a chance below 1e-18.
const LONGEST: u64 = 42;

/// The mean and the variance of log2 of the wait, among this many values.
pub(crate) fn log_return_time(values: u64) -> [f64; 2] {
    let (chance, centre) = (1.0 / values as f64, libm::log2(values as f64));
    let ln_miss = libm::log1p(-chance);
    // From the small end, so that the small terms are not lost.
    let [first, second] = (1..=LONGEST * values).rev().fold([0.0; 2], |[first, second], wait| {
        let (weight, excess) =
            (chance * libm::exp((wait - 1) as f64 * ln_miss), libm::log2(wait as f64) - centre);
        [first + weight * excess, second + weight * excess * excess]
    });
    [centre + first, second - first * first]
}
