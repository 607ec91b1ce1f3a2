//! Spoils files of every layout at random. The readers must read or refuse each, without a panic or a hang.
//!
//! `GPUTEST_FUZZ_SECONDS` makes it run for so long, from the case `GPUTEST_FUZZ_SEED` on.

use std::panic::catch_unwind;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use super::samples::pick;
use super::*;

const QUICK_CASES: u64 = 1500;
/// A case takes milliseconds, but the machine may be busy.
const LONGEST_CASE: Duration = Duration::from_secs(120);

const SMALL: [&[u8]; 13] = [
    include_bytes!("../../../../tests/data/inputs/dieharder.txt"),
    include_bytes!("../../../../tests/data/inputs/i8.npy"),
    include_bytes!("../../../../tests/data/inputs/f8.npy"),
    b"n;u\n1;0,25\n2;\"0,5\"\n3;1,5e-1\n4;0,75\n",
    b"\xff\xfe1\x002\x00\r\x00\n\x003\x00",
    b"0x1f, 0X2E\nff 10\n",
    b"0101 0011\n# c\n1110",
    b"0000000 0102 0304\n*\n0001000 0506 0708\n0001004\n",
    b"0b5e6f1c-72aa-4d03-9c41-5f0e8d7a6b21\n",
    b"day,draw\nMon,\"4 8 15\"\nTue,16-23-42-7\n",
    b"HTTHTHHHTT\ntrue false\n",
    b"31415926535897932384626433832795\n",
    b"",
];

/// What is spliced in, divided by `~`.
const SPLICES: &[u8] =
    b"\n~\r~,~;~\"~-~#~e999~e-32768~.~\0~inf~\xff~170141183460469231731687303715884105727~ ~\t~[~]~{~}~(~\
    :~=~*\n~/*~//~0x~0b~0~1~ffffffffffffffff~\x1b[~\x1e~1e-320~1e308~\xc2\xa0~word~NA~\\x~L";

fn spoil(rng: &mut ChaCha8Rng, bytes: &mut Vec<u8>) {
    let splices: Vec<&[u8]> = SPLICES.split(|&byte| byte == b'~').collect();
    for _ in 0..rng.random_range(0..5) {
        let reach = bytes.len().min(pick(rng, &[16, 128, usize::MAX]));
        let start = rng.random_range(0..=reach);
        let start = if rng.random_ratio(1, 6) { bytes.len() - start } else { start };
        let end = bytes.len().min(start + pick(rng, &[0, 1, 1, 2, 40, 1 << 20]));
        let splice = pick(rng, &splices);
        match rng.random_range(0..8) {
            0 => bytes[start..end].iter_mut().take(40).for_each(|byte| *byte = rng.random()),
            1 => drop(
                bytes
                    .splice(start..start, bytes[start..end.min(start + 40)].repeat(rng.random_range(1..100))),
            ),
            2 if start < end => {
                let old = [bytes[start]];
                *bytes = bytes
                    .chunks(1)
                    .flat_map(|byte| if byte == old { splice } else { byte })
                    .copied()
                    .take(1 << 17)
                    .collect();
            }
            _ => drop(bytes.splice(start..end, splice.iter().copied())),
        }
    }
}

fn spoilt_input(seed: u64) -> Input {
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    let count = if rng.random_ratio(1, 100) { 8000 } else { pick(rng, &[1, 3, 20, 70, 200]) };
    let mask = pick(rng, &[u32::MAX, u32::MAX, u32::MAX, 1, 0x0101_0101, 0xff00_0000, 0]);
    let words: Vec<u32> = (0..count).map(|_| rng.random::<u32>() & mask).collect();
    let (mut bytes, column) = match rng.random_range(0..3) {
        0 => (pick(rng, &SMALL).repeat(pick(rng, &[1, 1, 40])), None),
        _ => samples::any(rng, &words),
    };
    spoil(rng, &mut bytes);
    let formats = "text hex u01 bits base2 base64 digits dieharder npy raw8 raw32 raw64be f16 f32 f64";
    let laws = "normal exponential gamma:shape=0.01 beta:a=1e4,b=0.01 t:df=1 poisson:mean=1e4 binomial:n=9,p=0.5 pareto:shape=2";
    let ranges = "0..9 0..1 -2^63..2^63-1 1..2^64 -1e300..1e300 0..1e-300 0..255";
    let mut one_of = |choices: &'static str| pick(rng, &Vec::from_iter(choices.split(' ')));
    let [format, law, range, other] =
        [formats, laws, ranges, "1 2 u all 0 2.. 1..3 value data 3,1"].map(&mut one_of);
    let input = column.into_iter().fold(of(bytes), Input::column);
    let input = if rng.random_ratio(1, 3) { input.format(format) } else { input };
    match rng.random_range(0..12) {
        0 => input.bits(rng.random_range(1..=64)),
        1 => input.bits(rng.random_range(1..=64)).align("high"),
        2 => input.range(range),
        3 | 4 => input.column(other),
        5 => input.distribution(law),
        _ => input,
    }
}

/// Returns whether the case was read, and panics if it went wrong.
fn is_read(seed: u64) -> bool {
    // A star in a dump may stand for any number of lines.
    const MOST_OUTPUTS: u64 = 1 << 15;
    let read = || {
        let source = Source::open_input(&spoilt_input(seed))?.reader_from(0)?;
        source.plan(MOST_OUTPUTS, u64::MAX);
        let mut outputs = Stream::new(&source, 0).take(source.available(MOST_OUTPUTS)? as usize);
        assert!(outputs.all(|output| output <= source.output.range.largest));
        Result::Ok(source.remarks.iter().cloned().chain(source.remark_on_end()).collect::<String>())
    };
    let outcome = read();
    let message = outcome.clone().unwrap_or_else(|error: Error| error.to_string());
    // A panic on the reading thread comes back as an error.
    assert!(!message.contains("panicked") && !message.contains(char::is_control), "{message:?}");
    outcome.is_ok()
}

#[test]
fn no_bytes_cause_a_panic_or_a_hang() {
    let variable = |name| std::env::var(name).ok().map(|value| value.parse::<u64>().unwrap());
    let (first, seconds) = (variable("GPUTEST_FUZZ_SEED").unwrap_or(0), variable("GPUTEST_FUZZ_SECONDS"));
    let (began, (sender, outcomes)) = (Instant::now(), mpsc::channel());
    let is_due = move |&seed: &u64| {
        seconds.map_or(seed < first + QUICK_CASES, |most| began.elapsed().as_secs() < most)
    };
    std::thread::spawn(move || {
        (first..).take_while(is_due).try_for_each(|seed| sender.send(catch_unwind(|| is_read(seed)).ok()))
    });

    let (mut accepted, mut refused, mut failed) = (0, 0, Vec::new());
    for seed in first.. {
        match outcomes.recv_timeout(LONGEST_CASE) {
            Ok(Some(true)) => accepted += 1,
            Ok(Some(false)) => refused += 1,
            Ok(None) => {
                eprintln!("case {seed} went wrong");
                failed.push(seed);
            }
            Err(RecvTimeoutError::Timeout) => panic!("case {seed} hangs"),
            Err(RecvTimeoutError::Disconnected) => break,
        }
    }
    eprintln!("{accepted} read, {refused} refused, in {:.0?}", began.elapsed());
    assert_eq!(failed, [0; 0]);
    assert!(10 * accepted.min(refused) > accepted + refused);
}
