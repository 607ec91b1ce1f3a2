//! The header of dieharder's text files: the lines `type:`, `count:` and `numbit:`.

use super::fields::{excerpt, trim};
use super::table::Row;
use crate::error::{Error, Result};

pub(super) struct Header {
    /// Of its integers; `None` for reals.
    pub radix: Option<u32>,
    pub count: u64,
    pub bits: u32,
}

impl Header {
    pub const ROWS: usize = 3;

    /// `None` if `rows` start with no such header.
    pub fn parse(rows: &[Row]) -> Result<Option<Self>> {
        let field = |key: &str| {
            let value = |(number, line): &Row| {
                let (name, value) = std::str::from_utf8(trim(line)).ok()?.split_once(':')?;
                (name.trim() == key).then(|| (*number, value.trim().to_owned()))
            };
            rows.iter().take(Self::ROWS).find_map(value)
        };
        let (Some(kind), Some(count), Some(bits)) = (field("type"), field("count"), field("numbit")) else {
            return Ok(None);
        };
        let wrong = |(number, value): &(u64, String), wanted: &str| {
            Error::usage(format!(
                "line {number}: {} is not {wanted}; correct the header",
                excerpt(value.as_bytes())
            ))
        };
        let radix = match kind.1.as_str() {
            "d" | "i" | "u" => Some(10),
            "x" | "X" => Some(16),
            "o" => Some(8),
            "b" => Some(2),
            "f" | "e" | "E" | "g" => None,
            _ => return Err(wrong(&kind, "one of the types d, u, i, x, o, b and f")),
        };
        Ok(Some(Self {
            radix,
            count: count.1.parse().map_err(|_| wrong(&count, "a count"))?,
            bits: (bits.1.parse().ok().filter(|bits| (1..=64).contains(bits)))
                .ok_or_else(|| wrong(&bits, "a number of bits from 1 to 64"))?,
        }))
    }
}
