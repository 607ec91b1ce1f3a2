//! Views: the bits of a source's outputs, cut into other words.
//!
//! The outputs are laid end to end as one string of bits, which a view cuts into words of another
//! width. It may then keep only the low bits of each such word, and pack those into words of 32 bits.

mod cursor;
mod packing;

use std::sync::Arc;

pub(super) use cursor::ViewCursor;
pub(crate) use packing::Packing;

use super::modifiers::Modifiers;
use super::root::{Root, Supply};
use super::{Source, Storage};
use crate::error::{Error, Misfit, Result};
use crate::spec::canonical;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Width {
    #[default]
    Declared,
    Halves,
    Pairs,
    Bits(u32),
}

const WIDTHS: [(&str, Width); 8] = [
    ("words", Width::Declared),
    ("halves", Width::Halves),
    ("pairs", Width::Pairs),
    ("bits", Width::Bits(1)),
    ("bytes", Width::Bits(8)),
    ("u16", Width::Bits(16)),
    ("u32", Width::Bits(32)),
    ("u64", Width::Bits(64)),
];
const LOW_BITS: [(&str, u32); 3] = [("low1", 1), ("low4", 4), ("low8", 8)];

/// A view as the key `view` names it. The default is the declared words.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct View {
    width: Width,
    low: Option<u32>,
}

impl View {
    pub const BYTES: Self = Self { width: Width::Bits(8), low: None };
    pub const U16: Self = Self { width: Width::Bits(16), low: None };
    pub const U32: Self = Self { width: Width::Bits(32), low: None };

    pub const KEY: (&str, &str) = (
        "view",
        "reads the same bits as other words: halves, pairs, bits, bytes, u16, u32 or u64; or packs the \
         low bits of each word: low1, low4 or low8; or both, as in u64/low1",
    );

    pub fn parse(text: &str) -> Result<Self> {
        let text = canonical(text);
        let width = |name: &str| WIDTHS.iter().find(|width| width.0 == name).map(|width| width.1);
        let low = |name: &str| LOW_BITS.iter().find(|low| low.0 == name).map(|low| low.1);
        let view = match text.split_once('/') {
            Some((first, second)) => {
                width(first).zip(low(second)).map(|(width, low)| Self { width, low: Some(low) })
            }
            None => (width(&text).map(|width| Self { width, low: None }))
                .or(low(&text).map(|low| Self { width: Width::Declared, low: Some(low) })),
        };
        view.ok_or_else(|| {
            Error::usage(format!(
                "'{text}' is unknown; give words, halves, pairs, bits, bytes, u16, u32, u64, low1, low4 or \
                 low8, or a width and low bits as in u64/low1"
            ))
        })
    }

    /// Cuts wider outputs into words of 32 bits, so that a test whose digits have at most 32 sees all their bits.
    pub fn of_at_most_32_bits(source: &Source) -> Self {
        if source.whole_bits() > Some(32) { Self::U32 } else { Self::default() }
    }

    /// The smallest units in which `source` is stored: bits, bytes, or else its outputs. Something that
    /// damages a capture, such as a restart, can begin at any of them.
    pub fn of_stored_units(source: &Source) -> Self {
        let width = match source.whole_bits() {
            Some(_) if source.storage.is_bit_string => Width::Bits(1),
            Some(bits) if bits % 8 == 0 => Width::Bits(8),
            _ => Width::Declared,
        };
        Self { width, low: None }
    }

    /// How it cuts the outputs of `source`, or `None` if it leaves them as they are.
    pub fn on(self, source: &Source) -> Result<Option<Packing>> {
        if self == Self::default() {
            return Ok(None);
        }
        let unfit = |need: &str| Error::unfit(Misfit::Resolution, format!("view={self} needs {need}"));
        let input_bits = source.whole_bits().ok_or_else(|| {
            unfit("outputs of up to 64 bits whose range is a power of two; reach the low bits with r=-K")
        })?;
        let word_bits = match self.width {
            Width::Declared => input_bits,
            Width::Halves if input_bits % 2 == 0 => input_bits / 2,
            Width::Halves => return Err(unfit("outputs with an even number of bits; choose another view")),
            Width::Pairs if input_bits <= 32 => 2 * input_bits,
            Width::Pairs => return Err(unfit("outputs of up to 32 bits; choose another view")),
            Width::Bits(bits) => bits,
        };
        if self.low.is_some_and(|low| low >= word_bits) {
            return Err(unfit("wider words than these; give view=u32 to pack all their bits"));
        }
        let packing = Packing { input_bits, word_bits, low: self.low, high_first: source.storage.high_first };
        Ok((word_bits != input_bits || self.low.is_some()).then_some(packing))
    }
}

impl std::fmt::Display for View {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (width, _) = WIDTHS.iter().find(|width| width.1 == self.width).expect("every width has a name");
        match self.low {
            None => f.write_str(width),
            Some(low) if self.width == Width::Declared => write!(f, "low{low}"),
            Some(low) => write!(f, "{width}/low{low}"),
        }
    }
}

impl Source {
    /// The bits of an output, if it has up to 64 and all of them vary freely.
    pub fn whole_bits(&self) -> Option<u32> {
        let bits = self.output.range.log2().round();
        (self.output.range.is_power_of_two() && bits <= 64.0 && self.resolution() >= bits)
            .then_some(bits as u32)
    }

    /// The words of a view, as a source of their own. Only this source knows where they end.
    pub fn viewed(&self, packing: Packing) -> Self {
        let period = packing.period(&self.period);
        let supply = Supply::Viewed(Arc::new(self.clone()), packing);
        let root = Root { period, ..Root::of(supply, packing.output()) };
        Self { storage: Storage::default(), ..Self::over(self.id.clone(), root, Modifiers::default()) }
    }
}

#[cfg(test)]
mod tests;
