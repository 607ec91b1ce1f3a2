//! The names of the formats, and how the first bytes of an input give one away.

use super::binary::{Kind, Word};
use super::npy;
use super::open::HEAD;
use super::text::{self, Dialect};
use crate::error::{Error, Result};
use crate::spec::canonical;

const NAMES: &str = "raw8, raw16, raw32, raw64, f32 or f64 (little-endian, or with `be` appended), \
    text, hex, u01, csv, bits, dieharder, npy or auto";
/// So many words make it safe to take bytes for reals.
const FEWEST_TO_DETECT: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Format {
    Words(Word),
    Npy,
    Text(Dialect),
}

impl Format {
    /// `None` for `auto`.
    pub fn parse(name: &str) -> Result<Option<Self>> {
        let name = canonical(name).replace('_', "");
        let dialect = match name.as_str() {
            "auto" => return Ok(None),
            "npy" => return Ok(Some(Self::Npy)),
            "text" | "csv" => Dialect::Any,
            "u01" => Dialect::Reals,
            "hex" => Dialect::Hex,
            "bits" => Dialect::Bits,
            "dieharder" => Dialect::Dieharder,
            _ => {
                let big_endian = name.ends_with("be");
                let (kind, bytes) =
                    match name.strip_suffix(if big_endian { "be" } else { "le" }).unwrap_or(&name) {
                        "raw8" => (Kind::Unsigned, 1),
                        "raw16" => (Kind::Unsigned, 2),
                        "raw32" => (Kind::Unsigned, 4),
                        "raw64" => (Kind::Unsigned, 8),
                        "f32" => (Kind::Real, 4),
                        "f64" => (Kind::Real, 8),
                        _ => return Err(Error::usage(format!("unknown format '{name}'; give {NAMES}"))),
                    };
                return Ok(Some(Self::Words(Word { kind, bytes, big_endian })));
            }
        };
        Ok(Some(Self::Text(dialect)))
    }

    /// The format of an input that starts with `head`, and a remark if that is only a guess.
    pub fn detect(head: &[u8]) -> Result<(Self, Option<String>)> {
        if head.starts_with(npy::MAGIC) {
            return Ok((Self::Npy, None));
        }
        let packed: [&[u8]; 4] = [b"\x1f\x8b\x08", b"PK\x03\x04", b"\xfd7zXZ\0", b"\x28\xb5\x2f\xfd"];
        if packed.iter().any(|magic| head.starts_with(magic)) {
            return Err(Error::usage(
                "is compressed, an archive or a workbook; unpack it into a pipe, or save it as CSV \
                 (--format raw32 would test its bytes)",
            ));
        }
        // Endless letters are more likely a constant source than a text.
        if text::sample(head).is_some_and(|text| head.len() < HEAD || text.iter().any(u8::is_ascii_digit)) {
            return Ok((Self::Text(Dialect::Any), None));
        }
        // The halves of a double pass for singles more easily than the reverse, so singles come first.
        let reals = [(4, false), (4, true), (8, false), (8, true)].map(|(bytes, big_endian)| Word {
            kind: Kind::Real,
            bytes,
            big_endian,
        });
        let word = reals.into_iter().find(|word| holds_reals(*word, head));
        let word = word.unwrap_or(Word { kind: Kind::Unsigned, bytes: 4, big_endian: false });
        Ok((Self::Words(word), Some(format!("taken for {word}; --format says otherwise"))))
    }

    /// Refuses to test what is plainly in another format.
    pub fn check(self, head: &[u8]) -> Result<()> {
        let is_numerals = |text: &[u8]| {
            text.len() >= 16
                && 2 * text.iter().filter(|byte| byte.is_ascii_hexdigit() || b" \n".contains(byte)).count()
                    > text.len()
        };
        let wrong = |what: &str, flag: &str| Err(Error::usage(format!("is {what}; give --format {flag}")));
        match (self, text::sample(head)) {
            (Self::Npy, _) => Ok(()),
            _ if head.starts_with(npy::MAGIC) => wrong("a NumPy file", "npy"),
            (Self::Words(_), Some(text)) if is_numerals(&text) => wrong("text, not raw words", "text"),
            (Self::Text(_), _) if text::is_binary(head) => {
                wrong("binary, not text", "raw32, or the one that it has")
            }
            _ => Ok(()),
        }
    }
}

/// Random integers, read as reals, are negative or huge; small ones are tiny.
pub(super) fn holds_reals(word: Word, head: &[u8]) -> bool {
    let reals: Vec<f64> = head.chunks_exact(word.bytes).map(|bytes| word.real(bytes)).collect();
    let usual = reals.iter().filter(|real| (1e-4..=1.0).contains(*real)).count();
    reals.len() >= FEWEST_TO_DETECT
        && 100 * usual >= 95 * reals.len()
        && reals.iter().any(|&real| real != reals[0])
}
