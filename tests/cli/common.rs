//! Runs the real binary.

use std::process::Command;
use std::sync::LazyLock;

use rand::rngs::ChaCha8Rng;
use rand::{Rng, SeedableRng};
use serde_json::Value;

pub struct Outcome {
    pub status: i32,
    pub stdout: Vec<u8>,
    pub stderr: String,
}

impl Outcome {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let stderr = String::from_utf8(output.stderr).unwrap();
        Self { status: output.status.code().expect("it exits by itself"), stdout: output.stdout, stderr }
    }

    pub fn text(&self) -> &str {
        std::str::from_utf8(&self.stdout).unwrap()
    }

    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.stdout)
            .unwrap_or_else(|error| panic!("{error}; stderr: {}", self.stderr))
    }
}

/// `gputest` with these space-separated arguments. Each may be in quotation marks, as it is printed on Windows.
pub fn command(arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_gputest"));
    let bare = |word| str::strip_prefix(word, '"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(word);
    command.args(arguments.split_whitespace().map(bare));
    command
}

/// A printed command, without the quotation marks that only Windows needs.
pub fn unquoted(command: &Value) -> String {
    let command = command.as_str().unwrap();
    if cfg!(windows) { command.replace('"', "") } else { command.to_owned() }
}

pub fn gputest(arguments: &str) -> Outcome {
    Outcome::of(&mut command(arguments))
}

/// A path where there is nothing yet. Each test has names of its own.
pub fn scratch(name: &str) -> String {
    let path = format!("{}/{name}", env!("CARGO_TARGET_TMPDIR"));
    std::fs::remove_file(&path).or_else(|_| std::fs::remove_dir_all(&path)).ok();
    path
}

/// Writes a scratch file, and returns its path.
pub fn scratch_file(name: &str, contents: impl AsRef<[u8]>) -> String {
    let path = scratch(name);
    std::fs::write(&path, contents).unwrap();
    path
}

/// Bytes from a strong generator that gputest did not write.
pub fn good_bytes(seed: u64, length: usize) -> Vec<u8> {
    let mut bytes = vec![0; length];
    ChaCha8Rng::seed_from_u64(seed).fill_bytes(&mut bytes);
    bytes
}

/// Whether shaders can run here. `GPUTEST_REQUIRE_GPU` turns a no into a failure.
pub fn has_adapter() -> bool {
    static FOUND: LazyLock<bool> =
        LazyLock::new(|| gputest("list adapters --json").json() != Value::Array(Vec::new()));
    assert!(
        *FOUND || std::env::var_os("GPUTEST_REQUIRE_GPU").is_none(),
        "GPU tests are required, but there is no adapter"
    );
    *FOUND
}

pub fn backends() -> &'static [&'static str] {
    if has_adapter() { &["cpu", "gpu"] } else { &["cpu"] }
}

/// Runs it on a terminal from util-linux's `script`, and presses Ctrl-C once its progress shows.
/// Returns the exit status and all that was on the screen.
#[cfg(target_os = "linux")]
pub fn interrupted_on_terminal(arguments: &str) -> (i32, String) {
    use std::io::{Read, Write};
    use std::process::Stdio;

    let line = format!("exec '{}' {arguments}", env!("CARGO_BIN_EXE_gputest"));
    let mut terminal = Command::new("script")
        .args(["--quiet", "--return", "--command", &line, "/dev/null"])
        .envs([("TERM", "xterm"), ("SHELL", "/bin/sh"), ("NO_COLOR", "1")])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .expect("script is installed");
    let (mut keyboard, mut screen) = (terminal.stdin.take().unwrap(), terminal.stdout.take().unwrap());
    let (mut shown, mut piece) = (Vec::new(), [0; 256]);
    // The bar may be drawn some times in a burst, but not this often before a second or so of work.
    while String::from_utf8_lossy(&shown).matches("samples/s").count() < 25 {
        let length = screen.read(&mut piece).unwrap();
        assert!(length > 0, "no progress in: {}", String::from_utf8_lossy(&shown));
        shown.extend(&piece[..length]);
    }
    keyboard.write_all(b"\x03").unwrap();
    screen.read_to_end(&mut shown).unwrap();
    (terminal.wait().unwrap().code().unwrap(), String::from_utf8_lossy(&shown).into_owned())
}
