//! Periods, and what they rest on.

use std::fmt::{self, Formatter};

use num_bigint::BigUint;
use serde_json::{Value, json};

use super::numbers::{abridged, listed, multipliers, strings};
use super::{Findings, line};
use crate::theory::magnitude::log10;
use crate::theory::period::{Component, Cycle, Length, Period, Register};

/// A polynomial with more terms is described in text, not listed.
const MOST_TERMS: usize = 12;

fn powers(register: &Register) -> Vec<u64> {
    (0..register.polynomial.bits()).rev().filter(|&power| register.polynomial.bit(power)).collect()
}

fn length_json(length: &Length) -> Value {
    json!({
        "period": length.exact().map(ToString::to_string),
        "log2_period": length.exact().map(log2),
        "period_divides": length.multiple().map(ToString::to_string),
        "depends_on_state": matches!(length, Length::DependsOnState(_)),
    })
}

fn component_json(component: &Component, cycle: &Cycle) -> Value {
    let mut object = length_json(&cycle.length);
    object["greatest_possible"] = cycle.greatest.as_ref().map(ToString::to_string).into();
    object["full_period"] = cycle.is_full().into();
    let condition =
        |&(condition, holds): &(&str, Option<bool>)| json!({ "condition": condition, "holds": holds });
    object["conditions"] = cycle.conditions.iter().map(condition).collect();
    match component {
        Component::Congruential(congruential) => {
            object["modulus"] = congruential.recurrence.modulus.to_string().into();
            object["multipliers"] = strings(&congruential.recurrence.multipliers);
            object["increment"] = congruential.increment.to_string().into();
        }
        Component::Binary(register) => {
            object["polynomial"] = powers(register).into();
            object["steps_per_output"] = register.steps_per_output.into();
        }
    }
    object
}

fn log2(value: &BigUint) -> f64 {
    log10(value) * std::f64::consts::LOG2_10
}

fn sized(value: &BigUint) -> String {
    match value.bits() {
        ..=16 => value.to_string(),
        bits if value.count_ones() == 1 => format!("{} = 2^{}", abridged(value), bits - 1),
        bits if value.count_ones() == bits => format!("{} = 2^{bits}-1", abridged(value)),
        _ => format!("{}, about 2^{:.1}", abridged(value), log2(value)),
    }
}

fn length_text(length: &Length) -> String {
    match length {
        Length::Exact(period) => sized(period),
        Length::DependsOnState(longest) => {
            format!("depends on the state, and divides the longest, {}", sized(longest))
        }
        Length::Divides(multiple) => format!("not established; it divides {}", sized(multiple)),
        Length::Unknown => "not established".to_owned(),
    }
}

fn description(component: &Component) -> String {
    match component {
        Component::Congruential(congruential) => {
            let recurrence = &congruential.recurrence;
            let shape = format!(
                "modulus {}, multipliers {}",
                abridged(&recurrence.modulus),
                multipliers(&recurrence.multipliers)
            );
            match congruential.lcg() {
                Some(lcg) => format!(
                    "{shape}, increment {}, from x = {}",
                    abridged(&lcg.increment),
                    abridged(&congruential.start())
                ),
                None => shape,
            }
        }
        Component::Binary(register) => {
            let shape = match powers(register) {
                powers if powers.len() <= MOST_TERMS => format!("the powers {}", listed(&powers)),
                powers => format!("degree {} and {} terms", register.degree(), powers.len()),
            };
            format!("a polynomial over GF(2) with {shape}; steps per output: {}", register.steps_per_output)
        }
    }
}

fn yes_or_no(holds: Option<bool>) -> &'static str {
    holds.map_or("unknown", |holds| if holds { "yes" } else { "no" })
}

impl Period {
    /// Whether every component has the greatest period of its kind.
    fn is_full(&self) -> Option<bool> {
        let each: Vec<Option<bool>> = self.components.iter().map(|(_, cycle)| cycle.is_full()).collect();
        if each.contains(&Some(false)) { Some(false) } else { (!each.contains(&None)).then_some(true) }
    }
}

impl Findings for Period {
    fn is_established(&self) -> bool {
        self.length.is_established()
    }

    fn json(&self) -> Value {
        let mut object = length_json(&self.length);
        object["full_period"] = self.is_full().into();
        object["components"] =
            self.components.iter().map(|(component, cycle)| component_json(component, cycle)).collect();
        object["unfactored"] = strings(&self.unfactored);
        object["probable_primes"] = self.probable_primes.into();
        object
    }

    fn write_text(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for (component, cycle) in &self.components {
            line(f, "component", description(component))?;
            for &(condition, holds) in &cycle.conditions {
                line(f, &format!("  {}", yes_or_no(holds)), condition)?;
            }
            line(f, "  period", length_text(&cycle.length))?;
            match &cycle.greatest {
                Some(greatest) if cycle.is_full() != Some(true) => {
                    line(
                        f,
                        "  full",
                        format_args!("{}; that would be {}", yes_or_no(cycle.is_full()), sized(greatest)),
                    )?;
                }
                _ => line(f, "  full", yes_or_no(cycle.is_full()))?,
            }
            writeln!(f)?;
        }
        line(f, "period", length_text(&self.length))?;
        if self.probable_primes > 0 {
            let count = self.probable_primes;
            line(
                f,
                "primes",
                format_args!("{count} above 2^64 passed the Baillie-PSW test, which is not a proof"),
            )?;
        }
        if !self.is_established() && !self.unfactored.is_empty() {
            self.unfactored.iter().try_for_each(|number| line(f, "unfactored", abridged(number)))?;
            line(f, "", "raise --time-limit, or give known factors with --factors")?;
        }
        Ok(())
    }
}
