//! `--shader`.

use std::io::Write;

use serde_json::{Value, json};

use crate::common::{Outcome, backends, command, gputest, has_adapter};

#[test]
fn the_examples_get_their_verdicts_on_every_backend() {
    for (name, status) in [("good_hash", 0), ("bad_hash", 1), ("steps", 0)] {
        let job = format!(
            "--shader examples/shaders/{name}.wgsl --test serial --test runs_up --samples 2^19 --json"
        );
        let expected = gputest(&format!("{job} --backend cpu")).json()["results"].take();
        for backend in backends() {
            let outcome = gputest(&format!("{job} --backend {backend}"));
            let report = outcome.json();
            assert_eq!((outcome.status, &report["results"]), (status, &expected), "{name} on the {backend}");
            assert_eq!(report["source"]["adapter"], report["backend"]["adapter"]);
            assert!(report["source"]["cross_check"].as_str().unwrap().contains("emulation"));
        }
    }
}

fn with_shader(text: &str, arguments: &str) -> Outcome {
    let mut file = tempfile::Builder::new().suffix("my.wgsl").tempfile().unwrap();
    file.write_all(text.as_bytes()).unwrap();
    Outcome::of(command(arguments).arg("--shader").arg(file.path()))
}

#[test]
fn a_compile_error_shows_the_users_line() {
    let outcome = with_shader("// mine\nfn hash(x: u32) -> u32 {\n    return rotate(x);\n}\n", "--test rs");
    assert_eq!((outcome.status, outcome.text()), (2, ""));
    assert!(
        outcome.stderr.contains("my.wgsl:3:12") && outcome.stderr.contains("return rotate(x);"),
        "{}",
        outcome.stderr
    );
}

#[test]
fn a_hash_of_floats_is_judged_on_its_adapter() {
    if has_adapter() {
        let text =
            "fn hash(p: vec2f) -> f32 { return fract(sin(dot(p, vec2(12.9898, 78.233))) * 43758.5453); }";
        let outcome =
            with_shader(text, "--first-outputs 512 --test collision --samples 2^18 --backend cpu --json");
        let source = &outcome.json()["source"];
        assert!(outcome.status == 1 && source["adapter"]["name"].is_string());
        assert!(source["cross_check"].as_str().unwrap().contains("how they round floats"));
    }
}

/// A sound function of two words, for the cases below to misuse.
const SOUND: &str = "fn cipher(a: u32, b: u32) -> u32 {
    var v = vec2(a, b);
    for (var round = 1u; round <= 8; round++) {
        let product = (v.x + round * 0x9E3779B9) * 0x85EBCA6B;
        let mixed = (product ^ (product >> 15)) * 0xC2B2AE35;
        v = vec2(v.y ^ mixed ^ (mixed >> 16), v.x);
    }
    return v.x;
}\n";

#[test]
fn a_battery_compares_neighbours_along_every_axis_and_diagonal() {
    let seeded =
        "var<private> s: vec2u; fn init(p: vec2u, frame: u32) { s = vec2(p.x + 4096 * p.y, 9 * frame); }
        fn next() -> u32 { s.y += 9; return cipher(s.x, s.y); }";
    for (function, direction) in [
        ("fn hash(p: vec2u) -> u32 { return cipher(p.x, 7); }", "(y+1)"),
        ("fn hash(p: vec2u) -> u32 { return cipher(p.x + p.y, 7); }", "(x-1, y+1)"),
        ("fn hash(p: vec2u, frame: u32) -> u32 { return cipher(p.x, p.y + frame); }", "(y-1, frame+1)"),
        (seeded, "(frame+1, output-1)"),
    ] {
        let outcome = with_shader(&format!("{SOUND}{function}"), "--battery quick");
        assert!(
            outcome.status == 1 && outcome.text().contains(&format!("neighbours at {direction}")),
            "{}",
            outcome.text()
        );
    }
}

#[test]
fn a_sound_hash_passes_through_the_usual_conversions_to_float() {
    for (float, note) in [
        ("bitcast<f32>((cipher(p.x, p.y) >> 9) | 0x3F800000) - 1", "mantissa trick"),
        ("f32(cipher(p.x, p.y)) / f32(0xFFFFFFFFu)", "rounded from more bits"),
    ] {
        let text = format!("{SOUND}fn hash(p: vec2u) -> f32 {{ return {float}; }}");
        let outcome = with_shader(&text, "--battery quick --samples 2^20");
        assert!(outcome.status == 0 && outcome.stderr.contains(note), "{}{}", outcome.stderr, outcome.text());
    }
}

#[test]
fn the_functions_of_a_file_are_listed() {
    let text = format!(
        "{SOUND}fn hash(x: u32) -> u32 {{ return cipher(x, 0); }} fn tint(m: mat2x2f) {{}}
        fn below(n: u32, state: ptr<function, u32>) -> u32 {{ *state += 1; return hash(*state) % n; }}"
    );
    let listed = with_shader(&text, "list functions --json").json();
    let column = |key: &str| Value::from_iter(listed.as_array().unwrap().iter().map(|row| row[key].clone()));
    assert_eq!(column("id"), json!(["cipher", "hash", "tint", "below"]));
    assert_eq!(column("kind"), json!(["hash", "hash", null, "step"]));
    assert_eq!(column("default"), json!([false, true, false, false]));
}
