//! Stored files of every released format. Each fixture was written by the first release that had its format.

use serde_json::Value;

use crate::common::{backends, gputest, scratch_file};

fn fixture(name: &str) -> String {
    std::fs::read_to_string(format!("tests/data/{name}")).unwrap()
}

fn report(name: &str) -> Value {
    serde_json::from_str(&fixture(name)).unwrap()
}

fn arguments(report: &Value) -> &str {
    report["command"].as_str().unwrap().strip_prefix("gputest ").unwrap()
}

/// Later releases may add keys.
#[track_caller]
fn assert_holds(found: &Value, expected: &Value) {
    match expected {
        Value::Object(keys) => keys.iter().for_each(|(key, value)| assert_holds(&found[key], value)),
        Value::Array(items) => {
            items.iter().enumerate().for_each(|(index, item)| assert_holds(&found[index], item))
        }
        _ => assert_eq!(found, expected),
    }
}

#[track_caller]
fn assert_same_numbers(found: &Value, expected: &Value) {
    assert!(expected.as_object().unwrap().keys().all(|key| found.get(key).is_some()));
    assert_eq!(found["results"].as_array().unwrap().len(), expected["results"].as_array().unwrap().len());
    for key in ["schema", "source", "results", "verdict", "log10_p_corrected"] {
        assert_holds(&found[key], &expected[key]);
    }
}

#[test]
fn checkpoints_and_shards_of_every_format_still_open() {
    for format in ["format1", "format2"] {
        let (expected, saved) =
            (report(&format!("{format}/result.json")), fixture(&format!("{format}/run.checkpoint")));
        let (path, backend) = (scratch_file("stored.checkpoint", &saved), backends().last().unwrap());
        let flags = format!("--checkpoint {path} --backend {backend} --verify full --json");
        let resumed = gputest(&format!("{} {flags}", arguments(&expected))).json();
        // Nothing was left to do, so every entry was understood.
        assert_eq!(resumed["backend"]["verified_samples"], 0, "{format}");
        let entries = |text: &str| {
            serde_json::from_str::<Value>(text).unwrap()["body"]["entries"].as_array().unwrap().len()
        };
        assert_eq!(entries(&std::fs::read_to_string(&path).unwrap()), entries(&saved), "{format}");
        assert_same_numbers(&resumed, &expected);
        let shards = format!("tests/data/{format}/1.shard tests/data/{format}/2.shard");
        assert_same_numbers(&gputest(&format!("merge {shards} --json")).json(), &expected);
    }
}

#[test]
fn a_battery_file_of_any_version_keeps_its_numbers() {
    for format in ["format1", "format2"] {
        let expected = report(&format!("{format}/own.json"));
        let found = gputest(&format!("{} --backend cpu --json", arguments(&expected))).json();
        assert_same_numbers(&found, &expected);
    }
}

#[test]
fn a_built_in_battery_resumes_under_the_definition_that_it_began_with() {
    let expected = report("format1/quick.json");
    let path = scratch_file("quick.checkpoint", fixture("format1/quick.checkpoint"));
    let job = format!("{} --backend cpu --json", arguments(&expected));
    // The first run rewrites the checkpoint in the present format, and the second resumes from that.
    for _ in 0..2 {
        assert_same_numbers(&gputest(&format!("{job} --checkpoint {path}")).json(), &expected);
    }
    assert_ne!(gputest(&job).json()["results"], expected["results"]);
}
