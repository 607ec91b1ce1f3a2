//! The tuned path and the shader against the plain definition, and that against worked examples.

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::math::limbs;
use crate::math::simd::levels;
use crate::source::{Start, Stream};

fn packing(input_bits: u32, word_bits: u32, low: Option<u32>, high_first: bool) -> Packing {
    Packing { input_bits, word_bits, low, high_first }
}

#[test]
fn the_plain_definition_gives_the_worked_examples() {
    let outputs = [0x1122_3344, 0xAABB_CCDD];
    assert_eq!(packing(32, 8, None, false).plain(&outputs[..1]), [0x44, 0x33, 0x22, 0x11]);
    assert_eq!(packing(32, 8, None, true).plain(&outputs[..1]), [0x11, 0x22, 0x33, 0x44]);
    assert_eq!(packing(32, 64, None, false).plain(&outputs), [0xAABB_CCDD_1122_3344]);
    assert_eq!(packing(32, 64, None, true).plain(&outputs), [0x1122_3344_AABB_CCDD]);
    assert_eq!(packing(32, 16, Some(8), false).plain(&outputs), [0xBBDD_2244]);
    assert_eq!(packing(32, 8, Some(4), false).plain(&outputs), [0xABCD_1234]);
    assert_eq!(packing(12, 8, None, false).plain(&[0x321, 0x654]), [0x21, 0x43, 0x65]);
}

#[test]
fn every_view_is_read_as_it_is_defined_from_any_word() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let widths = WIDTHS.iter().map(|width| width.0);
    let names: Vec<String> =
        widths.flat_map(|width| ["", "/low1", "/low4", "/low8"].map(|low| format!("{width}{low}"))).collect();
    for bits in [1, 6, 8, 24, 31, 32, 53, 64] {
        let mut source =
            Source::open(&format!("threefry4x64:bits=0..{}", bits - 1), &Start::Default).unwrap();
        for (name, high_first) in names.iter().flat_map(|name| [(name, false), (name, true)]) {
            source.storage.high_first = high_first;
            let Ok(Some(packing)) = View::parse(name).unwrap().on(&source) else { continue };
            let outputs: Vec<u128> = Stream::new(&source, 0).take(1 << 13).collect();
            let (words, viewed) = (packing.plain(&outputs), source.viewed(packing));
            assert_eq!(words.len() as u64, packing.words_in(1 << 13));
            let first = rng.random_range(0..words.len());
            let case = format!("{name} of {bits} bits from {first}");
            let plain = Stream::new(&viewed, first as u64).zip(&words[first..]).take(100);
            assert!(plain.into_iter().all(|(found, &word)| found == word), "{case}");
            for (_, level) in levels() {
                let width = viewed.output.limbs();
                let (mut stream, mut found) =
                    (Stream::new(&viewed, first as u64), vec![0; (words.len() - first) * width]);
                found
                    .chunks_mut(rng.random_range(1..3000) * width)
                    .for_each(|piece| stream.fill(level, piece));
                assert!(found.chunks(width).map(limbs::read).eq(words[first..].iter().copied()), "{case}");
            }
        }
    }
}
