//! Numbers of any size, for people and for JSON.

use std::fmt::Display;

use num_bigint::BigUint;
use num_traits::{ToPrimitive, Zero};
use serde_json::Value;

use crate::report::figures::significant;

/// Longer integers are cut short in text; the JSON has them whole.
const MOST_DIGITS: usize = 60;

/// A positive number to `digits` digits, from its logarithm, since a double may not hold it.
pub(super) fn from_log10(log10: f64, digits: i32) -> String {
    // The logarithm of a number that rounds up to a power of ten is taken as whole.
    let exponent = (log10 - libm::log10(1.0 - 0.5 * libm::exp10(f64::from(-digits)))).floor();
    let mantissa = libm::exp10(log10 - exponent).max(1.0);
    if (-3.0..f64::from(digits)).contains(&exponent) {
        significant(mantissa * libm::exp10(exponent), digits)
    } else {
        format!("{}e{exponent}", significant(mantissa, digits))
    }
}

pub(super) fn abridged(value: &impl Display) -> String {
    let digits = value.to_string();
    match digits.len() {
        0..=MOST_DIGITS => digits,
        length => {
            let count = digits.trim_start_matches('-').len();
            format!("{}...{} ({count} digits)", &digits[..12], &digits[length - 12..])
        }
    }
}

pub(super) fn listed(values: &[impl Display]) -> String {
    values.iter().map(abridged).collect::<Vec<_>>().join(",")
}

/// A long list that is mostly zeros names the others by their lags.
pub(super) fn multipliers(values: &[BigUint]) -> String {
    let named =
        (1..).zip(values).filter(|(_, a)| !a.is_zero()).map(|(lag, a)| format!("a{lag} = {}", abridged(a)));
    let named: Vec<String> = named.collect();
    if values.len() > 4 * named.len() { named.join(", ") } else { listed(values) }
}

pub(super) fn strings<T: Display>(values: impl IntoIterator<Item = T>) -> Value {
    values.into_iter().map(|value| value.to_string()).collect()
}

/// A JSON number if a double holds it exactly, and otherwise a decimal string.
pub(super) fn whole(value: &BigUint) -> Value {
    value.to_u64().filter(|&small| small <= 1 << 53).map_or_else(|| value.to_string().into(), Value::from)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn logarithms_print_as_their_numbers() {
        let shown =
            [0.0, -1e-9, 9.803_f64.log10(), -0.5, -4.0, -400.5, 7.0 - 1e-9].map(|log10| from_log10(log10, 3));
        assert_eq!(shown, ["1.00", "1.00", "9.80", "0.316", "1.00e-4", "3.16e-401", "1.00e7"]);
    }
}
