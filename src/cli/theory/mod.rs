//! The subcommands of the theoretical tests.

mod args;
mod progress;
mod subject;
mod values;

use num_bigint::BigUint;
use num_traits::Zero;

pub(super) use args::Command;

use super::reports::{ReportArgs, own_command};
use super::{Status, console};
use crate::error::{Error, Result};
use crate::progress::Watch;
use crate::report::theory::{Answer, Cells, Findings, NotEstablished};
use crate::report::{Page, Saved};
use crate::source::Start;
use crate::theory::discrepancy::Discrepancy;
use crate::theory::period::{Component, Effort, FullPeriod, Period, Register};
use crate::theory::spectral::{Candidates, Comparison, Projections, Search, Spectral};
use crate::theory::{HIGHEST_DIMENSION, Recurrence, Target};
use args::{
    CommonArgs, CompareArgs, DiscrepancyArgs, EffortArgs, EquidistArgs, PeriodArgs, ProjectionArgs,
    SearchArgs, SpectralArgs,
};
use progress::Progress;

const DEFAULT_TOP: u64 = 10;
/// The most rows in a table of cells.
const MOST_PARTITIONS: usize = 100_000;

pub(super) fn run(command: Command) -> Result<Status> {
    let &CommonArgs { json, threads } = match &command {
        Command::Spectral(SpectralArgs { common, .. })
        | Command::Compare(CompareArgs { common, .. })
        | Command::Search(SearchArgs { common, .. })
        | Command::Equidist(EquidistArgs { common, .. })
        | Command::Discrepancy(DiscrepancyArgs { common, .. })
        | Command::Period(PeriodArgs { common, .. }) => common,
    };
    if let Some(threads) = threads {
        let started = rayon::ThreadPoolBuilder::new().num_threads(threads as usize).build_global();
        started.map_err(|error| {
            Error::usage(format!("cannot start {threads} threads ({error}); ask for fewer"))
        })?;
    }

    let report =
        if let Command::Spectral(args) = &command { args.report.clone() } else { ReportArgs::default() };
    report.check([])?;

    let answer =
        Answer { command: report.is_wanted().then(own_command), ..answer(command, &Progress::new())? };
    answer.notes.iter().for_each(|note| console::tell("note", note));
    let printed = console::print(&if json { answer.to_json() + "\n" } else { answer.to_string() });
    if report.is_wanted() {
        let saved = Saved::parse(answer.to_json().as_bytes())?;
        report.write(|| (Page::of_saved(&[saved]), Some(answer.to_json())))?;
    }
    printed?;
    Ok(if answer.findings.is_established() { Status::NoFailure } else { Status::NoVerdict })
}

pub(super) fn answer(command: Command, watch: &dyn Watch) -> Result<Answer> {
    let mut notes = Vec::new();
    let (subjects, findings) = match command {
        Command::Spectral(args) => spectral(args, watch, &mut notes),
        Command::Compare(args) => compare(args, watch, &mut notes),
        Command::Search(args) => search(args, watch, &mut notes),
        Command::Equidist(args) => equidist(args, watch, &mut notes),
        Command::Discrepancy(args) => discrepancy(args, watch, &mut notes),
        Command::Period(args) => period(args, watch, &mut notes),
    }?;
    let interrupted = watch.must_stop() && !findings.is_established();
    Ok(Answer { subjects, findings, notes, interrupted, command: None })
}

/// What was analysed, and what was found.
type Analysed = Result<(Vec<Target>, Box<dyn Findings>)>;

impl From<EffortArgs> for Effort {
    fn from(args: EffortArgs) -> Self {
        Self { time_limit: args.time_limit, hints: args.factors.unwrap_or_default() }
    }
}

fn spectral(args: SpectralArgs, watch: &dyn Watch, notes: &mut Vec<String>) -> Analysed {
    let subject = args.subject.resolve()?;
    let recurrence = subject.lattice(notes)?;
    let ProjectionArgs { dims, indices } = args.projections;
    let projections = subject.projections(&recurrence, dims, indices, notes)?;
    Ok((vec![subject], Box::new(Spectral::run(recurrence, projections, args.beyer, watch)?)))
}

fn compare(args: CompareArgs, watch: &dyn Watch, notes: &mut Vec<String>) -> Analysed {
    let first = args.subject.resolve()?;
    let first_lattice = first.lattice(notes)?;
    let second = match args.with {
        Some(spec) => subject::generator(&spec, &Start::Default)?,
        None => {
            let modulus = args.with_modulus.unwrap_or_else(|| first_lattice.modulus.clone());
            Target::Given(vec![subject::congruential(modulus, &args.with_multipliers.unwrap_or_default())?])
        }
    };
    let second_lattice = second.lattice(notes)?;
    // A grid can differ from another, so by default no dimension is left out.
    let projections = Projections::new(args.projections.dims, args.projections.indices, 1)?;
    let comparison = Comparison {
        first: Spectral::run(first_lattice, first.locate(projections.clone(), notes), false, watch)?,
        second: Spectral::run(second_lattice, second.locate(projections, notes), false, watch)?,
    };
    notes.dedup();
    Ok((vec![first, second], Box::new(comparison)))
}

fn search(args: SearchArgs, watch: &dyn Watch, notes: &mut Vec<String>) -> Analysed {
    let (modulus, order) = (args.modulus, args.order as usize);
    Recurrence::check_shape(&modulus, order)?;
    let ProjectionArgs { dims, indices } = args.projections;
    if indices.is_none()
        && dims.as_ref().and_then(|dims| dims.last()).map_or(HIGHEST_DIMENSION, |&t| t) <= order
    {
        return Err(Error::usage(format!(
            "up to {order} successive outputs fill a grid whatever the multipliers; give higher --dims, or --indices"
        )));
    }
    let projections = Projections::new(dims, indices, order)?;
    let top = args.top.unwrap_or(args.multipliers.as_ref().map_or(DEFAULT_TOP, |listed| listed.len() as u64));
    let candidates = match (args.multipliers, args.range) {
        (Some(listed), _) => {
            let listed: Vec<BigUint> = listed.iter().map(|a| subject::residue(a, &modulus)).collect();
            if listed.iter().any(Zero::is_zero) {
                return Err(Error::usage("degenerate multiplier: one is 0 modulo the modulus; leave it out"));
            }
            Candidates::Listed(listed)
        }
        (None, Some((first, count))) if first.is_zero() || &first + count > modulus => {
            return Err(Error::usage(format!(
                "multipliers run from 1 to {}; keep --range within that",
                modulus - 1_u32
            )));
        }
        (None, Some((first, count))) => Candidates::Consecutive { first, count },
        (None, None) => Candidates::Random { count: args.random.unwrap_or(1), order, seed: args.seed },
    };
    let full_period = if args.full_period {
        let Some(test) = FullPeriod::new(&modulus, order, &args.effort.into(), watch)? else {
            let reason =
                "m^k - 1 was not factored in time; raise --time-limit, give --factors, or drop --full-period";
            return Ok((Vec::new(), Box::new(NotEstablished(reason))));
        };
        if matches!(test, FullPeriod::WithIncrement) {
            notes.push(
                "the modulus is not prime, so a full period is m, with an increment coprime to m".to_owned(),
            );
        }
        Some(test)
    } else {
        None
    };
    Ok((
        Vec::new(),
        Box::new(Search { modulus, candidates, projections, top: top as usize, full_period }.run(watch)),
    ))
}

fn equidist(args: EquidistArgs, watch: &dyn Watch, notes: &mut Vec<String>) -> Analysed {
    let (spec, start) = args.source.into_parts();
    let subject = subject::generator(&spec, &start)?;
    let Ok(equidistribution) = subject.equidistribution(watch, notes)? else {
        return Ok((vec![subject], Box::new(NotEstablished("the analysis did not finish"))));
    };
    let width = equidistribution.resolutions.len();
    let bits = args.bits.unwrap_or_else(|| (1..=width).collect());
    if bits.iter().any(|&bits| bits > width) {
        return Err(Error::usage(format!("an output has only {width} bits; lower --bits")));
    }
    if bits.len() * args.dims.as_ref().map_or(1, Vec::len) > MOST_PARTITIONS {
        return Err(Error::usage(format!(
            "that is over {MOST_PARTITIONS} rows of cells; narrow --bits or --dims"
        )));
    }
    Ok((vec![subject], Box::new(Cells { equidistribution, bits, dimensions: args.dims })))
}

fn discrepancy(args: DiscrepancyArgs, watch: &dyn Watch, notes: &mut Vec<String>) -> Analysed {
    let subject = args.subject.resolve()?;
    let lcg = subject.lcg(args.lag, notes)?;
    Ok((vec![subject], Box::new(Discrepancy::of(lcg, watch)?)))
}

fn period(args: PeriodArgs, watch: &dyn Watch, notes: &mut Vec<String>) -> Analysed {
    let effort = args.effort.into();
    let (subjects, period) = if args.polynomial.is_empty() {
        let subject = args.subject.resolve()?;
        let period = subject.period(&effort, watch, notes)?;
        (vec![subject], period)
    } else {
        let register = |polynomial| Component::Binary(Register { polynomial, steps_per_output: 1 });
        (Vec::new(), Period::of(args.polynomial.into_iter().map(register).collect(), &[], &effort, watch)?)
    };
    Ok((subjects, Box::new(period)))
}
