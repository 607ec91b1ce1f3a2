use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use super::*;

fn analysed(m: i64, a: i64, c: i64) -> Discrepancy {
    let [modulus, multiplier, increment] = [m, a, c].map(|value| BigUint::from(value as u64));
    Discrepancy::of(Lcg { modulus, multiplier, increment }, &()).unwrap()
}

/// Counts the points in every closed and every open box.
fn by_definition(m: i64, a: i64, c: i64) -> Exact {
    let edges = || (0..=m).flat_map(|low| (low..=m).map(move |high| (low, high)));
    let mut found = Exact::default();
    for ((left, right), (bottom, top)) in edges().flat_map(|x| edges().map(move |y| (x, y))) {
        let area = (right - left) * (top - bottom);
        let count = |xs: std::ops::Range<i64>, ys: std::ops::Range<i64>| {
            m * xs.filter(|&x| x < m && ys.contains(&((a * x + c) % m))).count() as i64
        };
        let excess = count(left..right + 1, bottom..top + 1) - area;
        let deficit = area - count(left + 1..right, bottom + 1..top);
        found.extreme = found.extreme.max(excess.max(deficit) as u64);
        if (left, bottom) == (0, 0) {
            found.star = found.star.max(excess.max(area - count(0..right, 0..top)) as u64);
        }
    }
    found
}

fn random_lcgs(count: usize, greatest: i64) -> impl Iterator<Item = (i64, i64, i64)> {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let draw = move || {
        let m = rng.random_range(2..=greatest);
        (m, rng.random_range(1..m), if rng.random() { 0 } else { rng.random_range(0..m) })
    };
    std::iter::repeat_with(draw).filter(|(m, a, _)| m.gcd(a) == 1).take(count)
}

#[test]
fn the_search_agrees_with_counting_every_box() {
    for (m, a, c) in random_lcgs(250, 26) {
        assert_eq!(analysed(m, a, c).exact.unwrap().unwrap(), by_definition(m, a, c), "{m} {a} {c}");
    }
}

#[test]
fn the_bounds_enclose_the_exact_values() {
    for (m, a, c) in random_lcgs(1500, 300) {
        let found = analysed(m, a, c);
        let Exact { star, extreme } = found.exact.unwrap().unwrap();
        assert!((found.lower_bound..=found.upper_bound).contains(&extreme.into()), "{m} {a} {c}");
        assert!(star <= extreme && extreme <= 4 * star, "{m} {a} {c}");
    }
}

#[test]
fn the_correlation_is_that_of_the_points_and_within_its_bound() {
    for (m, a, c) in random_lcgs(1500, 300) {
        let centred = |x: i64| (2 * x - (m - 1)) as f64;
        let covariance: f64 = (0..m).map(|x| centred(x) * centred((a * x + c) % m)).sum();
        let expected = covariance / (0..m).map(|x| centred(x).powi(2)).sum::<f64>();
        let found = analysed(m, a, c);
        assert!((found.correlation.value() - expected).abs() < 1e-14, "{m} {a} {c}");
        assert!(expected.abs() <= found.correlation_bound.value(), "{m} {a} {c}");
    }
}
