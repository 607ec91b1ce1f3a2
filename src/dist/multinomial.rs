//! Exact moments of a sum over cells of a function of their counts, without cancellation.

/// The sums take about 28 sqrt(density) terms.
pub(crate) const HIGHEST_DENSITY: f64 = 1e8;
/// Polynomials of higher degree matter only with two or three cells, and then hardly.
const HIGHEST_DEGREE: u32 = 12;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Moments {
    pub mean: f64,
    pub variance: f64,
    /// Of one cell's term, less its linear part. The sum's skewness is about this over sqrt(cells).
    pub cell_skewness: f64,
}

/// For `points` independent points. If they are sparse, `term` should be 0 at counts 0 and 1.
///
/// In the Krawtchouk polynomials of one count's binomial law, two counts have correlation
/// (-1 / (cells - 1))^j in degree j. So the linear part of `term` drops out, and the variance is a
/// sum of squares with small corrections.
pub(crate) fn moments(points: u64, cells: f64, term: impl Fn(u64) -> f64) -> Moments {
    let (n, p) = (points as f64, 1.0 / cells);
    let (density, reach) = (n * p, 14.0 * (n * p).sqrt() + 45.0);
    let counts = (density - reach).max(0.0) as u64..=points.min((density + reach) as u64);
    let ln_ratio = |x: u64| libm::log((n - x as f64) / (x as f64 + 1.0) / (cells - 1.0));
    let ln_weights: Vec<f64> =
        counts.clone().scan(0.0, |ln, x| Some(std::mem::replace(ln, *ln + ln_ratio(x)))).collect();
    let largest = ln_weights.iter().copied().fold(f64::MIN, f64::max);
    let weights: Vec<f64> = ln_weights.iter().map(|ln| libm::exp(ln - largest)).collect();
    let total: f64 = weights.iter().sum();
    let expect = |value: &dyn Fn(usize) -> f64| {
        weights.iter().enumerate().map(|(i, weight)| weight * value(i)).sum::<f64>() / total
    };

    let xs: Vec<f64> = counts.clone().map(|x| x as f64).collect();
    let mut rest: Vec<f64> = counts.map(term).collect();
    let (mut previous, mut polynomial) = (vec![0.0; xs.len()], vec![1.0; xs.len()]);
    let (mut mean, mut correction) = (0.0, 0.0);
    let coupling = |j: f64| (j * (n - j + 1.0) * p * (1.0 - p)).sqrt();
    for degree in 0..=HIGHEST_DEGREE.min(points.try_into().unwrap_or(u32::MAX)) {
        let (j, weight) = (f64::from(degree), expect(&|i| rest[i] * polynomial[i]));
        if degree == 0 {
            mean = weight;
        }
        if degree < 2 {
            rest.iter_mut().zip(&polynomial).for_each(|(rest, value)| *rest -= weight * value);
        } else {
            correction -= weight * weight * libm::pow(-1.0 / (cells - 1.0), j - 1.0);
        }
        let centre = p * (n - j) + j * (1.0 - p);
        for (i, x) in xs.iter().enumerate() {
            (previous[i], polynomial[i]) = (
                polynomial[i],
                ((x - centre) * polynomial[i] - coupling(j) * previous[i]) / coupling(j + 1.0),
            );
        }
    }
    let squares = expect(&|i| rest[i].powi(2));
    Moments {
        mean: cells * mean,
        variance: cells * (squares + correction),
        cell_skewness: expect(&|i| rest[i].powi(3)) / libm::pow(squares, 1.5),
    }
}
