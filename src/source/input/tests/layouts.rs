//! Good numbers come back from any layout, and a damaged file is never taken for a sound one.

use super::*;

#[test]
fn numbers_come_back_from_random_layouts() {
    let cases = std::env::var("GPUTEST_LAYOUTS").map_or(150, |cases| cases.parse().unwrap());
    let is_wrong = |&seed: &u64| {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let count = samples::pick(&mut rng, &[240, 1200, 1200, 7200]);
        let words: Vec<u32> = (&mut rng).random_iter().take(count).collect();
        let (bytes, column) = samples::any(&mut rng, &words);
        let start = bytes[..200].escape_ascii().to_string();
        let fault = match read(&column.into_iter().fold(of(bytes), Input::column)) {
            Ok(reading) if reading.outputs.iter().copied().eq(words.iter().map(|&word| u128::from(word))) => {
                return false;
            }
            Ok(reading) => format!("{} other numbers: {}", reading.outputs.len(), reading.remarks),
            Err(error) => error.to_string(),
        };
        eprintln!("seed {seed}, {count} words, column {column:?}: {fault}\n  {start}");
        true
    };
    assert_eq!((0..cases).filter(is_wrong).collect::<Vec<u64>>(), [0; 0]);
}

#[test]
fn a_line_may_have_any_length() {
    let words: Vec<u32> = ChaCha8Rng::seed_from_u64(3).random_iter().take(240_000).collect();
    let row = |words: &[u32]| words.iter().map(u32::to_string).collect::<Vec<_>>().join(",");
    assert_reads(&of(row(&words)), &words, "one line");
    let (first, second) = words.split_at(120_000);
    let table = format!("1,{}\n2,{}\n", row(first), row(second));
    assert_reads(&of(table).column("2.."), &words, "two wide rows");
    let hex: String = words.iter().map(|word| format!("{:08x}", word.swap_bytes())).collect();
    assert_reads(&of(hex), &words, "one string");
}

#[test]
fn a_dump_gives_the_lines_that_a_star_stands_for() {
    let mut words = words();
    words[1000..1400].fill(7);
    let bytes: Vec<u8> = words.iter().flat_map(|word| word.to_le_bytes()).collect();
    let dump = samples::od(&bytes, 2, |word| format!("{word:06o}"));
    assert_reads(&of(dump.clone()), &words, "with a star");
    assert!(refusal(&of(dump.replace("*\n", ""))).contains("does not start where the line before it ends"));
}

#[test]
fn a_table_is_not_taken_for_a_dump_or_a_list() {
    let pairs: Vec<u32> = words().iter().map(|word| word % 100).collect();
    let row = |(index, row): (usize, &[u32])| {
        format!("{:05}{}\n", 10 * index, row.iter().map(|pair| format!(" {pair:02}")).collect::<String>())
    };
    assert_reads(
        &of(pairs.chunks(10).enumerate().map(row).collect::<String>()).range("0..99"),
        &pairs,
        "pairs of digits",
    );
    let table = lines(|index, word| format!("{index} {word}"));
    assert_reads(&of(format!("Noise (board 2, cold\n{table}")), &words(), "an open bracket");
}

#[test]
fn a_damaged_container_is_refused() {
    let array = samples::npy("<u4", COUNT, &bytes(u32::to_le_bytes));
    for method in 0..samples::METHODS {
        let mut packed = samples::packed(&array, method);
        assert_reads(&of(packed.clone()), &words(), "whole");
        assert!(refusal(&of(&packed[..packed.len() - 500])).contains("cannot be unpacked"), "{method}");
        packed[70_000] ^= 1;
        assert!(refusal(&of(packed)).contains("cannot be unpacked"), "{method}");
    }
    for method in 0..4 {
        let joined: Vec<u8> = array.chunks(50_001).flat_map(|part| samples::packed(part, method)).collect();
        assert_reads(&of(joined), &words(), "joined");
    }
}

#[test]
fn a_member_of_an_archive_is_chosen_by_name() {
    let array = samples::npy("<u4", COUNT, &bytes(u32::to_le_bytes));
    let archive =
        samples::zip(&[("seed.npy", &array[..132]), ("draws.npy", &array)], zip::CompressionMethod::Deflated);
    assert!(refusal(&of(archive.clone())).contains("several members (seed, draws)"));
    assert_reads(&of(archive).member("draws"), &words(), "by name");
}

#[test]
fn a_uuid_gives_its_random_bits() {
    // With every free bit set, a fixed bit that got through would show as a 0.
    let reading = read(&of("ffffffff-ffff-4fff-bfff-ffffffffffff\n".repeat(160))).unwrap();
    assert_eq!(reading.outputs, [u128::from(u32::MAX); 160 * 122 / 32]);
    assert!(refusal(&of("ffffffff-ffff-1fff-bfff-ffffffffffff\n".repeat(160))).contains("another version"));
}

#[test]
fn a_stuck_column_is_not_left_out_in_silence() {
    let table = lines(|_, word| format!("0 {word} {}", !word));
    assert!(refusal(&of(table.clone())).contains("--column all"));
    let all: Vec<u32> = words().into_iter().flat_map(|word| [0, word, !word]).collect();
    assert_reads(&of(table).column("all"), &all, "all");
}

#[test]
fn a_counter_and_a_stuck_bit_are_not_taken_for_narrow_samples() {
    let counter: Vec<u32> = (0..COUNT as u32).collect();
    let stuck: Vec<u32> = words().iter().map(|word| word >> 1).collect();
    for words in [counter, stuck] {
        let reading =
            read(&of(words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<u8>>())).unwrap();
        assert_eq!((reading.bits, reading.outputs.len()), (32.0, COUNT));
    }
}

#[test]
fn single_bits_are_read_in_any_spelling() {
    let bits: Vec<u32> = words().iter().map(|word| word & 1).collect();
    let spelt =
        |words: [&str; 2]| of(lines(|index, word| format!("{index},{}", words[word as usize & 1]))).bits(1);
    assert_reads(&spelt(["H", "T"]), &bits, "letters");
    assert_reads(&spelt(["False", "True"]), &bits, "words");
    let bytes = bytes(|word| [word as u8 & 1]);
    assert_reads(&of(samples::npy("|b1", COUNT, &bytes)), &bits, "NumPy's bool");
    assert_reads(&of(bytes), &bits, "one in each byte");
}
