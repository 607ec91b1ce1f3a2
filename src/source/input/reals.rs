//! Chooses the scheme of an input of reals: how finely its values really divide their range.

use super::scheme::{Declared, Grid, Scheme};
use crate::error::{Error, Result};

const DOUBLE_BITS: u32 = 53;
const SINGLE_BITS: u32 = 24;
/// Values on a coarser binary grid than this are more likely a defect than a design.
const FEWEST_DETECTED_BITS: u32 = 15;
/// With a slack of at most a quarter, so many values lie on a grid by accident with a chance of 2^-64.
const FEWEST_TO_DETECT: usize = 64;

/// How the reals are written.
#[derive(Clone, Copy)]
pub(super) enum Precision {
    Single,
    Double,
    /// With at most so many significant decimal digits.
    Digits(u32),
}

pub(super) fn scheme(
    head: &[f64],
    precision: Precision,
    declared: &Declared,
    remarks: &mut Vec<String>,
) -> Result<Scheme> {
    if declared.align.is_some() {
        return Err(Error::usage("--align is for integers, and these are reals; drop it"));
    }
    let range = declared.reals()?;
    let (low, high) = range.unwrap_or((0.0, 1.0));
    let is_shortest_single = |&real: &f64| (real as f32).to_string().parse() == Ok(real);
    let single = matches!(precision, Precision::Digits(8 | 9))
        && head.len() >= FEWEST_TO_DETECT
        && head.iter().all(is_shortest_single);

    // The finest steps that the notation keeps throughout the range, and its error as a fraction of the range.
    let magnitude = low.abs().max(high.abs());
    let binary =
        |bits: u32| libm::exp2((f64::from(bits) + libm::log2((high - low) / magnitude).min(0.0)).floor());
    let (finest, error) = match precision {
        Precision::Digits(digits) if !single => {
            let steps =
                ((high - low) * libm::exp10(f64::from(digits) - libm::log10(magnitude).ceil())).round();
            (steps.min(binary(DOUBLE_BITS)), 0.5 / steps)
        }
        Precision::Double => (binary(DOUBLE_BITS), 0.0),
        _ => (binary(SINGLE_BITS), 0.0),
    };
    let grid = |divisions: f64| Grid {
        low,
        high,
        closed: range.is_some(),
        divisions: (divisions as u64).max(2),
        slack: (error * divisions).min(0.5),
        single,
    };
    let holds_head = |grid: &Grid| {
        let is_on_grid = |&real: &f64| {
            let place = grid.fraction(real) * grid.divisions as f64;
            (place - place.round()).abs() <= 1.01 * grid.slack
        };
        // Values that are out of range get their own message.
        grid.slack <= 0.25 && head.iter().filter(|real| (low..high).contains(real)).all(is_on_grid)
    };

    if let Some(bits) = declared.bits {
        let divisions = libm::exp2(bits.into());
        if divisions > finest && head.len() >= FEWEST_TO_DETECT {
            let most = libm::log2(finest).floor();
            return Err(Error::usage(format!(
                "its reals are written with only {most} bits; give --bits {most} or fewer, or write more digits"
            )));
        }
        return Ok(Scheme::Reals(grid(divisions.min(binary(DOUBLE_BITS)))));
    }
    let coarser = (FEWEST_DETECTED_BITS..DOUBLE_BITS).map(|bits| libm::exp2(bits.into()));
    let detected = coarser.take_while(|&divisions| divisions < finest).map(grid).find(holds_head);
    let detected = detected.filter(|_| head.len() >= FEWEST_TO_DETECT);
    let scheme = Scheme::Reals(detected.unwrap_or(grid(finest)));
    if detected.is_some() || (matches!(precision, Precision::Digits(_)) && finest < binary(DOUBLE_BITS)) {
        remarks.push(format!("taken for {scheme}, as its first values are no finer; --bits says otherwise"));
    }
    Ok(scheme)
}
