//! What the user declared of an input's values.

use num_traits::ToPrimitive;

use super::Input;
use super::law::Law;
use crate::error::{Error, Result};
use crate::spec::{canonical, number};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Align {
    Low,
    High,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Declared {
    pub bits: Option<u32>,
    /// Its two ends as written, since what they may be depends on the values.
    pub range: Option<(String, String)>,
    pub align: Option<Align>,
    pub law: Option<Law>,
}

impl Declared {
    pub fn of(input: &Input) -> Result<Self> {
        let bits =
            input.options.bits.map(|bits| number::check(bits, 1..=64).map_err(|error| error.about("bits")));
        let range = input.options.range.as_ref().map(|text| match text.split_once("..") {
            Some((low, high)) => Ok((low.trim().to_owned(), high.trim_start_matches('=').trim().to_owned())),
            None => Err(Error::usage(format!("range: '{text}' has no two ends; write it like 0..9"))),
        });
        let align = input.options.align.as_ref().map(|text| match canonical(text).as_str() {
            "low" => Ok(Align::Low),
            "high" => Ok(Align::High),
            _ => Err(Error::usage(format!("align: '{text}' is unknown; give low or high"))),
        });
        if align.is_some() && bits.is_none() && range.is_none() {
            return Err(Error::usage("--align places the declared values; add --bits or --range"));
        }
        let law = input.options.distribution.as_deref().map(Law::parse).transpose();
        let law = law.map_err(|error| error.about("distribution"))?;
        if law.is_some() && range.is_some() {
            return Err(Error::usage("--distribution implies the range of the values; drop --range"));
        }
        let bits = bits.transpose()?.map(|bits| bits as u32);
        Ok(Self { bits, range: range.transpose()?, align: align.transpose()?, law })
    }

    /// Whether the user has left the meaning of the values to be guessed.
    pub fn is_empty(&self) -> bool {
        self.bits.is_none() && self.range.is_none() && self.law.is_none()
    }

    /// The least integer, and how far above it the greatest is.
    pub fn integers(&self) -> Result<Option<(i128, u64)>> {
        let (low, high) = match (self.bits, &self.range) {
            (None, None) => return Ok(None),
            (Some(bits), None) => return Ok(Some((0, u64::MAX >> (64 - bits)))),
            (Some(_), Some(_)) => {
                return Err(Error::usage("for integers, --bits and --range say the same thing; give one"));
            }
            (None, Some(ends)) => ends,
        };
        let end = |text| number::integer(text).map_err(|error| error.about("range"));
        let (least, greatest) = (end(low)?, end(high)?);
        let largest = (greatest - &least).to_u64().filter(|&largest| largest > 0);
        match least.to_i128().filter(|least| least.unsigned_abs() >> 64 == 0).zip(largest) {
            None => Err(Error::usage(format!(
                "range: {low}..{high} must hold from 2 to 2^64 integers, start within 64 bits, and rise"
            ))),
            range => Ok(range),
        }
    }

    pub fn reals(&self) -> Result<Option<(f64, f64)>> {
        let Some((low, high)) = &self.range else { return Ok(None) };
        let end = |text: &str| text.parse::<f64>().ok().or_else(|| number::integer(text).ok()?.to_f64());
        match end(low).zip(end(high)) {
            Some((low, high)) if low < high && (high - low).is_normal() => Ok(Some((low, high))),
            _ => Err(Error::usage(format!("range: {low}..{high} is no interval; write it like -1..1"))),
        }
    }
}
