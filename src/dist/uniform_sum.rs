//! The sum of independent uniform values (the Irwin-Hall law).

/// The chance that so many `terms` add up to at most `x`. The series alternates, and loses a digit for every
/// ten terms or so.
pub(crate) fn uniform_sum_cdf(terms: u32, x: f64) -> f64 {
    let count = f64::from(terms);
    if x > count / 2.0 {
        return 1.0 - uniform_sum_cdf(terms, count - x);
    }
    let (mut weight, mut sum) = ((1..=terms).map(|factor| 1.0 / f64::from(factor)).product::<f64>(), 0.0);
    for whole in (0..terms).map(f64::from).take_while(|&whole| whole < x) {
        sum += weight * libm::pow(x - whole, count);
        weight *= (whole - count) / (whole + 1.0);
    }
    sum
}
