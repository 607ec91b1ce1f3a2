//! The readers against known numbers, and against bytes that are anything but.

mod fuzz;
mod layouts;
mod reals;
mod samples;

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::source::{Source, Stream, Table};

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
        ("cells of two lines", format!("note,u\n{}", lines(|_, word| format!("\"a \"\"b\"\"\nc\",{word}")))),
        ("a coloured log", lines(|index, word| format!("\x1b[32mI ({index}) rng: {word}\x1b[0m"))),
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
        (Input::reader(io::repeat(b'7')), "run from 7 to 7"),
        (
            of(lines(|_, word| word.to_string()) + &"7".repeat(2 << 20)),
            "line 20001 has a field longer than the limit",
        ),
        (
            of(lines(|_, word| format!("{},{:03},{:03}", 1 + word % 999, word / 1000 % 1000, word % 997))),
            "thousands",
        ),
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
fn storage_tells_how_the_outputs_lie_in_the_input() {
    let storage = |input: Input| Source::open_input(&input).unwrap().storage;
    let raw = bytes(u32::to_le_bytes);
    assert_eq!(storage(of(samples::gzip(&raw))).first_byte, Some(0));
    assert_eq!(storage(of([b"the log of a serial port\n", &raw[..]].concat())).first_byte, Some(25));
    assert_eq!(storage(of(samples::xxd(&raw))).first_byte, None);
    let letters = storage(of(lines(|_, word| ["H", "T"][word as usize % 2].to_owned())));
    assert!(letters.is_bit_string && letters.high_first);
    let table = || of(lines(|index, word| format!("{index} {word} {} {}", !word, word.swap_bytes())));
    assert_eq!(storage(table()).table, Some(Table { rows: None, columns: 3, transposed: false }));
    assert_eq!(storage(table().column("2")).table, None);
}

#[test]
fn a_file_expands_on_disk_only_up_to_its_limit() {
    use crate::source::store::Store;
    let words = binary::Words { word: binary::Word::RAW32, scheme: scheme::Scheme::of_bits(32) };
    let endless = binary::WordDecoder::new(Box::new(io::repeat(0)), words, None);
    let spool = file::Spool::new(Box::new(endless), 1, 1 << 20);
    spool.explore(u64::MAX);
    let end = spool.end().unwrap();
    assert_eq!(end.at, 1 << 18);
    assert!(end.cause.unwrap_err().to_string().contains("limit of 1 MiB on disk"));
}

#[test]
fn a_pipe_that_pauses_is_read_as_one_that_does_not() {
    struct Pause;
    impl Read for Pause {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            std::thread::sleep(std::time::Duration::from_millis(1300));
            Ok(0)
        }
    }
    let narrow: Vec<u32> = words().iter().map(|word| word >> 1).collect();
    let text = lines(|_, word| (word >> 1).to_string());
    // The first of these heads is too short to tell the range, and the second is not.
    std::thread::scope(|scope| {
        for length in [5000, 30_005] {
            let [before, after] =
                [&text[..length], &text[length..]].map(|part| io::Cursor::new(part.to_owned()));
            let narrow = &narrow;
            scope.spawn(move || {
                assert_reads(&Input::reader(before.chain(Pause).chain(after)), narrow, "paused")
            });
        }
    });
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
