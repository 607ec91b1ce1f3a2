//! The theoretical tests, through the command line.

#[path = "../cli/common.rs"]
#[expect(dead_code, reason = "nothing here needs an adapter")]
mod common;
mod generators;
mod period;
mod reference;
mod spectral;
mod usage;

use serde_json::Value;

/// The JSON of a command that must succeed.
fn answer(arguments: &str) -> Value {
    let outcome = common::gputest(&format!("{arguments} --json"));
    assert_eq!(outcome.status, 0, "{arguments}: {}", outcome.stderr);
    outcome.json()
}

/// The text of a command that must succeed.
fn text(arguments: &str) -> String {
    let outcome = common::gputest(arguments);
    assert_eq!(outcome.status, 0, "{arguments}: {}", outcome.stderr);
    outcome.text().to_owned()
}

fn items(array: &Value) -> &[Value] {
    array.as_array().unwrap_or_else(|| panic!("{array} is not an array"))
}

/// One key of every result.
fn column(document: &Value, key: &str) -> Value {
    items(&document["results"]).iter().map(|result| result[key].clone()).collect()
}

#[track_caller]
fn assert_close(found: &Value, expected: f64, tolerance: f64) {
    assert!((found.as_f64().unwrap() / expected - 1.0).abs() <= tolerance, "{found} is not {expected}");
}
