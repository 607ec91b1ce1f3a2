//! Refusals, interruption and progress.

use crate::common::gputest;

#[test]
fn what_cannot_be_done_is_refused_by_name() {
    for (arguments, complaint) in [
        ("spectral", "give --gen, or --modulus"),
        ("spectral --gen philox4x32", "has no lattice"),
        ("spectral --gen minstd:shuffle=32", "is shuffled"),
        ("spectral --gen tt800", "gputest equidist"),
        ("spectral --gen minstd --modulus 7 --multipliers 3", "cannot be used with"),
        ("spectral --modulus 31", "--multipliers"),
        ("spectral --gen minstd --dims 2..49", "from 2 to 48"),
        ("spectral --gen minstd --dims 1e30", "from 2 to 48"),
        ("spectral --gen minstd --dims 8..2", "lower end first"),
        ("spectral --gen minstd --dims 41 --beyer", "limit is dimension 40"),
        ("spectral --gen minstd --indices 0,5,5", "increasing"),
        ("spectral --gen minstd --indices 0,2^3000", "past the limit"),
        ("spectral --gen minstd --indices 0,5 --dims 3", "needs 3 indices"),
        ("spectral --modulus 2^2048+1 --multipliers 3", "at most 2^2048"),
        ("spectral --modulus 0 --multipliers 3", "at least 2"),
        ("spectral --modulus 31 --multipliers 62", "degenerate multiplier"),
        ("spectral --modulus 31 --multipliers 3 --state 0", "degenerate state"),
        ("spectral --modulus 31 --multipliers 3,x", "not a number"),
        ("spectral --modulus 6 --multipliers 5 --modulus 4 --multipliers 3", "share a factor"),
        ("spectral --modulus 7 --multipliers 5 --modulus 5", "in pairs"),
        ("compare --gen minstd", "--with"),
        ("compare --gen minstd --with ran2", "has no lattice"),
        ("search --modulus 31", "--random"),
        ("search --modulus 31 --range 2..31", "from 1 to 30"),
        ("search --modulus 2^64 --range 1..2^60", "use --random"),
        ("search --modulus 31 --multipliers 3,31", "degenerate multiplier"),
        ("search --modulus 32 --random 9 --order 2 --full-period", "prime modulus"),
        ("search --modulus 31 --random 9 --order 3 --dims 2,3", "fill a grid"),
        ("equidist --gen minstd", "gputest spectral"),
        ("equidist --gen xoshiro256pp", "not linear"),
        ("equidist --gen taus88:keep=2/3", "discards in blocks"),
        ("equidist --gen taus15_1 --bits 16", "only 15 bits"),
        ("discrepancy --gen mrg32k3a", "order 3"),
        ("discrepancy --modulus 64 --multipliers 6", "degenerate multiplier"),
        ("period --gen icg31", "cannot be derived"),
        ("period --polynomial 5,2", "constant term"),
        ("period --modulus 8 --multipliers 1,2", "degenerate multiplier"),
        ("period --modulus 31 --multipliers 3 --state 1,2", "takes 1"),
        ("period --modulus 2^2000 --multipliers 1,1,1,1,1", "limit for a period"),
        ("period --gen minstd --time-limit nan", "seconds"),
    ] {
        let outcome = gputest(arguments);
        assert_eq!((outcome.status, outcome.text()), (2, ""), "{arguments}: {}", outcome.stderr);
        assert!(outcome.stderr.contains(complaint), "{arguments}: {}", outcome.stderr);
    }
}

/// The terminal is one that util-linux's `script` provides.
#[cfg(target_os = "linux")]
#[test]
fn a_long_search_shows_progress_and_reports_what_it_has_on_ctrl_c() {
    use std::io::{Read, Write};
    use std::process::{Command, Stdio};

    let search =
        format!("exec '{}' search --modulus 2^31-1 --random 3e7 --threads 1", env!("CARGO_BIN_EXE_gputest"));
    let mut terminal = Command::new("script")
        .args(["--quiet", "--return", "--command", &search, "/dev/null"])
        .envs([("TERM", "xterm"), ("SHELL", "/bin/sh")])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .expect("script is installed");
    let (mut keyboard, mut screen) = (terminal.stdin.take().unwrap(), terminal.stdout.take().unwrap());
    let (mut shown, mut piece) = (String::new(), [0; 256]);
    while !shown.contains(" s left") {
        let length = screen.read(&mut piece).unwrap();
        assert!(length > 0, "no progress in: {shown}");
        shown += &String::from_utf8_lossy(&piece[..length]);
    }
    keyboard.write_all(b"\x03").unwrap();
    screen.read_to_string(&mut shown).unwrap();
    assert_eq!(terminal.wait().unwrap().code(), Some(3), "{shown}");
    assert!(shown.contains("M_8") && shown.contains("interrupted"), "{shown}");
}
