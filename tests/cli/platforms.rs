//! What differs between Linux, macOS and Windows.

use std::process::Command;

use crate::common::{Outcome, command, good_bytes, gputest, scratch, scratch_file};

/// As Windows PowerShell's `>` writes it.
fn as_utf16(text: &str) -> Vec<u8> {
    format!("\u{feff}{}", text.replace('\n', "\r\n")).encode_utf16().flat_map(u16::to_le_bytes).collect()
}

#[test]
fn a_shader_a_shard_and_a_result_are_read_from_utf16() {
    let shader = scratch_file("utf16.wgsl", as_utf16(include_str!("../../examples/shaders/good_hash.wgsl")));
    let job = format!("--shader {shader} --test monobit --samples 1000 --backend cpu");
    let shard = scratch_file("utf16.shard", as_utf16(gputest(&format!("{job} --shard 1/1")).text()));
    let merged = gputest(&format!("merge {shard} --json"));
    assert_eq!(merged.json()["results"], gputest(&format!("{job} --json")).json()["results"]);
    let result = scratch_file("utf16.json", as_utf16(merged.text()));
    let drawn = gputest(&format!("report {result} --report {}", scratch("utf16.html")));
    assert_eq!(drawn.status, 0, "{}", drawn.stderr);
}

#[test]
fn a_file_on_the_standard_input_is_used_whole_like_any_other() {
    let path = scratch_file("redirected.bin", good_bytes(1, 100_000));
    let job = "--format raw32 --test serial:d=4,t=2 --backend cpu --json --input";
    let redirected = Outcome::of(command(job).arg("-").stdin(std::fs::File::open(&path).unwrap()));
    assert_eq!(redirected.json()["results"], gputest(&format!("{job} {path}")).json()["results"]);
}

#[cfg(windows)]
fn typed(line: &str) -> Command {
    use std::os::windows::process::CommandExt;
    let mut cmd = Command::new("cmd");
    cmd.arg("/C").raw_arg(line);
    cmd
}

#[cfg(not(windows))]
fn typed(line: &str) -> Command {
    let mut sh = Command::new("sh");
    sh.args(["-c", line]);
    sh
}

#[test]
fn the_platforms_shell_runs_the_printed_command() {
    let path = scratch_file("it's (a & b), ^2 $x 5%.bin", good_bytes(1, 1 << 14));
    let mut first =
        command("--format raw32 --test serial:d=4,t=2 --samples 2^12 --backend cpu --json --input");
    // On Windows, these say that the shell is cmd.
    let first = Outcome::of(first.arg(path).env("PROMPT", "$P$G").env_remove("MSYSTEM")).json();
    let own_folder = std::path::Path::new(env!("CARGO_BIN_EXE_gputest")).with_file_name("");
    let others = std::env::var_os("PATH").unwrap();
    let folders =
        [std::path::absolute(own_folder).unwrap()].into_iter().chain(std::env::split_paths(&others));
    let mut shell = typed(&format!("{} --backend cpu --json", first["command"].as_str().unwrap()));
    let again = Outcome::of(shell.env("PATH", std::env::join_paths(folders).unwrap())).json();
    assert_eq!((&again["source"], &again["results"]), (&first["source"], &first["results"]));
}
