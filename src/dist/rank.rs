//! The rank of a square matrix of independent fair bits.

/// A tail is summed over so many deficits. The rest of it is less than 2^-400 of the whole.
const TERMS: u32 = 20;

/// The chance that the rank of a matrix with `size` rows falls short of `size` by `deficit` or more.
pub(crate) fn rank_deficit_tail(size: u32, deficit: u32) -> f64 {
    (deficit..=size.min(deficit + TERMS)).map(|deficit| chance_of_deficit(size, deficit)).sum()
}

/// The matrices of a rank r number the product, for i below r, of (2^n - 2^i)^2 / (2^r - 2^i).
fn chance_of_deficit(size: u32, deficit: u32) -> f64 {
    let product = |first: u32, last: u32| -> f64 {
        (first..=last.min(first + 64)).map(|power| 1.0 - libm::exp2(-f64::from(power))).product()
    };
    libm::exp2(-f64::from(deficit * deficit)) * product(deficit + 1, size).powi(2)
        / product(1, size - deficit)
}
