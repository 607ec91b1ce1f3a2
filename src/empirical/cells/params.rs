//! Reads the keys of the cell tests, chooses their defaults, and checks them against the source.

use super::null::{self, DENSE, Regime, VERY_SPARSE};
use super::statistic::Term;
use super::{CellTest, Space, Statistic};
use crate::empirical::MOST_SAMPLES;
use crate::error::{Error, Misfit, Result};
use crate::math::limbs;
use crate::source::{Selection, Source};
use crate::spec::{Spec, number};

const MOST_REPS: u64 = 1_000_000;
/// In standard deviations: how far the uneven chances of digits may move a statistic.
const MOST_UNEVENNESS: f64 = 0.1;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Serial,
    Collision,
    EmptyCells,
    Opso,
    BirthdaySpacings,
}

fn given(spec: &Spec, key: &str, range: std::ops::RangeInclusive<u64>) -> Result<Option<u64>> {
    spec.value(key).map(|_| spec.read(key, None, |text| number::within(text, range))).transpose()
}

pub(super) fn parse(kind: Kind, spec: &Spec, source: &Source, samples: u64) -> Result<Box<CellTest>> {
    spec.choice("level2", &[("sum", ())])?;
    let decimation = given(spec, "decimate", 1..=Selection::MOST_EFFORT)?.unwrap_or(1) as u32;
    let (space, reps) = shape(kind, spec, source, samples)?;
    let most_bits = if kind == Kind::Collision { 128 } else { 64 };
    if space.checked_last_cell().is_none_or(|last| last > limbs::mask(most_bits)) {
        return Err(Error::usage(format!("d^t is more than 2^{most_bits} cells; lower d or t")));
    }
    if space.points < u64::from(space.dimension).max(2) {
        return Err(Error::unfit(
            Misfit::Samples,
            format!("{} points are too few; raise n or --samples", space.points),
        ));
    }
    if u128::from(space.outputs()) * u128::from(reps) > u128::from(MOST_SAMPLES) {
        return Err(Error::usage(format!(
            "that takes more than {} outputs; lower n or reps",
            number::compact(MOST_SAMPLES)
        )));
    }
    let statistic = statistic(kind, spec, &space)?;
    null::choose(statistic, &space, reps)?;
    check_resolution(statistic, &space, reps, source)?;
    let decimated = (decimation > 1).then(|| source.decimated(decimation)).transpose()?;
    Ok(Box::new(CellTest { id: spec.name.clone(), statistic, space, reps, decimation, decimated }))
}

/// The space and the replications. Whatever is not given follows from the rest and from `samples`.
fn shape(kind: Kind, spec: &Spec, source: &Source, samples: u64) -> Result<(Space, u64)> {
    let dropped = given(spec, "r", 0..=127)?.unwrap_or(0) as u32;
    // Digits of a range that is no power of two are uneven, so the default stays clear of its end.
    let spare = if source.output.range.is_power_of_two() { 0.0 } else { 4.0 };
    let usable_bits = (source.resolution() - spare - f64::from(dropped)).clamp(1.0, 32.0) as u32;
    let divisions = match kind {
        Kind::Opso => given(spec, "b", 1..=32)?.map(|bits| 1 << bits),
        _ => spec.value("d").map(|_| spec.read("d", None, read_divisions)).transpose()?,
    };
    let (points, reps) = (given(spec, "n", 2..=MOST_SAMPLES)?, given(spec, "reps", 1..=MOST_REPS)?);
    let overlap = kind == Kind::Opso || spec.flag("overlap")?;

    // The bits of a cell's number that suit so many points.
    let cell_bits = |points: u64| {
        let bits = libm::log2(points as f64);
        match kind {
            Kind::Serial => (bits - 7.0).min(12.0),
            Kind::Collision => (2.0 * bits - 11.0).max(bits - libm::log2(VERY_SPARSE) + 1.0),
            Kind::EmptyCells | Kind::Opso => bits - 0.5,
            Kind::BirthdaySpacings => 64.0,
        }
    };
    let drawn = samples / reps.unwrap_or(1);
    let dimension = match (given(spec, "t", 1..=128)?, divisions) {
        _ if kind == Kind::Opso => 2,
        (Some(dimension), _) => dimension as u32,
        (None, _) if kind == Kind::Serial => 2,
        (None, Some(divisions)) => {
            ((cell_bits(points.unwrap_or(drawn)) / libm::log2(divisions as f64)) as u32).max(1)
        }
        (None, None) => (cell_bits(points.unwrap_or(drawn)) as u32).div_ceil(usable_bits).max(2),
    };
    let available = drawn / if overlap { 1 } else { u64::from(dimension) };
    let divisions = divisions.unwrap_or_else(|| {
        1 << ((cell_bits(points.unwrap_or(available)) / f64::from(dimension)) as u32).clamp(1, usable_bits)
    });
    let mut space = Space {
        points: points.unwrap_or(available),
        divisions,
        dimension,
        dropped,
        overlap: overlap && dimension > 1,
    };

    let mut chosen_reps = reps.unwrap_or(1);
    if kind == Kind::BirthdaySpacings && points.is_none() && reps.is_none() {
        // The law limits reps n^3, so a large sample is split into the fewest replications that keep to it.
        let most_points = (null::most_cubed_birthdays(libm::pow(divisions as f64, dimension.into()))
            / available as f64)
            .sqrt();
        chosen_reps = ((available as f64 / most_points).ceil() as u64).clamp(1, MOST_REPS);
        space.points = available / chosen_reps;
    }
    Ok((space, chosen_reps))
}

fn read_divisions(text: &str) -> Result<u128> {
    number::up_to(text, 1 << 64)
        .ok()
        .filter(|&divisions| divisions >= 2)
        .ok_or_else(|| Error::usage(format!("'{text}' is not a number from 2 to 2^64")))
}

fn statistic(kind: Kind, spec: &Spec, space: &Space) -> Result<Statistic> {
    #[derive(Clone, Copy)]
    enum Named {
        Divergence(Option<f64>),
        Entropy,
        Count(fn(u64) -> Term),
    }
    match kind {
        Kind::Collision => return Ok(Statistic::Sum(Term::Collisions)),
        Kind::EmptyCells | Kind::Opso => return Ok(Statistic::Sum(Term::Exactly(0))),
        Kind::BirthdaySpacings => return Ok(Statistic::Spacings),
        Kind::Serial => {}
    }
    let names = [
        ("divergence", Named::Divergence(None)),
        ("pearson", Named::Divergence(Some(1.0))),
        ("likelihood", Named::Divergence(Some(0.0))),
        ("entropy", Named::Entropy),
        ("exactly", Named::Count(Term::Exactly)),
        ("at_least", Named::Count(Term::AtLeast)),
    ];
    let named = spec.choice("statistic", &names)?;
    let unused = match named {
        Named::Divergence(None) => &["b"][..],
        Named::Count(_) => &["delta", "regime"],
        _ => &["b", "delta"],
    };
    if let Some(key) = unused.iter().find(|key| spec.value(key).is_some()) {
        return Err(Error::usage(format!(
            "key '{key}' does not apply to this statistic; drop it, or change statistic"
        )));
    }
    let delta = match named {
        Named::Count(term) => {
            return Ok(Statistic::Sum(term(
                spec.read("b", None, |text| number::within(text, 0..=MOST_SAMPLES))?,
            )));
        }
        Named::Entropy => 0.0,
        Named::Divergence(Some(delta)) => delta,
        Named::Divergence(None) => spec.read("delta", Some("1"), |text| {
            text.parse()
                .ok()
                .filter(|&delta| delta > -1.0 && delta <= 8.0)
                .ok_or_else(|| Error::usage(format!("'{text}' is not a number above -1 and up to 8")))
        })?,
    };
    let fitting = if space.density() >= DENSE { Regime::Dense } else { Regime::Sparse };
    let regime =
        spec.choice("regime", &[("auto", fitting), ("dense", Regime::Dense), ("sparse", Regime::Sparse)])?;
    Ok(Statistic::Divergence { delta, regime, as_entropy: matches!(named, Named::Entropy) })
}

/// Refuses digits so fine that even an ideal source of this resolution would fail.
fn check_resolution(statistic: Statistic, space: &Space, reps: u64, source: &Source) -> Result<()> {
    let (range, divisions) = (source.output.range, space.divisions as f64);
    let finest = num_bigint::BigUint::from(space.divisions) << space.dropped;
    if finest > range.big() || libm::log2(divisions) + f64::from(space.dropped) > source.resolution() + 1e-9 {
        return Err(Error::unfit(
            Misfit::Resolution,
            format!("d 2^r is beyond the {:.1} bits of {}; lower d or r", source.resolution(), source.id),
        ));
    }
    // Each digit stands for one of two neighbouring numbers of values, and a value or two may never occur.
    let values = range.big() >> range.big().trailing_zeros().unwrap_or(0).min(space.dropped.into());
    let (share, values) = (
        u128::try_from(&values % space.divisions).unwrap_or(0) as f64 / divisions,
        u128::try_from(values).unwrap_or(u128::MAX) as f64,
    );
    let missing = if range.is_power_of_two() { 0.0 } else { 1.0 / divisions };
    let variance = (share * (1.0 - share) + missing) * (divisions / values).powi(2);
    // The chance that two points share a cell is too high by this fraction.
    let excess = libm::expm1(f64::from(space.dimension) * libm::log1p(variance));
    let pairs = (space.points as f64).powi(2) / (2.0 * space.cells());
    let shift = match statistic {
        Statistic::Spacings => 3.0 * excess * (reps as f64 * pairs * space.points as f64 / 2.0).sqrt(),
        _ => excess * (reps as f64 * pairs).sqrt(),
    };
    if shift > MOST_UNEVENNESS {
        return Err(Error::unfit(
            Misfit::Resolution,
            format!(
                "d is too near the {:.1} bits of {} for so many points: uneven digits alone would move the statistic by \
             {shift:.2} standard deviations; lower d, r or n, or choose a d that divides the range",
                source.resolution(),
                source.id
            ),
        ));
    }
    Ok(())
}
