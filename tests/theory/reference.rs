//! Every number of `tests/data/lattice.json`.

use std::sync::LazyLock;

use num_bigint::BigInt;
use num_traits::Zero;
use serde_json::Value;

use crate::{answer, assert_close, items};

pub static REFERENCE: LazyLock<Value> =
    LazyLock::new(|| serde_json::from_str(include_str!("../data/lattice.json")).unwrap());

pub fn case(name: &str) -> &'static Value {
    items(&REFERENCE["cases"]).iter().find(|case| case["name"] == name).unwrap()
}

fn plain(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

fn joined<'a>(values: impl IntoIterator<Item = &'a Value>) -> String {
    values.into_iter().map(plain).collect::<Vec<_>>().join(",")
}

fn integers(array: &Value) -> Vec<BigInt> {
    items(array).iter().map(|value| plain(value).parse().unwrap()).collect()
}

/// The arguments that spell a recurrence out, by its components if it has any.
fn spelled(case: &Value) -> String {
    let components = case["components"].as_array().map_or(std::slice::from_ref(case), Vec::as_slice);
    let spell = |part: &Value| {
        format!("--modulus {} --multipliers {}", plain(&part["modulus"]), joined(items(&part["multipliers"])))
    };
    components.iter().map(spell).collect::<Vec<_>>().join(" ")
}

/// Whether h sends to 0 the points from every unit state. Only an LCG is followed to distant indices.
fn is_dual(case: &Value, h: &[BigInt]) -> Option<bool> {
    let (modulus, multipliers): (BigInt, _) =
        (plain(&case["modulus"]).parse().unwrap(), integers(&case["multipliers"]));
    let annuls =
        |point: &[BigInt]| (h.iter().zip(point).map(|(h, x)| h * x).sum::<BigInt>() % &modulus).is_zero();
    if case["indices"].is_array() {
        let [a] = &multipliers[..] else { return None };
        return Some(annuls(
            &integers(&case["indices"]).iter().map(|index| a.modpow(index, &modulus)).collect::<Vec<_>>(),
        ));
    }
    Some((0..multipliers.len()).all(|word| {
        let mut point: Vec<BigInt> = (0..multipliers.len()).map(|l| u8::from(l == word).into()).collect();
        while point.len() < h.len() {
            point.push(point.iter().rev().zip(&multipliers).map(|(x, a)| x * a).sum::<BigInt>() % &modulus);
        }
        annuls(&point)
    }))
}

/// Runs `subject` in the dimensions of those results of `case` that have `key`, and compares all they hold.
pub fn check_lattice(subject: &str, case: &Value, key: &str) {
    let expected: Vec<&Value> =
        items(&case["results"]).iter().filter(|result| result.get(key).is_some()).collect();
    if expected.is_empty() {
        return;
    }
    let indices =
        case["indices"].as_array().map_or(String::new(), |indices| format!("--indices {}", joined(indices)));
    let (dimensions, beyer) = (joined(expected.iter().map(|result| &result["t"])), key == "beyer");
    let document = answer(&format!(
        "spectral {subject} {indices} --dims {dimensions} {}",
        if beyer { "--beyer" } else { "" }
    ));
    let name = &case["name"];
    assert_eq!(
        (&document["modulus"], &document["multipliers"]),
        (&case["modulus"], &case["multipliers"]),
        "{name}"
    );
    assert_eq!(items(&document["results"]).len(), expected.len(), "{name}");

    for (found, expected) in items(&document["results"]).iter().zip(&expected) {
        for (key, value) in expected.as_object().unwrap() {
            match key.as_str() {
                "beyer" | "beyer_published" | "primal_min2" | "primal_max2" if !beyer => {}
                // The reference has nine digits, and the published quotients five decimals or more.
                "d" | "S" | "beyer" => assert_close(&found[key], value.as_f64().unwrap(), 5e-9),
                "beyer_published" => {
                    assert!((found["beyer"].as_f64().unwrap() - value.as_f64().unwrap()).abs() <= 5e-6)
                }
                _ => assert_eq!(found[key], *value, "{name}, t = {}: {key}", expected["t"]),
            }
        }
        let h = integers(&found["h"]);
        assert_eq!(h.iter().map(|x| x * x).sum::<BigInt>().to_string(), plain(&expected["nu2"]), "{name}");
        assert_ne!(is_dual(case, &h), Some(false), "{name}");
    }
    let (figure, worst) = if beyer { ("beyer", "Q") } else { ("S", "M") };
    let least = expected.iter().map(|result| result[figure].as_f64().unwrap()).fold(1.0, f64::min);
    assert_close(&document[worst], least, 5e-9);
}

#[test]
fn every_spectral_figure_matches() {
    items(&REFERENCE["cases"]).iter().for_each(|case| check_lattice(&spelled(case), case, "nu2"));
}

#[test]
fn every_beyer_quotient_matches() {
    items(&REFERENCE["cases"]).iter().for_each(|case| check_lattice(&spelled(case), case, "beyer"));
}

#[test]
fn the_normalisation_matches_in_every_dimension() {
    // The multiplier 1 has nu^2 = 2 throughout.
    for result in items(&answer("spectral --modulus 101 --multipliers 1 --dims 2..48")["results"]) {
        let (t, gamma) = (result["t"].as_f64().unwrap(), &REFERENCE["gamma"][plain(&result["t"])]);
        assert_close(gamma, 2.0 / (result["S"].as_f64().unwrap() * 101_f64.powf(1.0 / t)).powi(2), 1e-12);
    }
}

#[test]
fn every_discrepancy_matches() {
    for case in items(&REFERENCE["discrepancy"]) {
        let found = answer(&format!(
            "discrepancy --modulus {} --multipliers {}",
            case["modulus"], case["multiplier"]
        ));
        for (key, value) in case.as_object().unwrap() {
            assert_eq!(plain(&found[key]), plain(value), "{case}: {key}");
        }
    }
}

#[test]
fn every_period_matches() {
    let lattices = items(&REFERENCE["cases"]).iter().filter(|case| case["period"].is_string());
    for case in items(&REFERENCE["periods"]).iter().chain(lattices) {
        // These cases give the lattice, whose modulus or missing increment is not the generator's.
        let subject = match case["name"].as_str() {
            Some("lcg_69069") => spelled(case) + " --increment 1",
            Some("drand48") => spelled(case) + " --increment 11",
            Some("mcg_69069") => "--modulus 2^32 --multipliers 69069".to_owned(),
            Some("mcg_1099087573") => "--modulus 2^32 --multipliers 1099087573".to_owned(),
            _ => spelled(case),
        };
        assert_eq!(answer(&format!("period {subject}"))["period"], case["period"], "{subject}");
    }
}
