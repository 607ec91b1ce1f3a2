//! Good randomness passes however it was saved, and every flag that a message advises works.

use std::io::Write;

use base64::prelude::{BASE64_STANDARD, Engine};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use statrs::distribution::{ContinuousCDF, Normal};

use crate::common::{Outcome, command};

fn words(count: usize) -> impl Iterator<Item = u32> {
    ChaCha8Rng::seed_from_u64(1).random_iter().take(count)
}

fn bytes(count: usize) -> Vec<u8> {
    words(count / 4).flat_map(u32::to_le_bytes).collect()
}

fn reals(count: usize) -> impl Iterator<Item = f64> {
    ChaCha8Rng::seed_from_u64(1).random_iter().take(count)
}

fn lines<T>(items: impl IntoIterator<Item = T>, show: impl Fn(usize, T) -> String) -> String {
    items.into_iter().enumerate().map(|(index, item)| show(index, item) + "\n").collect()
}

fn joined<T>(items: impl IntoIterator<Item = T>, separator: &str, show: impl Fn(T) -> String) -> String {
    items.into_iter().map(show).collect::<Vec<_>>().join(separator)
}

fn hex(bytes: &[u8]) -> String {
    joined(bytes, "", |byte| format!("{byte:02x}"))
}

/// The standard battery, unless the flags name tests.
fn run(contents: impl AsRef<[u8]>, flags: &str) -> Outcome {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(contents.as_ref()).unwrap();
    Outcome::of(command(&format!("--json --backend cpu {flags} --input")).arg(file.path()))
}

/// Asserts that so many outputs pass, and that the report or a note says how they were read.
#[track_caller]
fn assert_passes(contents: impl AsRef<[u8]>, flags: &str, outputs: u64, how: &str) {
    let outcome = run(contents, flags);
    assert_eq!(outcome.status, 0, "{}", outcome.stderr);
    let source = &outcome.json()["source"];
    assert_eq!(source["length"], outputs, "{source}");
    assert!(
        source["description"].to_string().contains(how) || outcome.stderr.contains(how),
        "{source} {}",
        outcome.stderr
    );
}

#[test]
fn reals_are_read_on_their_grid() {
    let from_r = lines(words(10_000), |index, word| {
        format!("\"{}\",{:.14e}", index + 1, f64::from(word) / 2_f64.powi(32))
    });
    assert_passes(format!("\"\",\"x\"\n{from_r}"), "", 10_000, "grid of 2^32 steps");
    let over_rand_max =
        words(1 << 18).flat_map(|word| (f64::from(word >> 1) / f64::from(i32::MAX)).to_le_bytes());
    assert_passes(over_rand_max.collect::<Vec<u8>>(), "", 1 << 18, "grid of 2^31-1 steps");
    let four_places = lines(reals(100_000), |_, real| format!("{real:.4}"));
    assert!(four_places.contains("1.0000"));
    assert_passes(four_places, "", 100_000, "counts as 0");
}

#[test]
fn samples_are_found_in_binary_data() {
    let bits: Vec<u8> = bytes(100_000).iter().map(|byte| byte & 1).collect();
    assert_passes(bits, "", 100_000, "--format raw8 --bits 1");
    let wide: Vec<u8> = words(20_000).flat_map(|word| u64::from(word).to_le_bytes()).collect();
    assert_passes(wide, "", 20_000, "--format raw64 --bits 32");
    let logged = [format!("{:-^78}\r\n", " capture of port 2 ").into_bytes(), bytes(200_000)].concat();
    assert_passes(logged, "", 50_000, "--skip 20");
}

#[test]
fn indices_times_labels_and_banners_are_left_out() {
    let timed = lines(words(10_000), |index, word| format!("{} {word}", 500 + 9 * index + word as usize % 4));
    assert_passes(timed, "", 10_000, "column 2");
    let groups: Vec<u32> = words(50_000).map(|word| word % 100_000).collect();
    let book = lines(groups.chunks(10), |index, row| {
        format!("{index:05}   {}", joined(row, " ", |group| format!("{group:05}")))
    });
    assert_passes(&book, "--column all --range 0..99999", 50_000, "without those taken for an index");
    assert_passes(&book, "--column 2..11 --range 0..99999", 50_000, "integers 0..99999");
    let labelled = lines(reals(3000), |index, real| format!("{index},第二号热噪声源的输出,{real:.8}"));
    assert_passes(format!("id,name,value\n{labelled}"), "", 3000, "column 3");
    let values = lines(words(10_000), |_, word| word.to_string());
    assert_passes(
        format!("cause: watchdog\nimage:0x1000,size:512\njump 0x40081000\n{values}"),
        "",
        10_000,
        "header up to line 3",
    );
}

#[test]
fn a_cell_or_a_line_may_hold_many_numbers() {
    let balls: Vec<u32> = words(6000).map(|word| 1 + word % 69).collect();
    let draws = lines(balls.chunks(6), |_, draw| {
        format!("3/4/2021,{},5", joined(draw, " ", |ball| format!("{ball:02}")))
    });
    assert_passes(format!("Day,Balls,Extra\n{draws}"), "--column Balls --range 1..69", 6000, "column 2");
    assert_passes(joined(words(200_000), " ", |word| word.to_string()), "", 200_000, "32 bits");
}

#[test]
fn numbers_in_base_2_digits_and_letters_are_read() {
    assert_passes(
        lines(bytes(20_000), |_, byte| format!("{byte:b}")),
        "",
        20_000,
        "base2, integers of 8 bits",
    );
    assert_passes(lines(words(10_000), |_, word| format!("{word:#b}")), "", 10_000, "32 bits");
    let digits: Vec<u32> = words(100_000).map(|word| word % 10).collect();
    assert_passes(
        lines(digits.chunks(50), |_, row| joined(row, "", u32::to_string)),
        "--range 0..9",
        100_000,
        "digits",
    );
    let tosses = lines(bytes(64_000), |_, byte| ["H", "T"][usize::from(byte & 1)].to_owned());
    assert_passes(tosses, "", 2000, "'H' is taken for the bit 0");
}

#[test]
fn encoded_and_compressed_bytes_give_the_results_of_the_raw_file() {
    let raw = bytes(48_000);
    let dump = lines(raw.chunks(16), |index, row| {
        let shown =
            joined(row, "", |&byte| if byte.is_ascii_graphic() { char::from(byte) } else { '.' }.to_string());
        format!("{:08x}: {}  {shown}", 16 * index, joined(row.chunks(2), " ", hex))
    });
    let array = lines(raw.chunks(12), |_, row| joined(row, " ", |byte| format!("{byte:#04x},")));
    let mut packed = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    packed.write_all(lines(words(12_000), |_, word| word.to_string()).as_bytes()).unwrap();
    let expected = run(&raw, "").json();
    assert_eq!(expected["verdict"], "pass");
    for (contents, flags) in [
        (lines(raw.chunks(32), |_, digest| hex(digest)).into_bytes(), ""),
        (hex(&raw).into_bytes(), "--format hex"),
        (dump.into_bytes(), ""),
        (lines(raw.chunks(57), |_, line| BASE64_STANDARD.encode(line)).into_bytes(), ""),
        (
            format!("unsigned char key[] = {{\n{array}}};\nunsigned int key_len = 48000;\n").into_bytes(),
            "--column all",
        ),
        (packed.finish().unwrap(), ""),
    ] {
        let report = run(&contents, flags).json();
        let p_values = |report: &serde_json::Value| {
            joined(report["results"].as_array().unwrap(), " ", |result| result["p_left"].to_string())
        };
        assert_eq!(p_values(&report), p_values(&expected), "{}", report["source"]);
    }
    let uuids = lines(bytes(64_000).chunks(16), |_, id| {
        let (id, variant) = (hex(id), 8 + id[8] / 16 % 4);
        format!("{}-{}-4{}-{variant:x}{}-{}", &id[..8], &id[8..12], &id[13..16], &id[17..20], &id[20..])
    });
    assert_passes(uuids, "", 4000 * 122 / 32, "122 random bits");
}

/// The first flags in a message after `lead`, with their values.
fn advised(message: &str, lead: &str) -> String {
    let (_, advice) = message.split_once(lead).unwrap_or_else(|| panic!("no '{lead}' in: {message}"));
    let words: Vec<&str> = advice.split_whitespace().collect();
    let pairs = words.chunks(2).take_while(|pair| pair[0].starts_with("--"));
    joined(pairs, " ", |pair| pair.join(" ").trim_end_matches([',', ';', '.']).to_owned())
}

#[test]
fn every_advised_flag_works() {
    const COUNT: usize = 10_000;
    let raw = |change: &dyn Fn(u32) -> u32| {
        words(COUNT).flat_map(|word| change(word).to_le_bytes()).collect::<Vec<u8>>()
    };
    let text = |show: &dyn Fn(u32) -> String| lines(words(COUNT), |_, word| show(word)).into_bytes();
    let of_reals = |show: &dyn Fn(f64) -> String| lines(reals(COUNT), |_, real| show(real)).into_bytes();
    let normal = |real: f64| Normal::standard().inverse_cdf(real);
    let doubles: Vec<u8> = reals(COUNT).flat_map(f64::to_le_bytes).collect();
    let list = |change: fn(u32) -> u32| joined(words(COUNT), ",", |word| change(word).to_string());
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for name in ["first", "second"] {
        archive.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(&bytes(COUNT)).unwrap();
    }
    // Each case has the flags that the advice replaces, those that stay, and the words before the advice.
    let cases: Vec<(Vec<u8>, &str, &str, &str)> = vec![
        (text(&|word| format!("{:016X}", u64::from(word) << 31)), "", "", "against it; "),
        (text(&|word| (word << 8).to_string()), "", "", "bits, give "),
        (raw(&|word| word >> 1), "", "", "bits, give "),
        (raw(&|word| word << 8), "", "", "bits, give "),
        (raw(&|word| word & !1 | word >> 31), "", "", "bits, give "),
        (raw(&|word| word >> 8 << 4), "", "", "against it; "),
        (raw(&|word| (word >> 1).swap_bytes()), "", "", "order, give "),
        (raw(&|word| word & 0x0f0f_0f0f), "--format raw32", "", "if so, give "),
        (raw(&|word| word & 0x7f7f_7f7f), "", "", "value, give "),
        (raw(&|word| word), "", "--bits 24", "or give "),
        (words(COUNT).map(|word| 1 + (word % 6) as u8).collect(), "", "", "as with "),
        (
            words(COUNT).flat_map(|word| i64::from(word as i32).to_le_bytes()).collect(),
            "--format raw32",
            "",
            "if so, give ",
        ),
        (
            [b"the log of the second port\r\n".to_vec(), bytes(COUNT)].concat(),
            "",
            "--format raw32",
            "output, give ",
        ),
        ([b"\x1f\x8b\x08".to_vec(), bytes(COUNT)].concat(), "", "", "compressed, give "),
        ([b"%PDF-".to_vec(), bytes(COUNT)].concat(), "", "", "or give "),
        (archive.finish().unwrap().into_inner(), "", "", "as with "),
        (doubles.clone(), "--format raw64", "", "if they are, give "),
        ([doubles, 1_f64.to_le_bytes().to_vec()].concat(), "", "", "rounded up, give "),
        (text(&|word| word.to_string()), "--format raw32", "", "words; give "),
        (text(&|word| word.to_string()), "--format dieharder", "", "; give "),
        (text(&|word| format!("{:b}", word >> 20)), "--format bits", "", "number, give "),
        (text(&|word| format!("{} {word}", word % 7)), "", "", "as in "),
        (text(&|word| format!("{},{}", word % 65_536, word >> 16)), "", "", "or give "),
        (text(&|word| format!("x: {word}\ny: {}", word.swap_bytes())), "", "", "as with "),
        (
            format!("{{\"a\": [{}], \"b\": [{}]}}", list(|word| word), list(|word| !word)).into_bytes(),
            "",
            "",
            "as with ",
        ),
        (of_reals(&|real| format!("{real:.6}")), "--bits 32", "", "; give "),
        (of_reals(&|real| normal(real).to_string()), "", "", "be, give "),
        (of_reals(&|real| format!("{:.3}", 10.0 + 2.0 * normal(real))), "", "", "be, give "),
        (of_reals(&|real| (0.5 + 0.1 * normal(real)).to_string()), "", "", "be, give "),
        (of_reals(&|real| (-4.0 * real.ln()).to_string()), "", "", "be, give "),
        (reals(COUNT).flat_map(|real| normal(real).exp().to_le_bytes()).collect(), "", "", "be, give "),
    ];
    for (contents, replaced, kept, lead) in cases {
        let kept = format!("{kept} --test chi_square --test serial");
        let message = run(&contents, &format!("{replaced} {kept}")).stderr;
        let flags = advised(&message, lead);
        let outcome = run(&contents, &format!("{flags} {kept}"));
        assert!(!flags.is_empty() && outcome.status == 0, "{message}with {flags}: {}", outcome.stderr);
    }
}

#[test]
fn normal_values_pass_as_normal_and_fail_with_another_spread() {
    let values = lines(reals(50_000), |_, real| Normal::standard().inverse_cdf(real).to_string());
    assert_passes(&values, "--distribution normal", 50_000, "normal:mean=0,sd=1");
    assert_eq!(run(&values, "--distribution normal:sd=1.1 --test chi_square").status, 1);
}

#[test]
fn a_message_shows_a_value_as_it_is_written() {
    let good = lines(words(2000), |_, word| word.to_string());
    let wide = "9".repeat(39);
    for (contents, flags, shown) in [
        (format!("{good}{wide}\n"), "--bits 32", wide.as_str()),
        (format!("{good}0x1ffffffff\n"), "--bits 32", "0x1ffffffff is out"),
        (lines(words(2000), |_, word| format!("{:#x}", 16 + word % 100)), "", "from 0x10 to 0x73"),
        (lines(reals(2000), |_, real| real.to_string()) + "1.50e30\n", "", "1.50e30 is out"),
    ] {
        let outcome = run(contents, &format!("{flags} --test chi_square"));
        assert!(outcome.status == 2 && outcome.stderr.contains(shown), "{}", outcome.stderr);
    }
}
