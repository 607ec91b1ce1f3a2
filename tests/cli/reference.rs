//! Runs the cases of `statistics.json`.

use serde_json::Value;

use crate::common::gputest;

pub fn reference() -> Value {
    serde_json::from_str(include_str!("../data/statistics.json")).unwrap()
}

pub fn result_of(arguments: &str) -> Value {
    gputest(&format!("{arguments} --json")).json()["results"][0].take()
}

pub fn on_cpu(arguments: &str) -> Value {
    result_of(&format!("{arguments} --backend cpu"))
}

pub fn arguments_of(case: &Value) -> String {
    let key = |(name, value): (&String, &Value)| {
        let value = value.as_bool().map_or(value.to_string().replace('"', ""), |on| u8::from(on).to_string());
        format!("{}={value}", if name == "N" { "reps" } else { name })
    };
    let keys: Vec<String> = case["params"].as_object().unwrap().iter().map(key).collect();
    let generator = if case["generator"] == "minstd" { "minstd --state 12345" } else { "mrg32k3a" };
    format!("--gen {generator} --test {}:{}", case["test"].as_str().unwrap(), keys.join(","))
}

#[track_caller]
pub fn assert_close(found: &Value, expected: &Value, tolerance: f64, case: &str) {
    let (found, expected) = (found.as_f64().expect(case), expected.as_f64().unwrap());
    assert!(
        (found - expected).abs() <= tolerance * expected.abs().max(1.0),
        "{case}: {found}, not {expected}"
    );
}
