//! The number of pairs of letters that a random circular word lacks (the OPSO statistic).

/// The mean and the variance for `length` letters from `letters`. With the 2^14 letters or fewer that
/// it is meant for, cancellation costs less than 1e-6 of the variance.
pub(crate) fn missing_pairs(length: u64, letters: f64) -> (f64, f64) {
    let ways = |distinct: usize| (0..distinct).map(|taken| letters - taken as f64).product::<f64>();
    let ln_missing = |pairs: &[[usize; 2]]| -(length as f64) * ln_growth(pairs, letters);
    let mean = ways(1) * libm::exp(ln_missing(&[[0, 0]])) + ways(2) * libm::exp(ln_missing(&[[0, 1]]));

    // Every pattern of equalities among the four letters of two pairs.
    let mut variance = 0.0;
    for b in 0..=1 {
        for c in 0..=b + 1 {
            for d in 0..=b.max(c) + 1 {
                let (first, second) = ([0, b], [c, d]);
                let apart = ln_missing(&[first]) + ln_missing(&[second]);
                let together =
                    if first == second { ln_missing(&[first]) } else { ln_missing(&[first, second]) };
                variance += ways(b.max(c).max(d) + 1) * libm::exp(apart) * libm::expm1(together - apart);
            }
        }
    }
    (mean, variance)
}

/// ln z, where the chance that n letters avoid `pairs` is z^-n. By Goulden and Jackson's cluster
/// method, z = 1 + x^2 (the sum of the entries of (I + x A)^-1), with x = z / letters and A the
/// matrix that says which pair can follow which.
fn ln_growth(pairs: &[[usize; 2]], letters: f64) -> f64 {
    let follows = |u: usize, v: usize| f64::from(u8::from(pairs[u][1] == pairs[v][0]));
    let excess = (0..200).fold(0.0, |excess, _| {
        let x = (1.0 + excess) / letters;
        let first = 1.0 + x * follows(0, 0);
        if pairs.len() == 1 {
            return x * x / first;
        }
        let (second, across, back) = (1.0 + x * follows(1, 1), x * follows(0, 1), x * follows(1, 0));
        x * x * (first + second - across - back) / (first * second - across * back)
    });
    libm::log1p(excess)
}
