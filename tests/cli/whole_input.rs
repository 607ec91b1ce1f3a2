//! The default command on files whose fault shows only to a test that sees all of them.

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

use crate::common::{Outcome, command, good_bytes, gputest, scratch_file};

const MIB: usize = 1 << 20;

/// Checks that the file fails, with these `words` in the verdict or in a note.
#[track_caller]
fn assert_fails(name: &str, contents: impl AsRef<[u8]>, flags: &str, words: &str) {
    let outcome = gputest(&format!("--input {} {flags} --backend cpu", scratch_file(name, contents)));
    let said = outcome.text().lines().rev().take(2).chain(outcome.stderr.lines());
    let mut said =
        said.filter(|line| ["verdict", "finding", "note"].iter().any(|start| line.starts_with(start)));
    assert!(
        outcome.status == 1 && said.any(|line| line.contains(words)),
        "{name} {flags}:\n{}{}",
        outcome.stderr,
        outcome.text()
    );
}

#[test]
fn a_loaded_die_fails_by_its_frequencies() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let faces: Vec<u32> = (1..=20).flat_map(|face| vec![face; if face == 7 { 22 } else { 10 }]).collect();
    let rolls: String = (0..3000).map(|_| format!("{}\n", faces[rng.random_range(0..faces.len())])).collect();
    assert_fails("die.txt", rolls, "--range 1..20", "the value 7 occurs");
}

#[test]
fn a_missing_byte_is_named_whatever_the_width_of_the_words() {
    let bytes: Vec<u8> = good_bytes(2, MIB).into_iter().filter(|&byte| byte != 0xFF).collect();
    for flags in ["", "--format raw8", "--format raw16", "--format raw64"] {
        assert_fails("missing.bin", &bytes, flags, "byte 0xFF never occurs");
    }
    assert_fails("missing.bin", &bytes, "", "pass with --format raw8 --range 0..254");
}

#[test]
fn a_binary_file_that_was_written_as_text_is_recognised() {
    let as_text = |byte| if byte == b'\n' { b"\r\n".to_vec() } else { vec![byte] };
    let bytes: Vec<u8> = good_bytes(3, MIB).into_iter().flat_map(as_text).collect();
    assert_fails("text_mode.bin", bytes, "", "written as text");
}

#[test]
fn a_slight_excess_of_ones_fails() {
    let mut rng = ChaCha8Rng::seed_from_u64(4);
    let bits: String = (0..1_000_000).map(|_| if rng.random_bool(0.505) { '1' } else { '0' }).collect();
    assert_fails("biased.txt", bits, "", "too many ones");
}

#[test]
fn a_repeat_is_found_at_any_offset_and_distance() {
    assert_fails("twice.bin", good_bytes(5, MIB).repeat(2), "", "the input repeats from byte 1048576");
    let mut bytes = good_bytes(6, MIB);
    bytes.copy_within(12_345..16_345, 700_003);
    assert_fails("copied.bin", bytes, "", "repeats from byte 700003");
}

#[test]
fn a_repeat_is_found_in_a_pipe() {
    let path = scratch_file("twice_piped.bin", good_bytes(7, MIB).repeat(2));
    let outcome = Outcome::of(command("--input - --backend cpu").stdin(std::fs::File::open(path).unwrap()));
    assert!(
        outcome.status == 1 && outcome.text().contains("repeats from byte 1048576"),
        "{}",
        outcome.text()
    );
}

#[test]
fn a_stuck_stretch_is_placed() {
    let mut bytes = good_bytes(8, MIB);
    bytes[900_000..900_256].fill(0xFF);
    (bytes[899_999], bytes[900_256]) = (0, 0);
    assert_fails("stuck.bin", bytes, "", "256 times in a row, from byte 900000");
}

#[test]
fn a_wait_that_never_ends_fails() {
    let mut bytes = good_bytes(9, 4_000_000);
    bytes.chunks_exact_mut(4).skip(100_000).for_each(|word| word[3] |= 0x80);
    assert_fails("stops.bin", &bytes, "--test gap", "about 900000 outputs long");
    assert_fails("stops.bin", &bytes, "", "no longer occurs");
}

#[test]
fn a_wrong_guess_of_the_word_width_does_not_hide_a_weak_low_bit() {
    let dump =
        |generator, format| gputest(&format!("dump --gen {generator} --format {format} --count 2^16")).stdout;
    let high_halves =
        dump("lcg:m=2^32,a=69069,c=1", "raw32").chunks(2).skip(1).step_by(2).collect::<Vec<_>>().concat();
    for bytes in [dump("xorshift128p", "raw64"), dump("xorwow", "raw32"), high_halves] {
        let path = scratch_file("width.bin", bytes);
        let statuses = ["raw8", "raw16", "raw32", "raw64"]
            .map(|format| gputest(&format!("--input {path} --format {format} --backend cpu")).status);
        assert_eq!(statuses, [1; 4]);
    }
}

#[test]
fn an_input_too_short_for_one_word_of_a_view_ends_cleanly() {
    for length in [0, 1, 4, 7] {
        let path = scratch_file("tiny.bin", good_bytes(10, length));
        for test in ["", "--test repeats:view=u64"] {
            let outcome = gputest(&format!("--input {path} --format raw8 {test} --backend cpu"));
            assert!([0, 3].contains(&outcome.status), "{length} bytes: {}", outcome.stderr);
        }
    }
}

#[test]
fn good_inputs_of_every_kind_and_length_pass() {
    (0..24_u64).into_par_iter().for_each(|seed| {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let length = 2_f64.powf(rng.random_range(10.0..16.0)) as usize;
        let (contents, flags) = match seed % 3 {
            0 => (good_bytes(seed, length), ""),
            1 => (
                String::from_iter((0..length).map(|_| format!("{}\n", rng.random_range(1..=6)))).into(),
                "--range 1..6",
            ),
            _ => (String::from_iter((0..length).map(|_| format!("{}\n", rng.random::<f64>()))).into(), ""),
        };
        let path = scratch_file(&format!("good{seed}"), contents);
        let outcome = gputest(&format!("--input {path} {flags} --backend cpu --threads 1 --json"));
        assert_eq!(outcome.json()["verdict"], "pass", "{path}: {}", outcome.stderr);
    });
}
