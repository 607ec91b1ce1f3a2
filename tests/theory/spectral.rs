//! The spectral test, comparisons and searches, beyond the reference's tables.

use serde_json::{Value, json};

use crate::common::gputest;
use crate::{answer, assert_close, column, items, text};

#[test]
fn jains_examples_print_his_distances_and_lines() {
    for (multiplier, distance, lines) in [(3, "9.80", "3"), (13, "5.76", "6")] {
        let report = text(&format!("spectral --modulus 31 --multipliers {multiplier} --dims 2"));
        let row: Vec<&str> =
            report.lines().find(|line| line.starts_with("2 ")).unwrap().split_whitespace().collect();
        // Marsaglia's bound is the whole part of sqrt(2 * 31).
        assert_eq!([row[3], row[5], row[6]], [distance, lines, "7"], "{report}");
    }
}

#[test]
fn marsaglias_bound_is_as_he_tabulated_it() {
    let found = answer("spectral --modulus 2^32 --multipliers 69069 --dims 3..7,10");
    assert_eq!(column(&found, "marsaglia_bound"), json!([2953, 566, 220, 120, 80, 41]));
}

#[test]
fn figures_beyond_a_double_keep_their_logarithms() {
    let found = answer("spectral --modulus 2^2048 --multipliers 3,5 --dims 2,3");
    assert_close(&found["results"][0]["log10_d"], -2048.0 * 2_f64.log10(), 1e-12);
    assert_eq!(found["results"][0]["S"], 1.0);
    assert_eq!(found["results"][1]["h"], json!(["5", "3", "-1"]));
}

#[test]
fn a_very_flat_lattice_has_its_beyer_quotient() {
    // The points are spanned by (1, a, a^2), and two vectors of length near m.
    let found = answer("spectral --modulus 2^1000 --multipliers 3 --dims 2..6 --beyer");
    assert_eq!(column(&found, "primal_min2"), json!(["10", "91", "820", "7381", "66430"]));
    assert_close(&found["results"][0]["beyer"], 10.0 / 2_f64.powi(1000), 1e-9);
}

#[test]
fn threads_change_no_result() {
    let results =
        |command: &str, threads| answer(&format!("{command} --threads {threads}"))["results"].clone();
    for command in [
        "spectral --modulus 2^64 --multipliers 6364136223846793005 --dims 38",
        "search --modulus 65521 --random 20000",
    ] {
        assert_eq!(results(command, 1), results(command, 5), "{command}");
    }
}

#[test]
fn a_comparison_names_the_generator_that_dominates() {
    for (arguments, dominates) in [
        ("--modulus 31 --multipliers 3 --with-multipliers 13 --dims 2", "second"),
        ("--modulus 13 --multipliers 7 --with-multipliers 11 --dims 2", "tie"),
        ("--modulus 2^31-1 --multipliers 742938285 --with-multipliers 16807 --dims 2..6", "first"),
        ("--modulus 2^31-1 --multipliers 48271 --with-multipliers 16807 --dims 2..6", "neither"),
        ("--modulus 2^31-1 --multipliers 16807 --with-modulus 2^48 --with-multipliers 25214903917", "second"),
    ] {
        assert_eq!(answer(&format!("compare {arguments}"))["dominates"], dominates, "{arguments}");
    }
}

fn multipliers(ranking: &Value) -> Vec<u64> {
    items(&ranking["results"])
        .iter()
        .map(|result| result["multipliers"][0].as_str().unwrap().parse().unwrap())
        .collect()
}

#[test]
fn listed_multipliers_are_ranked_by_their_worst_figure() {
    let ranking = answer("rank --modulus 2^31-1 --multipliers 16807,48271,630360016,742938285 --dims 2..6");
    assert_eq!(multipliers(&ranking), [742938285, 48271, 630360016, 16807]);
    assert_close(&ranking["results"][3]["M"], 0.337513061, 5e-9);
    assert_eq!(ranking["results"][0]["nu2"], json!(["1865046914", "1553522", "48775", "5670", "1495"]));
}

#[test]
fn a_search_for_full_periods_keeps_just_the_primitive_roots() {
    let mut found = multipliers(&answer("search --modulus 31 --range 1..30 --top 30 --full-period"));
    found.sort_unstable();
    assert_eq!(found, [3, 11, 12, 13, 17, 21, 22, 24]);
}

#[test]
fn the_best_of_a_random_search_has_the_merit_and_period_claimed() {
    let search =
        |seed| answer(&format!("search --modulus 1021 --order 2 --random 3000 --full-period --seed {seed}"));
    let best = &search(7)["results"][0];
    assert_ne!(*best, search(8)["results"][0]);
    let [a1, a2] = [0, 1].map(|lag| best["multipliers"][lag].as_str().unwrap());
    assert_eq!(answer(&format!("spectral --modulus 1021 --multipliers {a1},{a2}"))["M"], best["M"]);
    assert_eq!(answer(&format!("period --modulus 1021 --multipliers {a1},{a2}"))["period"], "1042440");
}

#[test]
fn a_degenerate_multiplier_gets_its_figures_and_a_warning() {
    for (subject, nu2) in
        [("31 --multipliers 1", "2"), ("31 --multipliers -1", "2"), ("64 --multipliers 8", "1")]
    {
        let outcome = gputest(&format!("spectral --modulus {subject} --dims 3 --json"));
        assert_eq!(outcome.json()["results"][0]["nu2"], nu2);
        assert!(outcome.stderr.contains("degenerate multiplier"), "{subject}: {}", outcome.stderr);
    }
}
