//! `--shader`.

use std::io::Write;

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
        assert!(source["cross_check"].as_str().unwrap().contains("does not emulate floats"));
    }
}
