//! How the values of an input stand for outputs, and what the user declared of them.

use num_traits::ToPrimitive;

use super::Input;
use crate::error::{Error, Result};
use crate::math::modular::Modulus;
use crate::source::Output;
use crate::spec::{canonical, number};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Value {
    Integer(i128),
    Real(f64),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Scheme {
    /// The output is the value less `least`.
    Integers {
        least: i128,
        largest: u64,
    },
    /// The output is the value's two's complement.
    Signed {
        bits: u32,
    },
    /// The value is floor(2^width u).
    Leading {
        width: u32,
        largest: u64,
    },
    Reals(Grid),
}

/// Reals from `low` up to `high`, in equal divisions.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Grid {
    pub low: f64,
    pub high: f64,
    /// Whether `high` itself may occur. It then counts as `low`, with which it shares a rounding interval.
    pub closed: bool,
    pub divisions: u64,
    /// How far below a division's start its value may have been printed, in divisions.
    pub slack: f64,
    /// Whether the values are the shortest numerals of single-precision numbers.
    pub single: bool,
}

impl Grid {
    pub fn fraction(&self, real: f64) -> f64 {
        (if self.single { f64::from(real as f32) } else { real } - self.low) / (self.high - self.low)
    }
}

impl Scheme {
    pub fn of_bits(bits: u32) -> Self {
        Self::Integers { least: 0, largest: u64::MAX >> (64 - bits) }
    }

    /// The integer that output 0 stands for, if the outputs count up from one.
    pub fn least(&self) -> Option<i128> {
        if let Self::Integers { least, .. } = *self { Some(least) } else { None }
    }

    pub fn output(&self) -> Output {
        let largest = match *self {
            Self::Integers { largest, .. } | Self::Leading { largest, .. } => largest,
            Self::Signed { bits } => u64::MAX >> (64 - bits),
            Self::Reals(grid) => grid.divisions - 1,
        };
        Output::below(Modulus { largest: largest.into() })
    }

    /// `None` if the value is not one of the scheme's.
    #[inline(always)]
    pub fn apply(&self, value: Value) -> Option<u64> {
        match (*self, value) {
            (Self::Integers { least, largest }, Value::Integer(value)) => {
                u64::try_from(value.checked_sub(least)?).ok().filter(|&output| output <= largest)
            }
            (Self::Signed { bits }, Value::Integer(value)) => {
                matches!(value >> (bits - 1), -1 | 0).then_some(value as u64 & u64::MAX >> (64 - bits))
            }
            // The last output whose word is no larger. That undoes the scaling exactly.
            (Self::Leading { width, largest }, Value::Integer(value)) => (value >> width == 0)
                .then(|| ((value as u128 * (u128::from(largest) + 1) + u128::from(largest)) >> width) as u64),
            (Self::Reals(grid), Value::Real(real)) => {
                let output = (grid.fraction(real) * grid.divisions as f64 + grid.slack) as u64;
                (real >= grid.low && (real < grid.high || (grid.closed && real == grid.high)))
                    .then_some(if output < grid.divisions { output } else { 0 })
            }
            _ => None,
        }
    }

    /// Why [`Self::apply`] refuses `value`.
    pub fn refusal(&self, value: Value) -> Error {
        Error::usage(match (*self, value) {
            (_, Value::Real(real)) if !real.is_finite() => {
                format!("{real} is not a finite number; correct the generator, or remove the value")
            }
            (Self::Reals(Grid { low, high, closed: false, .. }), Value::Real(real)) if real == high => {
                format!(
                    "{real} is out of range [{low}, {high}); if it was rounded up, give --range {low}..{high}"
                )
            }
            (Self::Reals(Grid { low, high, .. }), Value::Real(real)) => {
                format!("{real} is out of range {low}..{high}; declare the true one with --range")
            }
            (_, Value::Real(real)) => {
                format!(
                    "{real} is not a whole number, as the others are; if all are reals, give --format u01"
                )
            }
            (Self::Integers { least: 0, .. }, Value::Integer(value @ 0..)) => format!(
                "{value} is out of range for {self}; declare the true one with --bits or --range, or give \
                 --align high if the values are scaled to whole words"
            ),
            (_, Value::Integer(value)) => {
                format!("{value} is out of range for {self}; declare the true one with --bits or --range")
            }
        })
    }
}

impl std::fmt::Display for Scheme {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (range, bits) = (self.output().range, self.output().native_bits());
        match *self {
            Self::Integers { least: 0, .. } if range.is_power_of_two() => {
                write!(f, "integers of {bits} bits")
            }
            Self::Integers { least, largest } => {
                write!(f, "integers {least}..{}", least + i128::from(largest))
            }
            Self::Signed { bits } => write!(f, "signed integers of {bits} bits"),
            Self::Leading { .. } if range.is_power_of_two() => write!(f, "the leading {bits} bits"),
            Self::Leading { width, largest } => write!(f, "integers 0..{largest}, scaled to {width} bits"),
            Self::Reals(Grid { low, high, .. }) => {
                write!(f, "reals {low}..{high} of {} bits", (10.0 * bits).round() / 10.0)
            }
        }
    }
}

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
        let bits = bits.transpose()?.map(|bits| bits as u32);
        Ok(Self { bits, range: range.transpose()?, align: align.transpose()? })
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
