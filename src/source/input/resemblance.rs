//! Notices reals that follow another usual law than the uniform one, so that they are not failed for it.

use super::law::Law;
use super::precision::Precision;
use super::variates::{interval, true_precision};

const FEWEST_VALUES: usize = 100;
/// Kolmogorov's distance times the root of n exceeds this once in 10^5 samples of the right law.
const FARTHEST: f64 = 2.5;

/// What the finite `values` look like, with the flag that declares it.
pub(super) fn advice(values: &[f64], written: Precision) -> Option<String> {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let (least, greatest) = (*sorted.first()?, *sorted.last()?);
    if values.len() < FEWEST_VALUES || least == greatest {
        return None;
    }
    let root = (values.len() as f64).sqrt();
    let from_uniform = distance(&sorted, Law::uniform(least, greatest), written);
    if from_uniform * root < 1.0 {
        return None;
    }
    // Designs have round parameters, and an estimate to many digits would fail on a long input.
    let bell = |name: &str, keys: [&str; 2], values: &[f64]| {
        let (mean, sd) = moments(values);
        let (mean, sd) = (roundest(mean, 4.0 * sd / root), roundest(sd, 3.0 * sd / root));
        format!("{name}:{}={mean},{}={sd}", keys[0], keys[1])
    };
    let logarithms: Vec<f64> = values.iter().map(|&value| libm::log(value)).collect();
    let (mean, _) = moments(values);
    let [scale, rate] = [mean, 1.0 / mean].map(|value| roundest(value, 4.0 * value / root));
    let figures = |numeral: &str| numeral.trim_matches(['0', '.']).len();
    let exponential =
        if figures(&rate) <= figures(&scale) { format!("rate={rate}") } else { format!("mean={scale}") };
    let specs = [
        "normal".to_owned(),
        "exponential".to_owned(),
        "lognormal".to_owned(),
        bell("normal", ["mean", "sd"], values),
        format!("exponential:{exponential}"),
        bell("lognormal", ["mu", "sigma"], &logarithms),
    ];
    let precision = true_precision(values, written);
    let fits = |law: Law| {
        let distance = distance(&sorted, law, precision);
        law.support().0 <= least && distance * root < FARTHEST && 2.0 * distance < from_uniform
    };
    let spec = specs.into_iter().find(|spec| Law::parse(spec).is_ok_and(fits))?;
    Some(match spec.split_once(':') {
        None => format!("its values look {spec}, not uniform; if they should be, give --distribution {spec}"),
        Some((name, _)) => format!(
            "its values look {name}, not uniform; if they should be, give --distribution {spec} or the exact \
             parameters, since these are estimates"
        ),
    })
}

/// Kolmogorov's distance, less what rounding explains.
fn distance(sorted: &[f64], law: Law, precision: Precision) -> f64 {
    let count = sorted.len() as f64;
    // A sample of the ranks is enough for advice.
    let ranks = sorted.iter().enumerate().step_by(sorted.len().div_ceil(500));
    ranks.fold(0.0, |most, (rank, &value)| {
        let (from, to) = interval(law, precision, value);
        (law.cdf(from) - rank as f64 / count).max((rank + 1) as f64 / count - law.cdf(to)).max(most)
    })
}

/// The mean and the standard deviation.
fn moments(values: &[f64]) -> (f64, f64) {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    (mean, (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / count).sqrt())
}

/// The numeral with the fewest digits within `margin` of `value`.
fn roundest(value: f64, margin: f64) -> String {
    let rounded = (-12..=12).rev().find_map(|exponent: i32| {
        let unit = libm::exp10(exponent.into());
        // Adding 0 turns -0 into 0.
        let near = (value / unit).round() * unit + 0.0;
        ((near - value).abs() <= margin).then(|| format!("{near:.0$}", (-exponent).max(0) as usize))
    });
    rounded.unwrap_or_else(|| value.to_string())
}
