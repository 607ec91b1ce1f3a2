//! Runs every command of the README, the manual and `--help`, as a user would type it.
#![cfg(unix)]

use std::fs::{self, File};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use crate::common::{gputest, has_adapter, scratch};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
/// A command that is still at work then is interrupted, unless its outcome is promised or its file is read.
const PATIENCE: Duration = Duration::from_millis(700);
const LONGEST_WAIT: Duration = Duration::from_secs(180);

fn pages() -> Vec<PathBuf> {
    let docs = fs::read_dir(Path::new(ROOT).join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = docs.filter(|path| path.extension().is_some_and(|extension| extension == "md"));
    pages.chain([Path::new(ROOT).join("README.md")]).collect()
}

/// A page's indented lines, and the code in its sentences and tables. Fenced blocks hold no commands.
fn code_in(page: &str) -> Vec<&str> {
    let lines = page.split("```").step_by(2).flat_map(str::lines);
    lines
        .flat_map(|line| {
            line.strip_prefix("    ").map_or_else(|| inline_commands(line), |code| vec![code.trim()])
        })
        .collect()
}

/// With fewer words, the code only names a subcommand.
fn inline_commands(line: &str) -> Vec<&str> {
    line.split('`').skip(1).step_by(2).filter(|code| code.split(' ').count() > 2).collect()
}

fn is_ours(line: &str) -> bool {
    line.starts_with("gputest ") || line.contains("| gputest ")
}

/// A folder with the files and programs that the examples suppose a user to have.
fn user_folder(name: &str) -> PathBuf {
    let folder = PathBuf::from(scratch(&format!("manual-{name}")));
    fs::create_dir_all(folder.join("bin")).unwrap();
    symlink(env!("CARGO_BIN_EXE_gputest"), folder.join("bin/gputest")).unwrap();
    symlink(Path::new(ROOT).join("examples"), folder.join("examples")).unwrap();
    symlink("examples/shaders/good_hash.wgsl", folder.join("my_hash.wgsl")).unwrap();
    for (program, script) in [
        ("my_rng", "exec gputest dump --gen xoshiro256pp --format raw64"),
        ("sbatch", "echo 1"),
        ("scontrol", ""),
        ("sinfo", ""),
    ] {
        let path = folder.join("bin").join(program);
        fs::write(&path, format!("#!/bin/sh\n{script}\n")).unwrap();
        fs::set_permissions(path, fs::Permissions::from_mode(0o755)).unwrap();
    }
    let words = gputest("dump --gen philox4x32 --format raw32 --count 100000").stdout;
    let header = format!("{:117}\n", "{'descr': '<u4', 'fortran_order': False, 'shape': (100000,), }");
    fs::write(folder.join("numbers.npy"), [b"\x93NUMPY\x01\x00\x76\x00", header.as_bytes(), &words].concat())
        .unwrap();
    let rolls = words.as_chunks().0.iter().map(|&word| format!("{}\n", u32::from_le_bytes(word) % 6 + 1));
    fs::write(folder.join("dice.csv"), format!("roll\n{}", rolls.collect::<String>())).unwrap();
    folder
}

/// Returns the exit status, and whether the command had to be interrupted.
fn execute(folder: &Path, line: &str, must_finish: bool) -> (i32, bool) {
    let path = format!("{}:{}", folder.join("bin").display(), std::env::var("PATH").unwrap());
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("trap : INT; {line}")]).current_dir(folder).env("PATH", path).process_group(0);
    shell.stdin(Stdio::null()).stdout(Stdio::null()).stderr(File::create(folder.join("stderr")).unwrap());
    let (mut child, began, mut interrupted) = (shell.spawn().unwrap(), Instant::now(), false);
    let group = format!("-{}", child.id());
    let signal =
        |name: &str| Command::new("kill").args([name, "--", &group]).stderr(Stdio::null()).status().unwrap();
    loop {
        if let Some(status) = child.try_wait().unwrap() {
            return (status.code().unwrap_or_else(|| panic!("`{line}` does not end")), interrupted);
        }
        if began.elapsed() > LONGEST_WAIT {
            signal("-KILL");
        } else if began.elapsed() > PATIENCE && !must_finish && !std::mem::replace(&mut interrupted, true) {
            signal("-INT");
        }
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// Runs the lines in their order. A comment that says `fails` or `passes` is held to that.
fn run_all(name: &str, lines: &[String]) {
    let folder = user_folder(name);
    for (index, line) in lines.iter().enumerate() {
        let (command, comment) = line.split_once(" # ").unwrap_or((line, ""));
        if !has_adapter()
            && ["--backend gpu", "--adapter", "selftest"].iter().any(|word| command.contains(word))
        {
            continue;
        }
        let promised = [("fails", 1), ("passes", 0)].into_iter().find(|(word, _)| comment.starts_with(word));
        let is_read_later = command
            .split(' ')
            .filter(|word| word.ends_with(".json") || word.ends_with(".shard"))
            .any(|file| lines[index + 1..].iter().any(|later| later.contains(file)));
        let is_one_of = |names: &[&str]| command.split(' ').nth(1).is_some_and(|name| names.contains(&name));
        let is_short = is_one_of(&["list", "report", "merge", "slurm", "completions", "man"])
            || (is_one_of(&["dump"]) && command.contains("--count"));
        let (status, interrupted) =
            execute(&folder, command, promised.is_some() || is_read_later || is_short);
        // These have nothing to report when they are stopped, so the signal ends them.
        let just_stops = is_one_of(&["selftest", "bench"]);
        let is_right = match promised {
            Some((_, expected)) => status == expected,
            None => status <= 1 || (interrupted && (status == 3 || (status == 130 && just_stops))),
        };
        assert!(
            is_right,
            "{name}: `{command}` exits with {status}: {}",
            fs::read_to_string(folder.join("stderr")).unwrap()
        );
    }
}

#[test]
fn every_command_in_the_manual_runs() {
    let mut count = 0;
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        let lines =
            code_in(&text).into_iter().map(|line| line.replace("cargo run --release -- ", "gputest "));
        let lines: Vec<String> = lines.filter(|line| is_ours(line)).collect();
        run_all(page.file_stem().unwrap().to_str().unwrap(), &lines);
        count += lines.len();
    }
    assert!(count > 60, "only {count} commands were found");
}

#[test]
fn every_help_has_examples_that_run() {
    let main = gputest("--help").text().to_owned();
    let listed = main.split("Commands:\n").nth(1).unwrap().split("\n\n").next().unwrap();
    let names = listed
        .lines()
        .filter(|line| !line.starts_with("   "))
        .filter_map(|line| line.split_whitespace().next());
    let manual: String = pages().iter().map(|page| fs::read_to_string(page).unwrap()).collect();
    for name in names.filter(|&name| name != "help").chain([""]) {
        let help = gputest(&format!("{name} --help")).text().to_owned();
        let examples =
            help.split("Examples:\n").nth(1).unwrap_or_else(|| panic!("`{name} --help` has no examples"));
        let lines: Vec<&str> = examples.lines().take_while(|line| !line.is_empty()).map(str::trim).collect();
        assert!(lines.iter().all(|line| is_ours(line)), "{name}: {lines:?}");
        // The other test runs those.
        let is_in_manual = |line: &&str| {
            code_in(&manual).iter().any(|code| code.split(" #").next().map(str::trim) == Some(line))
        };
        if !lines.iter().all(is_in_manual) {
            run_all(&format!("help-{name}"), &lines.into_iter().map(str::to_owned).collect::<Vec<_>>());
        }
    }
}

#[test]
fn links_scripts_and_cargo_targets_in_the_manual_exist() {
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        for target in text.split("](").skip(1).map(|rest| rest.split(')').next().unwrap()) {
            let (file, anchor) = target.split_once('#').unwrap_or((target, ""));
            let path = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let linked = fs::read_to_string(path).unwrap_or_else(|_| panic!("{page:?} links to {target}"));
            let slug = |heading: &str| {
                heading
                    .trim_start_matches(['#', ' '])
                    .to_lowercase()
                    .replace([',', '`', '\'', '/'], "")
                    .replace(' ', "-")
            };
            let has_heading =
                linked.lines().filter(|line| line.starts_with('#')).any(|line| slug(line) == anchor);
            assert!(anchor.is_empty() || has_heading, "{page:?} links to {target}");
        }
        let words: Vec<&str> = text.split([' ', '`', '\n']).collect();
        for pair in words.windows(2) {
            let path = match pair {
                ["--bench", name] => format!("benches/{name}.rs"),
                ["--example", name] => format!("examples/{name}.rs"),
                [script, _] if script.starts_with(".ci/") => (*script).to_owned(),
                _ => continue,
            };
            assert!(Path::new(ROOT).join(&path).exists(), "{page:?} names {path}");
        }
    }
}

#[test]
fn completions_and_man_pages_describe_the_commands() {
    let folder = user_folder("completions");
    let complete = "gputest completions bash > script && bash -c '. ./script; COMP_WORDS=(gputest --backend g); \
                    COMP_CWORD=2; _gputest gputest g --backend; echo $COMPREPLY' > offered";
    assert_eq!(execute(&folder, complete, true).0, 0);
    assert_eq!(fs::read_to_string(folder.join("offered")).unwrap(), "gpu\n");
    for shell in ["bash", "zsh", "fish", "elvish", "powershell"] {
        let script = gputest(&format!("completions {shell}"));
        assert!(script.text().contains("spectral") && !script.text().contains("rehearse"), "{shell}");
    }

    let page = gputest("man");
    assert!(page.text().contains(".TH gputest 1") && page.text().contains("\\-\\-samples"));
    assert_eq!(execute(&folder, "gputest man --dir man1", true).0, 0);
    assert!(fs::read_to_string(folder.join("man1/gputest-spectral.1")).unwrap().contains("\\-\\-beyer"));
    assert_eq!(execute(&folder, "gputest man --dir dice.csv/man1", true).0, 2);
}
