//! Files that hold several streams: each stream alone, and the streams against each other.

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use crate::common::{Outcome, good_bytes, gputest, scratch_file};

type Rows = Vec<Vec<f64>>;

fn good_rows(rows: usize, columns: usize) -> Rows {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    (0..rows).map(|_| (0..columns).map(|_| rng.random()).collect()).collect()
}

fn transposed(rows: &Rows) -> Rows {
    (0..rows[0].len()).map(|column| rows.iter().map(|row| row[column]).collect()).collect()
}

/// Runs on the rows, stored as NumPy stores a 2-D array of doubles.
fn run(name: &str, rows: &Rows, flags: &str) -> Outcome {
    let shape = format!("({}, {})", rows.len(), rows[0].len());
    let header =
        format!("{:117}\n", format!("{{'descr': '<f8', 'fortran_order': False, 'shape': {shape}, }}"));
    let values = rows.iter().flatten().flat_map(|value| value.to_le_bytes());
    let bytes: Vec<u8> =
        b"\x93NUMPY\x01\x00\x76\x00".iter().copied().chain(header.bytes()).chain(values).collect();
    gputest(&format!("--input {} --backend cpu {flags}", scratch_file(name, bytes)))
}

#[track_caller]
fn assert_fails(outcome: &Outcome, words: &str) {
    let verdict = outcome.text().lines().last().unwrap_or_default();
    assert!(outcome.status == 1 && verdict.contains(words), "{}{}", outcome.stderr, outcome.text());
}

#[test]
fn equal_streams_are_named_whether_rows_or_columns() {
    let mut rows = good_rows(64, 2048);
    rows[40] = rows[7].clone();
    assert_fails(&run("equal_rows.npy", &rows, ""), "rows 7 and 40 are equal");
    assert_fails(&run("equal_columns.npy", &transposed(&rows), ""), "columns 7 and 40 are equal");
}

#[test]
fn streams_that_overlap_are_named() {
    let mut rows = good_rows(8, 4096);
    let shared = rows[2][3000..].to_vec();
    rows[5][..shared.len()].copy_from_slice(&shared);
    let outcome = run("overlap.npy", &rows, "");
    assert_fails(&outcome, "overlap");
    assert!(
        outcome.text().contains("row 2") || outcome.text().contains("rows 2 and 5"),
        "{}",
        outcome.text()
    );
}

#[test]
fn uniform_streams_that_depend_on_each_other_fail() {
    let (mut rows, mut rng) = (good_rows(16, 4096), ChaCha8Rng::seed_from_u64(2));
    let above = rows[10].clone();
    for (value, above) in rows[11].iter_mut().zip(above).filter(|_| rng.random_bool(0.2)) {
        *value = (above + *value / 100.0) % 1.0;
    }
    assert_fails(&run("dependent.npy", &rows, ""), "rows 10 and 11 depend on each other");
}

#[test]
fn one_bad_stream_among_good_ones_is_named_and_its_command_repeats_the_failure() {
    let mut rows = good_rows(32, 4096);
    rows[21].iter_mut().for_each(|value| *value = value.powf(1.4));
    let report = run("one_bad.npy", &rows, "--json").json();
    let alarm = &report["battery"]["alarms"][0];
    assert!(
        report["verdict"] == "fail" && alarm["explanation"].as_str().unwrap().contains("row 21"),
        "{alarm}"
    );
    let again = alarm["command"].as_str().unwrap().strip_prefix("gputest ").unwrap();
    assert_eq!(gputest(&format!("{again} --backend cpu")).status, 1, "{again}");
}

#[test]
fn independent_streams_pass_in_any_shape() {
    for (rows, columns) in [(2, 5000), (5000, 3), (100, 100), (1, 3000)] {
        let outcome = run("independent.npy", &good_rows(rows, columns), "--json");
        assert_eq!(outcome.json()["verdict"], "pass", "{rows} by {columns}: {}", outcome.stderr);
    }
}

#[test]
fn several_inputs_are_streams_that_go_by_their_names() {
    let paths = [(1, "first"), (2, "second"), (1, "third")]
        .map(|(seed, name)| scratch_file(&format!("{name}_worker.bin"), good_bytes(seed, 40_000)));
    let run = |paths: &[String]| gputest(&format!("--input {} --backend cpu", paths.join(" --input ")));
    assert_eq!(run(&paths[..2]).status, 0);
    assert_fails(&run(&paths), &format!("{} and {} are equal", paths[0], paths[2]));
}
