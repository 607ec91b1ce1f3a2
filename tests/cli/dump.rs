//! `gputest dump`.

use std::io::Read;
use std::process::Stdio;

use crate::common::{backends, command, gputest};

#[test]
fn skipping_reaches_the_published_outputs() {
    for backend in backends() {
        for (generator, skip, output) in
            [("minstd", 9999, "1043618065\n"), ("philox4x32", 999_999, "441668914\n")]
        {
            assert_eq!(
                gputest(&format!("dump --gen {generator} --skip {skip} --count 1 --backend {backend}"))
                    .text(),
                output
            );
        }
        let wrapped = gputest(&format!("dump --gen tt800 --skip 2^800-1 --count 2 --backend {backend}"));
        assert_eq!(wrapped.text(), "3169973338\n2724982910\n");
        assert_eq!(gputest(&format!("dump --gen tt800 --count 0 --backend {backend}")).text(), "");
    }
}

#[test]
fn the_backends_agree_across_batches() {
    let dump = |backend| {
        gputest(&format!("dump --gen ran3 --skip 1e20+3 --count 9e6 --format raw32 --backend {backend}"))
            .stdout
    };
    let expected = dump(&"cpu");
    assert_eq!(expected.len(), 36_000_000);
    assert!(backends().iter().all(|backend| dump(backend) == expected));
}

#[test]
fn every_format_shows_the_same_value() {
    let first = |format| gputest(&format!("dump --gen ran3 --count 1 --format {format}")).stdout;
    assert_eq!(first("text"), b"298227348\n");
    assert_eq!(first("u01"), b"0.298227348\n");
    assert_eq!(first("raw32"), (((298_227_348_u64 << 32) / 1_000_000_000) as u32).to_le_bytes());
    assert_eq!(first("raw64"), (((298_227_348_u128 << 64) / 1_000_000_000) as u64).to_le_bytes());
}

#[test]
fn wide_outputs_keep_all_their_bits() {
    let z: u64 = 13_679_457_532_755_275_413;
    for backend in backends() {
        let first = |format| {
            gputest(&format!("dump --gen splitmix64 --count 1 --format {format} --backend {backend}")).stdout
        };
        assert_eq!(first("text"), format!("{z}\n").as_bytes());
        assert_eq!(first("u01"), format!("{}\n", (z >> 11) as f64 / 2_f64.powi(53)).as_bytes());
        assert_eq!(
            (first("raw64"), first("raw32")),
            (z.to_le_bytes().to_vec(), z.to_le_bytes()[4..].to_vec())
        );
    }
}

#[test]
fn a_generator_with_no_jump_skips_by_stepping_but_not_for_ever() {
    let all = gputest("dump --gen ran2 --count 1001");
    for backend in backends() {
        let last = gputest(&format!("dump --gen ran2 --skip 1000 --count 1 --backend {backend}"));
        assert_eq!(last.text().lines().collect::<Vec<_>>(), [all.text().lines().last().unwrap()]);
    }
    let refusal = gputest("dump --gen ran2 --skip 2^60 --count 1");
    assert!(refusal.status == 2 && refusal.stderr.contains("skip at most 1e10"));
}

#[test]
fn an_endless_dump_ends_quietly_when_its_reader_leaves() {
    let mut child = command("dump --gen tt800 --format raw32")
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    child.stdout.take().unwrap().read_exact(&mut vec![0; 1 << 20]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr.len()), (Some(0), 0));
}
