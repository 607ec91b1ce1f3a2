//! Writes numbers and bytes in the layouts of other programs.

use std::io::{Cursor, Write};

use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD, Engine};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use rand::seq::IndexedRandom;

pub fn pick<T: Copy>(rng: &mut ChaCha8Rng, choices: &[T]) -> T {
    *choices.choose(rng).unwrap()
}

fn joined<T>(items: impl IntoIterator<Item = T>, separator: &str, show: impl Fn(T) -> String) -> String {
    items.into_iter().map(show).collect::<Vec<_>>().join(separator)
}

fn hex(bytes: &[u8], separator: &str) -> String {
    joined(bytes, separator, |byte| format!("{byte:02x}"))
}

fn wrapped(text: &str, width: usize) -> String {
    joined(text.as_bytes().chunks(width), "\n", |line| String::from_utf8_lossy(line).into_owned()) + "\n"
}

fn as_text(bytes: &[u8]) -> String {
    bytes.iter().map(|&byte| if (32..127).contains(&byte) { char::from(byte) } else { '.' }).collect()
}

pub fn xxd(bytes: &[u8]) -> String {
    joined(bytes.chunks(16).enumerate(), "", |(index, line)| {
        let groups = joined(line.chunks(2), " ", |group| hex(group, ""));
        format!("{:08x}: {groups:39}  {}\n", 16 * index, as_text(line))
    })
}

/// As `od` writes words of `size` bytes, with a star for lines that repeat.
pub fn od(bytes: &[u8], size: usize, show: impl Fn(u64) -> String) -> String {
    let mut text = String::new();
    for (index, line) in bytes.chunks(16).enumerate() {
        let word = |bytes: &[u8]| show(bytes.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)));
        if index == 0 || *line != bytes[16 * index - 16..16 * index] {
            text += &format!("{:07o} {}\n", 16 * index, joined(line.chunks(size), " ", word));
        } else if !text.ends_with("*\n") {
            text += "*\n";
        }
    }
    text + &format!("{:07o}\n", bytes.len())
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn zip(members: &[(&str, &[u8])], method: zip::CompressionMethod) -> Vec<u8> {
    let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        writer
            .start_file(*name, zip::write::SimpleFileOptions::default().compression_method(method))
            .unwrap();
        writer.write_all(bytes).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

pub fn npy(kind: &str, count: usize, data: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': '{kind}', 'fortran_order': False, 'shape': ({count},), }}");
    [b"\x93NUMPY\x01\x00\x76\x00", format!("{header:117}\n").as_bytes(), data].concat()
}

pub const METHODS: usize = 6;

/// In container number `method`.
pub fn packed(bytes: &[u8], method: usize) -> Vec<u8> {
    match method {
        0 => gzip(bytes),
        1 => ruzstd::encoding::compress_to_vec(bytes, ruzstd::encoding::CompressionLevel::Fastest),
        2 => {
            let mut encoder =
                lzma_rust2::XzWriter::new(Vec::new(), lzma_rust2::XzOptions::with_preset(0)).unwrap();
            encoder.write_all(bytes).unwrap();
            encoder.finish().unwrap()
        }
        3 => {
            let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
            encoder.write_all(bytes).unwrap();
            encoder.finish().unwrap()
        }
        4 => zip(&[("data", bytes)], zip::CompressionMethod::Stored),
        _ => zip(&[("data", bytes)], zip::CompressionMethod::Deflated),
    }
}

/// The bytes as text, in a random encoding.
fn spelt(rng: &mut ChaCha8Rng, bytes: &[u8]) -> String {
    match rng.random_range(0..12) {
        0 => xxd(bytes),
        1 => od(bytes, 2, |word| format!("{word:06o}")),
        2 => od(bytes, 4, |word| format!("{word:10}")),
        3 => od(bytes, 1, |word| format!("{word:02x}")),
        4 => joined(bytes.chunks(16).enumerate(), "", |(index, line)| {
            let halves = joined(line.chunks(8), "  ", |half| hex(half, " "));
            format!("{:08x}  {halves:48}  |{}|\n", 16 * index, as_text(line))
        }),
        5 => wrapped(&hex(bytes, ""), rng.random_range(17..200)),
        6 => hex(bytes, "").to_uppercase(),
        7 => joined(bytes.chunks(32).enumerate(), "\n", |(index, digest)| {
            format!("{index},{}", hex(digest, ""))
        }),
        8 => joined(bytes.chunks(16), "\n", |line| hex(line, ":")),
        9 => wrapped(&BASE64_STANDARD.encode(bytes), pick(rng, &[64, 70, 76, 1 << 20])),
        10 => joined(bytes.chunks(32), "\n", |token| BASE64_URL_SAFE_NO_PAD.encode(token)),
        _ => {
            let rows =
                joined(bytes.chunks(12), ",\n  ", |row| joined(row, ", ", |byte| format!("{byte:#04x}")));
            format!(
                "const uint8_t noise[{0}] = {{\n  {rows}\n}};\nconst int noise_size = {0};\n",
                bytes.len()
            )
        }
    }
}

/// The words as a table, a log or a list, in a random notation. Also returns the `--column` that it needs.
fn tabulated(rng: &mut ChaCha8Rng, words: &[u32]) -> (String, Option<&'static str>) {
    let real = |word: u32| f64::from(word) / 4_294_967_296.0;
    let (notation, places) = (rng.random_range(0..8), rng.random_range(10..20));
    let numerals = words.iter().map(|&word| match notation {
        0 | 1 => word.to_string(),
        2 => format!("{word:#x}"),
        3 => format!("{word:08X}"),
        4 => format!("{word:#b}"),
        5 => real(word).to_string(),
        6 => format!("{:.places$}", real(word)),
        _ => format!("{:.places$e}", real(word)),
    });
    let numerals: Vec<String> = numerals.collect();
    let (separator, width) = (pick(rng, &[" ", "   ", "\t", ",", ", ", ";", "|"]), pick(rng, &[2, 3, 8, 10]));
    let (start, step) = (pick(rng, &[0, 1, 1_700_000_000]), pick(rng, &[1, 7, 1000]));
    let rows = |show: &dyn Fn(usize, &String) -> String| {
        joined(numerals.iter().enumerate(), "\n", |(at, numeral)| show(at, numeral))
    };
    let banner =
        pick(rng, &["", "", "# seed 12\n\n", "Noise from board 7\n", "boot: mode 3\nentry 0x4008\n"]);
    let footer = pick(rng, &["", "\n", "\n", "\nall done now\n"]);
    let (body, column) = match rng.random_range(0..10) {
        0 => (rows(&|_, numeral| numeral.clone()), None),
        1 => (rows(&|at, numeral| format!("{}{separator}{numeral}", start + step * at)), None),
        2 => {
            let (label, quote) = (pick(rng, &["run", "乱数", "проба"]), pick(rng, &["", "\""]));
            let body = rows(&|at, numeral| {
                [&at.to_string(), label, numeral].map(|cell| format!("{quote}{cell}{quote}")).join(separator)
            });
            (
                format!("{}\n{body}", ["n", "name", "value"].join(separator)),
                pick(rng, &[None, Some("value"), Some("3")]),
            )
        }
        3 => {
            let row = |(at, row): (usize, &[String])| format!("{at:05}{separator}{}", row.join(separator));
            (joined(numerals.chunks(width).enumerate(), "\n", row), pick(rng, &[Some("all"), Some("2..")]))
        }
        4 => (joined(numerals.chunks(width), "\n", |row| row.join(" ")), None),
        5 => (rows(&|at, numeral| format!("09:{:02}:{:02}.250 -> {numeral}", at / 60 % 60, at % 60)), None),
        6 => (rows(&|at, numeral| format!("[{:9.3}] trng: sample={numeral}", 0.05 * at as f64)), None),
        7 => (
            rows(&|at, numeral| format!("{{\"tick\": {at}, \"value\": {numeral}}}")),
            pick(rng, &[None, Some("value")]),
        ),
        8 => return (numerals.join(separator), None),
        _ => {
            let list = numerals.join(pick(rng, &[",", ", ", ",\n  "]));
            return (format!("{{\"count\": {}, \"data\": [{list}], \"ok\": true}}", words.len()), None);
        }
    };
    (format!("{banner}{body}{footer}"), column)
}

/// A file that holds `words` in a random layout, and the `--column` that it needs.
pub fn any(rng: &mut ChaCha8Rng, words: &[u32]) -> (Vec<u8>, Option<&'static str>) {
    let raw: Vec<u8> = words.iter().flat_map(|word| word.to_le_bytes()).collect();
    let saved = |rng: &mut ChaCha8Rng, text: String| {
        let text = text.replace('\n', pick(rng, &["\n", "\n", "\r\n"]));
        match rng.random_range(0..8) {
            0 => format!("\u{feff}{text}").into_bytes(),
            1 => format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
            _ => text.into_bytes(),
        }
    };
    let (bytes, column) = match rng.random_range(0..16) {
        0 => (npy("<u4", words.len(), &raw), None),
        1 => (words.iter().flat_map(|&word| u64::from(word).to_le_bytes()).collect(), None),
        2 => {
            (words.iter().flat_map(|&word| (f64::from(word) / 4_294_967_296.0).to_be_bytes()).collect(), None)
        }
        3..7 => {
            let text = spelt(rng, &raw);
            (saved(rng, text), None)
        }
        _ => {
            let (text, column) = tabulated(rng, words);
            (saved(rng, text), column)
        }
    };
    let method = rng.random_range(0..4 * METHODS);
    (if method < METHODS { packed(&bytes, method) } else { bytes }, column)
}
