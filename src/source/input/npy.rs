//! The header of NumPy's `.npy` files: a Python dictionary that gives the type, order and shape.

use super::binary::{Kind, Word};
use crate::error::{Error, Result};
use crate::source::Table;

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";
/// That of an array of numbers takes about a hundred bytes.
const LONGEST_HEADER: usize = 10_000;

pub(super) struct Header {
    pub word: Word,
    pub is_bool: bool,
    pub values: u64,
    /// Where the values start.
    pub length: usize,
    /// Whether the values are stored in another order than the array's rows.
    pub transposed: bool,
    /// Its shape, if it has two dimensions.
    pub table: Option<Table>,
}

impl Header {
    /// From the first bytes of the file.
    pub fn parse(head: &[u8]) -> Result<Self> {
        let malformed =
            |what: &str| Error::usage(format!("{what}; save it again with numpy.save, or correct --format"));
        let (length, start) = match head.strip_prefix(MAGIC) {
            Some(&[1, 0, low, high, ..]) => (usize::from(u16::from_le_bytes([low, high])), MAGIC.len() + 4),
            Some(&[2 | 3, 0, a, b, c, d, ..]) => (u32::from_le_bytes([a, b, c, d]) as usize, MAGIC.len() + 6),
            _ => return Err(malformed("is no .npy file of version 1, 2 or 3")),
        };
        if length > LONGEST_HEADER {
            return Err(malformed(&format!(
                "its header of {length} bytes is past the limit of {LONGEST_HEADER}"
            )));
        }
        let text = head.get(start..start + length).ok_or_else(|| malformed("its header is cut short"))?;
        let text: String = String::from_utf8_lossy(text).replace('"', "'").split_whitespace().collect();
        let after = |key: &str| {
            let found = text.split_once(&format!("'{key}':")).map(|(_, rest)| rest);
            found.ok_or_else(|| malformed(&format!("its header has no {key}")))
        };

        let descr = after("descr")?.strip_prefix('\'').and_then(|rest| rest.split('\'').next());
        let word = descr.and_then(word_of).ok_or_else(|| {
            Error::usage(format!(
                "its type, {}, is no plain integer or real; convert the array with astype('uint32') or the like",
                super::printable(descr.unwrap_or("a record"))
            ))
        })?;
        let shape = after("shape")?.strip_prefix('(').and_then(|rest| Some(rest.split_once(')')?.0));
        let sides = shape.and_then(|shape| {
            let sides = shape.split(',').filter(|side| !side.is_empty());
            sides.map(|side| side.trim_end_matches('L').parse().ok()).collect::<Option<Vec<u64>>>()
        });
        let sides = sides.ok_or_else(|| malformed("its shape is malformed"))?;
        let values = sides.iter().try_fold(1_u64, |values, &side| values.checked_mul(side));
        let values =
            values.filter(|values| values >> 60 == 0).ok_or_else(|| malformed("its shape is too large"))?;
        let transposed =
            after("fortran_order")?.starts_with("True") && sides.iter().filter(|&&side| side > 1).count() > 1;
        let table = match Vec::from_iter(sides.into_iter().filter(|&side| side != 1))[..] {
            [rows, columns] if values > 0 => Some(Table { rows: Some(rows), columns, transposed }),
            _ => None,
        };
        Ok(Self {
            word,
            is_bool: descr.is_some_and(|descr| descr.ends_with("b1")),
            values,
            length: start + length,
            transposed,
            table,
        })
    }
}

fn word_of(descr: &str) -> Option<Word> {
    let (kind, bytes) = match descr.as_bytes() {
        [b'<' | b'>' | b'|' | b'=', kind, bytes] => (*kind, usize::from(bytes.wrapping_sub(b'0'))),
        _ => return None,
    };
    let kind = match (kind, bytes) {
        (b'u', 1 | 2 | 4 | 8) | (b'b', 1) => Kind::Unsigned,
        (b'i', 1 | 2 | 4 | 8) => Kind::Signed,
        (b'f', 2 | 4 | 8) => Kind::Real,
        _ => return None,
    };
    Some(Word { kind, bytes, big_endian: descr.starts_with('>') })
}
