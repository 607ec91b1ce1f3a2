//! Lays digits of a few bits end to end, in words of 64 bits whose most significant bit comes first.

/// Appends the `digits`, of `bits` bits each, to `words`. Zeros fill up the last word.
#[inline(always)]
pub(crate) fn pack(digits: &[u32], bits: u32, words: &mut Vec<u64>) {
    match bits {
        ..=4 => pack_in_groups::<16>(digits, bits, words),
        5..=8 => pack_in_groups::<8>(digits, bits, words),
        9..=16 => pack_in_groups::<4>(digits, bits, words),
        _ => pack_in_groups::<2>(digits, bits, words),
    }
}

/// The groups do not depend on one another, so the processor works on several at once.
#[inline(always)]
fn pack_in_groups<const GROUP: usize>(digits: &[u32], bits: u32, words: &mut Vec<u64>) {
    let (mut pending, mut held) = (0_u128, 0);
    let mut append = |value: u64, length: u32| {
        (pending, held) = (pending << length | u128::from(value), held + length);
        if held >= 64 {
            held -= 64;
            words.push((pending >> held) as u64);
        }
    };
    let (groups, rest) = digits.as_chunks::<GROUP>();
    for group in groups {
        append(group.iter().fold(0, |joined, &digit| joined << bits | u64::from(digit)), GROUP as u32 * bits);
    }
    rest.iter().for_each(|&digit| append(digit.into(), bits));
    if held > 0 {
        words.push((pending as u64) << (64 - held));
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::ChaCha8Rng;
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn every_bit_lands_in_its_place() {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        for bits in 1..=32 {
            let digits: Vec<u32> =
                (0..rng.random_range(0..200)).map(|_| rng.random::<u32>() >> (32 - bits)).collect();
            let mut expected: String =
                digits.iter().map(|digit| format!("{digit:0width$b}", width = bits as usize)).collect();
            expected += &"0".repeat(expected.len().next_multiple_of(64) - expected.len());
            let mut words = Vec::new();
            pack(&digits, bits, &mut words);
            assert_eq!(words.iter().map(|word| format!("{word:064b}")).collect::<String>(), expected);
        }
    }
}
