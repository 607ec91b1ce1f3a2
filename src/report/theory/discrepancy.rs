//! Discrepancy and serial correlation.

use std::fmt::{self, Formatter};

use num_bigint::{BigUint, Sign};
use serde_json::{Value, json};

use super::numbers::{abridged, from_log10, listed, whole};
use super::{Findings, line};
use crate::theory::discrepancy::{Discrepancy, Exact, GREATEST_EXACT_MODULUS};
use crate::theory::magnitude::{Fraction, log10, ratio};

/// More partial quotients than this are left to the JSON.
const MOST_QUOTIENTS: usize = 40;

fn signed(fraction: &Fraction) -> String {
    match fraction.numerator.sign() {
        Sign::Minus => format!("-{}", from_log10(fraction.log10(), 5)),
        Sign::NoSign => "0".to_owned(),
        Sign::Plus => from_log10(fraction.log10(), 5),
    }
}

impl Discrepancy {
    fn found(&self) -> Option<Exact> {
        self.exact.and_then(Result::ok)
    }
}

impl Findings for Discrepancy {
    fn is_established(&self) -> bool {
        !matches!(self.exact, Some(Err(_)))
    }

    fn json(&self) -> Value {
        let (lcg, found) = (&self.lcg, self.found());
        let share = |times_m2: &BigUint| ratio(times_m2, &lcg.modulus.pow(2));
        json!({
            "modulus": lcg.modulus.to_string(),
            "multiplier": lcg.multiplier.to_string(),
            "increment": lcg.increment.to_string(),
            "partial_quotients": self.partial_quotients.iter().map(whole).collect::<Value>(),
            "star": found.map(|exact| share(&exact.star.into())),
            "star_times_m2": found.map(|exact| exact.star),
            "extreme": found.map(|exact| share(&exact.extreme.into())),
            "extreme_times_m2": found.map(|exact| exact.extreme),
            "lower_bound": share(&self.lower_bound),
            "lower_bound_times_m2": self.lower_bound.to_string(),
            "upper_bound": share(&self.upper_bound),
            "upper_bound_times_m2": self.upper_bound.to_string(),
            "serial_correlation": self.correlation.value(),
            "serial_correlation_bound": self.correlation_bound.value(),
            "log10_serial_correlation_bound": self.correlation_bound.log10(),
        })
    }

    fn write_text(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (lcg, quotients) = (&self.lcg, &self.partial_quotients);
        let share = |log10_times_m2: f64| from_log10(log10_times_m2 - 2.0 * log10(&lcg.modulus), 5);
        let [m, a, c] = [&lcg.modulus, &lcg.multiplier, &lcg.increment].map(abridged);
        line(
            f,
            "points",
            format_args!("(x, a x + c mod m) / m for every x, with m = {m}, a = {a}, c = {c}"),
        )?;
        let more = if quotients.len() > MOST_QUOTIENTS { ",..." } else { "" };
        line(
            f,
            "a / m",
            format_args!("[0; {}{more}]", listed(&quotients[..quotients.len().min(MOST_QUOTIENTS)])),
        )?;
        let (lower, upper) = (log10(&self.lower_bound), log10(&self.upper_bound));
        if let Some(Exact { star, extreme }) = self.found() {
            for (label, times_m2) in [("star", star), ("extreme", extreme)] {
                line(
                    f,
                    label,
                    format_args!("{}, exactly {times_m2} / m^2", share(libm::log10(times_m2 as f64))),
                )?;
            }
            line(
                f,
                "bounds",
                format_args!("{} to {}, on the extreme discrepancy", share(lower), share(upper)),
            )?;
        } else {
            line(f, "star", format_args!("from {} to {}", share(lower - libm::log10(4.0)), share(upper)))?;
            line(f, "extreme", format_args!("from {} to {}", share(lower), share(upper)))?;
            if self.exact.is_none() {
                line(
                    f,
                    "",
                    format_args!("(exact values need a modulus of at most {GREATEST_EXACT_MODULUS})"),
                )?;
            }
        }
        let [correlation, bound] = [&self.correlation, &self.correlation_bound].map(signed);
        line(f, "correlation", format_args!("{correlation}; its magnitude is at most {bound} for any c"))
    }
}
