//! How the values of an input stand for outputs.

use super::variates::Variates;
use crate::error::Error;
use crate::math::modular::Modulus;
use crate::source::Output;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Value {
    Integer(i128),
    Real(f64),
}

impl Value {
    pub fn real(self) -> f64 {
        match self {
            Self::Integer(integer) => integer as f64,
            Self::Real(real) => real,
        }
    }
}

impl std::fmt::Display for Value {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match *self {
            Self::Integer(integer) => write!(f, "{integer}"),
            Self::Real(real) if real != 0.0 && !(1e-9..1e18).contains(&real.abs()) => write!(f, "{real:e}"),
            Self::Real(real) => write!(f, "{real}"),
        }
    }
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
    Variates(Variates),
}

/// Reals from `low` up to `high`, in equal divisions.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Grid {
    pub low: f64,
    pub high: f64,
    /// Whether `high` itself may occur. It then counts as `low`, with which it shares a rounding interval.
    pub closed: bool,
    /// The number of outputs. It is one more than `steps` where `high` is a value in its own right.
    pub divisions: u64,
    /// How many divisions lie between `low` and `high`.
    pub steps: f64,
    /// How far below a division's start its value may have been printed, in divisions.
    pub slack: f64,
    /// Whether the values are numerals for single-precision numbers.
    pub single: bool,
}

impl Grid {
    pub fn fraction(&self, real: f64) -> f64 {
        (if self.single { f64::from(real as f32) } else { real } - self.low) / (self.high - self.low)
    }

    #[inline(always)]
    pub fn output(&self, real: f64) -> Option<u64> {
        let output = (self.fraction(real) * self.steps + self.slack) as u64;
        (real >= self.low && (real < self.high || (self.closed && real == self.high)))
            .then_some(if output < self.divisions { output } else { 0 })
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
            Self::Variates(variates) => variates.divisions - 1,
        };
        Output::below(Modulus { largest: largest.into() })
    }

    /// The output for the value at `position`, or `None` if the value is not one of the scheme's.
    #[inline(always)]
    pub fn apply(&self, value: Value, position: u64) -> Option<u64> {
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
            (Self::Reals(grid), Value::Real(real)) => grid.output(real),
            (Self::Variates(variates), value) => variates.output(value.real(), position),
            _ => None,
        }
    }

    /// Why [`Self::apply`] refuses `value`, which the input gives as `written`.
    pub fn refusal(&self, value: Value, written: &str) -> Error {
        Error::usage(match (*self, value) {
            (_, Value::Real(real)) if !real.is_finite() => {
                format!("{written} is not a finite number; correct the generator, or remove the value")
            }
            (Self::Variates(Variates { law, .. }), _) => format!(
                "{written} cannot occur under {law}, whose values are {}; correct the generator, or --distribution",
                law.describe_support()
            ),
            (Self::Reals(Grid { low, high, closed: false, .. }), Value::Real(real)) if real == high => {
                format!(
                    "{written} is out of range [{low}, {high}); if it was rounded up, give --range {low}..{high}"
                )
            }
            (Self::Reals(Grid { low, high, .. }), _) => format!(
                "{written} is out of range {low}..{high}; declare the true one with --range, or give \
                 --distribution if the values are not uniform"
            ),
            (_, Value::Real(_)) => {
                format!(
                    "{written} is not a whole number, as the others are; if all are reals, give --format u01"
                )
            }
            (Self::Integers { least: 0, .. }, Value::Integer(0..)) => format!(
                "{written} is out of range for {self}; declare the true one with --bits or --range, or give \
                 --align high if the values are scaled to whole words"
            ),
            _ => format!("{written} is out of range for {self}; declare the true one with --bits or --range"),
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
            Self::Variates(Variates { law, .. }) => {
                write!(f, "{law}, mapped to {} uniform bits", (10.0 * bits).round() / 10.0)
            }
        }
    }
}
