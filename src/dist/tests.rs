//! Against values computed in high precision.

use serde_json::Value;
use statrs::distribution::{Discrete, DiscreteCDF, NegativeBinomial, Poisson};

use super::*;

fn reference(section: &str) -> Vec<Value> {
    let mut all: Value = serde_json::from_str(include_str!("../../tests/data/statistics.json")).unwrap();
    serde_json::from_value(all[section].take()).unwrap()
}

/// The expected values are sums of the terms, in 40 digits with mpmath.
#[test]
fn binomial_tails_hold_from_ten_trials_to_billions() {
    for (trials, chance, count, expected) in [
        (10, 0.5, 5, -0.205_479_277_918_649_62),
        (10, 0.5, 10, -3.010_299_956_639_812),
        (3000, 0.05, 220, -7.659_017_125_899_791),
        (1 << 20, 1.0 / 256.0, 0, -1_782.353_628_122_989),
        (1 << 20, 1.0 / 256.0, 8192, -692.714_936_897_184_3),
        (1_000_000, 0.5, 505_000, -23.114_029_751_691_017),
        (1 << 35, 1.0 / 256.0, (1 << 27) + 70_000, -9.149_440_518_842_81),
        (1 << 35, 1.0 / 256.0, (1 << 27) - 3000, -0.400_484_852_351_835_9),
        (1 << 30, 0.5, (1 << 29) + 100_000, -9.284_915_361_869_322),
        (1 << 30, 0.5, (1 << 29) + (1 << 23), -56_929.264_370_606_936),
    ] {
        let found = binomial(trials, chance, count).smaller();
        assert!((found - expected).abs() < 1e-7 * expected.abs().max(1.0), "{count} of {trials}: {found}");
    }
}

fn check(section: &str, tails: impl Fn(&dyn Fn(&str) -> f64) -> Tails) {
    for case in reference(section) {
        let number = |key: &str| case[key].as_f64().unwrap();
        let found = tails(&number);
        for (found, key) in [(found.left, "log10_p_left"), (found.right, "log10_p_right")] {
            assert!(
                (found - number(key)).abs() < 1e-9 * number(key).abs().max(1.0),
                "{case}: {key} is {found}"
            );
        }
    }
}

#[test]
fn tails_match_the_reference() {
    check("normal", |number| normal(number("z")));
    check("chi_square", |number| chi_square(number("df"), number("x")));
    check("poisson", |number| poisson(number("mean"), number("c")));
    check("ks_two_sided", |number| kolmogorov::two_sided(number("n") as u64, number("D")));
    check("ks_one_sided", |number| kolmogorov::one_sided(number("n") as u64, number("D_plus")));
    check("anderson_darling_limit", |number| Quadratic::AndersonDarling.limit(number("x")));
    check("cramer_von_mises_limit", |number| Quadratic::CramerVonMises.limit(number("x")));
    check("collision_exact", |number| {
        let mean = moments(number("n") as u64, number("k"), |count| count.saturating_sub(1) as f64).mean;
        exact_collisions(
            number("n") as u64,
            number("k") as u64,
            mean,
            number("c") as u64,
            &Default::default(),
        )
    });
}

#[test]
fn finite_quadratic_laws_match_the_reference() {
    for statistic in [Quadratic::AndersonDarling, Quadratic::CramerVonMises] {
        for case in reference(&format!("{}_finite", statistic.name())) {
            let found = statistic.tails(case["n"].as_u64().unwrap(), case["x"].as_f64().unwrap()).right;
            assert!((10_f64.powf(found) - case["p_right"].as_f64().unwrap()).abs() < 1e-4, "{case}: {found}");
        }
        let far = [0.0, 1e-3, 1e3, 1e5, 1e15].map(|x| statistic.tails(50, x));
        assert!(far.iter().all(|tails| tails.left.is_finite() && tails.right.is_finite()));
        assert!(far.is_sorted_by(|a, b| a.right >= b.right && a.left <= b.left));
    }
}

#[test]
fn return_times_have_maurers_moments() {
    for case in reference("maurer_constants") {
        let found = log_return_time(1 << case["L"].as_u64().unwrap());
        for (found, key) in found.into_iter().zip(["mean", "variance"]) {
            assert!((found - case[key].as_f64().unwrap()).abs() < 1e-9, "{case}: {found}");
        }
    }
}

/// Two classes, of which one expects 10 of a million values, against the binomial law.
#[test]
fn a_rare_count_does_not_overstate_the_evidence() {
    let exact = statrs::distribution::Binomial::new(1e-5, 1_000_000).unwrap();
    let correction = DiscreteCorrection::of_variances([10.0], 10.0);
    assert!((correction.tails(1.0, 0.0).left - exact.pmf(10).log10()).abs() < 0.01);
    for count in [25, 33, 40, 80] {
        let found = correction.tails(1.0, (count as f64 - 10.0).powi(2) / 10.0).right;
        let truth = exact.sf(count - 1).log10();
        assert!((truth..truth + 1.5).contains(&found), "{count}: {found}, not {truth}");
    }
}

#[test]
fn the_exact_law_reaches_both_ends() {
    // All in one cell; and 5 points in both of 2 cells.
    assert!((exact_collisions(1000, 1000, 367.7, 999, &Default::default()).right + 3.0 * 999.0).abs() < 1e-8);
    assert!(
        (exact_collisions(5, 2, 3.06, 3, &Default::default()).left - (15.0_f64 / 16.0).log10()).abs() < 1e-12
    );
}

#[test]
fn opso_moments_match_the_reference() {
    for case in reference("opso_moments") {
        let (mean, variance) =
            missing_pairs(case["n"].as_u64().unwrap(), (1 << case["b"].as_u64().unwrap()) as f64);
        assert!((mean / case["mean"].as_f64().unwrap() - 1.0).abs() < 1e-12, "{case}: {mean}");
        assert!((variance.sqrt() / case["sd"].as_f64().unwrap() - 1.0).abs() < 1e-8, "{case}: {variance}");
    }
}

/// Given j clumps, the count less j is negative binomial.
#[test]
fn clumped_collisions_are_a_poisson_mixture() {
    let cases = [(12.0, 0.5, 1e-9), (300.0, 0.125, 1e-9), (2e6, 0.5, 1e-4)];
    for ((mean, extension, tolerance), z) in
        cases.into_iter().flat_map(|case| [-1.5, 0.0, 2.0, 6.0].map(|z| (case, z)))
    {
        let count = (mean + z * f64::sqrt(mean * (1.0 + extension) / (1.0 - extension))) as u64;
        let (expected_clumps, clumps) =
            (mean * (1.0 - extension), Poisson::new(mean * (1.0 - extension)).unwrap());
        let likely = (expected_clumps - 12.0 * mean.sqrt()).max(1.0) as u64
            ..=count.min((expected_clumps + 12.0 * mean.sqrt()) as u64);
        let chance = |count: u64| {
            let given = |j: u64| NegativeBinomial::new(j as f64, 1.0 - extension).unwrap().ln_pmf(count - j);
            likely.clone().map(|j| (clumps.ln_pmf(j) + given(j)).exp()).sum::<f64>()
        };
        // Neighbouring tails on the far side differ by the chance of the count.
        let tail = |count| clumped_collisions(mean, extension, count);
        let step = if z < 0.0 {
            (tail(count).left, tail(count - 1).left)
        } else {
            (tail(count).right, tail(count + 1).right)
        };
        let found = 10_f64.powf(step.0) - 10_f64.powf(step.1);
        assert!(
            (found / chance(count) - 1.0).abs() < if z == 0.0 { 100.0 * tolerance } else { tolerance },
            "{mean} {z}: {found}"
        );
    }
}

#[test]
fn the_tail_of_rare_events_bounds_the_poisson_tail_tightly() {
    for count in 1..6 {
        let poisson = Poisson::new(1e-3).unwrap().sf(count - 1).log10();
        let excess = rare_events_tail(-3.0, count) - poisson;
        assert!((0.0..1e-3).contains(&excess), "{count}: {excess}");
    }
}
