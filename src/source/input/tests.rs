//! The readers against known numbers, and against bytes that are anything but.

use rand::rngs::ChaCha8Rng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::source::{Source, Stream};

/// More than fill the head in any format.
const COUNT: usize = 20_000;

fn words() -> Vec<u32> {
    ChaCha8Rng::seed_from_u64(1).random_iter().take(COUNT).collect()
}

fn of(bytes: impl Into<Vec<u8>>) -> Input {
    Input::reader(io::Cursor::new(bytes.into()))
}

struct Reading {
    outputs: Vec<u128>,
    bits: f64,
    remarks: String,
}

fn read(input: &Input) -> Result<Reading> {
    let source = Source::open_input(input)?.reader_from(0)?;
    source.plan(1 << 24, u64::MAX);
    let outputs = Stream::new(&source, 0).take(source.available(1 << 24)? as usize).collect();
    let remarks = source.remarks.iter().cloned().chain(source.remark_on_end()).collect();
    Ok(Reading { outputs, bits: source.resolution(), remarks })
}

fn refusal(input: &Input) -> String {
    read(input).err().expect("it is refused").to_string()
}

#[track_caller]
fn assert_reads(input: &Input, expected: &[u32], what: &str) {
    let reading = read(input).unwrap_or_else(|error| panic!("{what}: {error}"));
    assert!(reading.outputs.into_iter().eq(expected.iter().map(|&word| u128::from(word))), "{what}");
}

fn lines(show: impl Fn(usize, u32) -> String) -> String {
    words().into_iter().enumerate().map(|(index, word)| show(index, word) + "\n").collect()
}

fn real(word: u32) -> f64 {
    f64::from(word) / 4_294_967_296.0
}

fn bytes<const N: usize>(encode: impl Fn(u32) -> [u8; N]) -> Vec<u8> {
    words().into_iter().flat_map(encode).collect()
}

#[test]
fn binary_words_are_read_in_either_order() {
    let top = |bits: u32| words().iter().map(|word| word >> (32 - bits)).collect::<Vec<_>>();
    let single = |word: u32| (word >> 8) as f32 / 16_777_216.0;
    for (format, bytes, bits) in [
        ("raw8", bytes(|word| [(word >> 24) as u8]), 8),
        ("raw16", bytes(|word| ((word >> 16) as u16).to_le_bytes()), 16),
        ("raw16be", bytes(|word| ((word >> 16) as u16).to_be_bytes()), 16),
        ("raw32le", bytes(u32::to_le_bytes), 32),
        ("auto", bytes(u32::to_le_bytes), 32),
        ("raw32be", bytes(u32::to_be_bytes), 32),
        ("f32", bytes(|word| single(word).to_le_bytes()), 24),
        ("auto", bytes(|word| single(word).to_be_bytes()), 24),
        ("auto", bytes(|word| real(word).to_le_bytes()), 32),
        ("f64be", bytes(|word| real(word).to_be_bytes()), 32),
    ] {
        assert_reads(&of(bytes).format(format), &top(bits), format);
    }
    let wide = |word: u32| u64::from(word) << 32 | u64::from(!word);
    for (format, bytes) in [
        ("raw64", bytes(|word| wide(word).to_le_bytes())),
        ("raw64be", bytes(|word| wide(word).to_be_bytes())),
    ] {
        assert!(
            read(&of(bytes).format(format))
                .unwrap()
                .outputs
                .into_iter()
                .eq(words().into_iter().map(|word| u128::from(wide(word))))
        );
    }
}

#[test]
fn text_is_read_however_it_was_saved() {
    let clean = lines(|_, word| word.to_string());
    let utf16 = |mark: &str, encode: fn(u16) -> [u8; 2]| {
        format!("{mark}Größe\r\n{clean}").encode_utf16().flat_map(encode).collect::<Vec<u8>>()
    };
    let comma = |word: u32| real(word).to_string().replace('.', ",");
    let texts = [
        ("clean", clean.clone()),
        ("mark", format!("\u{feff}{clean}")),
        ("CRLF", clean.replace('\n', "\r\n")),
        ("CR", clean.replace('\n', "\r")),
        ("no last newline", clean.trim_end().to_owned()),
        ("blank lines", clean.replace('\n', "\n \n")),
        ("comments", format!("# seed 1\n{}", clean.replace("7\n", "7 # odd\n% so\n"))),
        ("title", format!("20000 numbers, seed 1\n\nvalue\n{clean}")),
        ("one line", clean.replace('\n', " ")),
        ("a list", format!("[{}]", clean.trim_end().replace('\n', ", "))),
        ("rows", words().chunks(7).map(|row| format!("{row:?}\n").replace([',', '[', ']'], "")).collect()),
        ("quoted", lines(|_, word| format!("\"{word}\""))),
        ("signed", lines(|_, word| format!("{:+}", word as i32))),
        ("exponents", lines(|_, word| format!("{:.18e}", f64::from(word)))),
        ("hex", lines(|_, word| format!("{word:08x}"))),
        ("prefixed hex", lines(|_, word| format!("{word:#X},"))),
        ("bits", lines(|_, word| format!("   {word:032b}"))),
        ("bits in one line", lines(|_, word| format!("{word:032b}")).replace('\n', "")),
        ("reals", lines(|_, word| real(word).to_string())),
        ("ten decimals", lines(|_, word| format!("{:.10}", real(word)))),
        ("real exponents", lines(|_, word| format!("{:E}", real(word)))),
        ("decimal commas", lines(|_, word| comma(word))),
        (
            "semicolons",
            format!("sep=;\nNr;Wert\n{};\n", lines(|index, word| format!("{index};{}", comma(word)))),
        ),
        ("quoted commas", format!("name,u\n{}", lines(|_, word| format!("\"a, b\",\"{}\"", comma(word))))),
        ("a data frame", format!(",0\n{}", lines(|index, word| format!("{index},{word}")))),
    ];
    let encoded = [
        ("UTF-16", utf16("\u{feff}", u16::to_le_bytes)),
        ("UTF-16BE", utf16("\u{feff}", u16::to_be_bytes)),
        ("UTF-16 with no mark", utf16("", u16::to_le_bytes)),
        ("a code page", [b"Gr\xf6\xdfe\n", clean.as_bytes()].concat()),
    ];
    for (what, bytes) in texts.map(|(what, text)| (what, text.into_bytes())).into_iter().chain(encoded) {
        assert_reads(&of(bytes), &words(), what);
    }
}

#[test]
fn a_column_is_chosen_by_heading_or_number() {
    let table = format!("x,Y\n{}", lines(|_, word| format!("{},{word}", !word)));
    assert_reads(&of(table.clone()).column("y"), &words(), "by heading");
    assert_reads(&of(table.clone()).column("2"), &words(), "by number");
    let both: Vec<u32> = words().into_iter().flat_map(|word| [!word, word]).collect();
    assert_reads(&of(table.clone()).column("all"), &both, "all");
    assert!(refusal(&of(table.clone())).contains("--column ('x', 'Y', a number from 1 to 2)"));
    assert_reads(&of(table.replacen('\n', "\ncm,kg\n", 1)).column("y"), &words(), "with units");
    assert!(
        refusal(&of(table.replacen('\n', "\n5,\n", 1)).column("y")).contains("line 2: column 2 is empty")
    );
    assert!(refusal(&of(table).column("z")).contains("no column 'z'"));
}

#[test]
fn a_bad_value_is_named_with_its_line() {
    for (bad, cause) in [
        ("4294967296", "out of range for integers of 32 bits"),
        ("-1", "out of range"),
        ("NaN", "not a finite number"),
        ("0.5", "not a whole number"),
        ("12x4", "'12x4' is not a number"),
        ("#N/A", "is not a number"),
        ("n/a", "is not a number"),
        ("12 34", "more fields"),
    ] {
        for line in [1, 500, COUNT] {
            let text = lines(|index, word| if index + 1 == line { bad.to_owned() } else { word.to_string() });
            let message = refusal(&of(text.replace('\n', "\r\n")).bits(32));
            assert!(
                message.contains(&format!("line {line}: ")) && message.contains(cause),
                "{bad}: {message}"
            );
        }
    }
    for (bad, cause) in
        [(f64::NAN, "NaN is not a finite"), (1.0, "give --range 0..1"), (-0.25, "out of range")]
    {
        let bytes = [bytes(|word| real(word).to_le_bytes()), bad.to_le_bytes().to_vec()].concat();
        let message = refusal(&of(bytes).format("f64"));
        assert!(message.contains("value 20001: ") && message.contains(cause), "{message}");
    }
}

#[test]
fn what_cannot_be_right_is_refused_with_the_cure() {
    for (input, cure) in [
        (of(lines(|_, word| word.to_string())).format("raw32"), "give --format text"),
        (of(bytes(u32::to_le_bytes)).format("text"), "is binary"),
        (of(lines(|_, word| (word % 10).to_string())), "run from 0 to 9"),
        (of(lines(|_, word| (word % 1000).to_string())), "run from 0 to 999"),
        (of(lines(|_, word| format!("{:.5E}", f64::from(word)))), "lost their last digits"),
        (of(lines(|_, word| format!("{:.6}", real(word)))).bits(32), "only 19 bits"),
        (of(bytes(u32::to_le_bytes)).bits(24), "--align high"),
        (of(bytes(u32::to_le_bytes)).bits(33), "only 32 bits"),
        (of("1\n2\n").range("9..0"), "rise"),
        (of(&b"\x1f\x8b\x08\0\0\0"[..]), "compressed"),
        (of(&b"\x93NUMPY\x02\0\xff\xff\xff\xff"[..]), "past the limit"),
        (Input::reader(io::repeat(b'7')), "line 1 is longer than the limit of 1 MiB"),
        (Input::reader(io::repeat(b'\n')).format("text"), "limit of 1 MiB for a header"),
        (Input::reader(io::Cursor::new("1\n2\n3\n").chain(io::repeat(b'\n'))).bits(2), "a million lines"),
        (Input::reader(io::repeat(b' ')).format("bits"), "no bit"),
    ] {
        let message = refusal(&input);
        assert!(message.contains(cure), "{cure}: {message}");
    }
}

#[test]
fn what_looks_amiss_is_pointed_out() {
    let raw = |change: fn(u32) -> u32| of(bytes(|word| change(word).to_le_bytes())).format("raw32");
    for (input, remark) in [
        (
            raw(|word| word >> 1),
            "bit 31 never changes, which the tests will count against it; if it has 31 bits, give --bits 31",
        ),
        (raw(|word| word % 10), "they run from 0 to 9"),
        (raw(|word| word << 8), "bits 0..7 never change"),
        (raw(|word| word & !1 | word >> 31), "give --bits 31"),
        (raw(|word| (word >> 1).swap_bytes()), "--format raw32be --bits 31"),
        (raw(|word| (real(word) as f32).to_bits()), "give --format f32"),
        (of([bytes(u32::to_le_bytes), vec![1, 2, 3]].concat()).format("raw32"), "partial word, 3 of 4 bytes"),
        (of("01".repeat(50)), "partial word, 4 of 32 bits"),
        (of("type: d\ncount: 3\nnumbit: 32\n5\n6\n"), "promises 3 values, but there are 2"),
    ] {
        let remarks = read(&input).unwrap().remarks;
        assert!(remarks.contains(remark), "{remark}: {remarks}");
    }
    let narrow = format!("type: d\ncount: {COUNT}\nnumbit: 32\n{}", lines(|_, word| (word >> 8).to_string()));
    assert!(
        read(&of(narrow)).is_ok_and(|reading| reading.bits == 24.0 && reading.remarks.contains("--bits"))
    );
    assert_eq!(read(&raw(|word| word)).unwrap().remarks, "");
    assert_eq!(read(&raw(|word| word >> 1).bits(31)).unwrap().remarks, "");
}

#[test]
fn scaled_words_give_back_their_integers() {
    for range in [10_u64, 1 << 24, 1_000_000_000, (1 << 31) - 1] {
        let values: Vec<u32> = words().iter().map(|&word| (u64::from(word) % range) as u32).collect();
        let scaled =
            |width: u32| values.iter().map(move |&value| (u128::from(value) << width) / u128::from(range));
        let narrow: Vec<u8> = scaled(32).flat_map(|word| (word as u32).to_le_bytes()).collect();
        let wide: Vec<u8> = scaled(64).flat_map(|word| (word as u64).to_le_bytes()).collect();
        let declared = format!("0..{range}-1");
        assert_reads(&of(narrow).format("raw32").range(&declared), &values, &declared);
        assert_reads(&of(wide).format("raw64").range(&declared), &values, &declared);
    }
}

#[test]
fn reals_have_the_resolution_that_they_are_written_with() {
    let bits = |input: Input| read(&input).unwrap().bits;
    let double =
        |index: usize, word: u32| real(word) + (index * 7919 % (1 << 21)) as f64 / (1_u64 << 53) as f64;
    assert_eq!(bits(of(lines(|index, word| double(index, word).to_string()))), 53.0);
    assert_eq!(bits(of(lines(|_, word| ((word >> 8) as f32 / 16_777_216.0).to_string()))), 24.0);
    assert_eq!(bits(of(lines(|_, word| format!("{:.6}", real(word)))).range("0..1")), libm::log2(1e6));
    assert_eq!(
        bits(of(lines(|_, word| format!("{:.2}", 10.0 * real(word) - 5.0))).range("-5..5")),
        libm::log2(1e3)
    );
}

#[test]
fn no_bytes_cause_a_panic() {
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    let samples: [&[u8]; 8] = [
        include_bytes!("../../../tests/data/inputs/dieharder.txt"),
        include_bytes!("../../../tests/data/inputs/i8.npy"),
        include_bytes!("../../../tests/data/inputs/f8.npy"),
        b"n;u\n1;0,25\n2;\"0,5\"\n3;1,5e-1\n4;0,75\n",
        b"\xff\xfe1\x002\x00\r\x00\n\x003\x00",
        b"0x1f, 0X2E\nff 10\n",
        b"0101 0011\n# c\n1110",
        b"",
    ];
    let splices: [&[u8]; 14] = [
        b"\n",
        b"\r",
        b",",
        b";",
        b"\"",
        b"-",
        b"#",
        b"e999",
        b"e-32768",
        b".",
        b"\0",
        b"inf",
        b"\xff",
        b"170141183460469231731687303715884105727",
    ];
    let formats =
        ["auto", "auto", "text", "hex", "u01", "bits", "dieharder", "npy", "raw8", "raw64be", "f32"];
    let (mut accepted, mut refused) = (0, 0);
    for _ in 0..4000 {
        let mut bytes = samples.choose(&mut rng).unwrap().to_vec();
        for _ in 0..rng.random_range(0..5) {
            let reach = if rng.random() { 128 } else { 2000 };
            let start = rng.random_range(0..=bytes.len().min(reach));
            let end = bytes.len().min(start + [0, 1, 2, 2000].choose(&mut rng).unwrap());
            bytes.splice(start..end, splices.choose(&mut rng).unwrap().iter().copied());
        }
        let input = of(bytes.clone()).format(*formats.choose(&mut rng).unwrap());
        let input = match rng.random_range(0..8) {
            0 => input.bits(rng.random_range(1..=64)),
            1 => input.bits(rng.random_range(1..=64)).align("high"),
            2 => {
                input.range(*["0..9", "-2^63..2^63-1", "1..2^64", "-1e300..1e300"].choose(&mut rng).unwrap())
            }
            3 => input.column(*["1", "2", "u", "all", "0"].choose(&mut rng).unwrap()),
            _ => input,
        };
        match read(&input) {
            Ok(reading) => {
                assert!(
                    reading.outputs.iter().all(|&output| output as f64 <= reading.bits.exp2()),
                    "{input:?}: {bytes:?}"
                );
                accepted += 1;
            }
            // A panic on the reading thread would come back as an error.
            Err(error) => {
                assert!(!error.to_string().contains("panicked"), "{input:?}: {bytes:?}");
                refused += 1;
            }
        }
    }
    assert!(accepted > 400 && refused > 400, "{accepted} accepted, {refused} refused");
}

#[test]
fn readers_of_a_pipe_see_the_same_outputs_at_any_pace() {
    const LENGTH: u64 = 12_000_000;
    let mut count = 0_u32..;
    let source = Source::open_input(&Input::closure(move || count.next().unwrap())).unwrap();
    let readers = [(1000, 0), (77_777, 5), (300_000, 3_000_000)].map(|(piece, first)| {
        let reader = source.advanced(&u64::into(first)).reader_from(0).unwrap();
        reader.plan(LENGTH - first, 2 * piece);
        (reader, piece, first)
    });
    std::thread::scope(|scope| {
        for (reader, piece, first) in readers {
            scope.spawn(move || {
                let mut outputs = vec![0; piece as usize];
                let mut read = |position: u64| {
                    Stream::new(&reader, position).fill(fearless_simd::Level::new(), &mut outputs);
                    outputs.iter().zip(first + position..).all(|(&output, due)| u64::from(output) == due)
                };
                for step in 0..(LENGTH - first) / piece {
                    assert!(read(step * piece) && read(step.saturating_sub(1) * piece));
                }
                assert!(!reader.went_back_too_far() && !read(0) && reader.went_back_too_far());
            });
        }
    });
    assert!(source.reader_from(0).err().unwrap().to_string().contains("cannot be read again"));
}
