//! The record of a sweep, from which its text, JSON and page are all made.

use indexmap::IndexMap;
use serde::Serialize;

use super::axis::{Axis, FAMILY_SIZE};
use crate::empirical::{TestResult, Verdict, Withheld};
use crate::run::record::report::{BackendInfo, Report};

/// A value on each of some axes, in their order.
pub(crate) type Place = IndexMap<String, String>;

#[derive(Serialize)]
pub(crate) struct SweepReport {
    pub schema: u32,
    pub version: &'static str,
    pub command: String,
    pub backend: BackendInfo,
    /// Over all the cells together.
    pub verdict: Verdict,
    pub alpha: f64,
    pub log10_p_corrected: Option<f64>,
    pub interrupted: bool,
    pub seconds: f64,
    pub notes: Vec<String>,
    /// The last makes the columns of a table, the one before it the rows, and the others its panels.
    pub axes: Vec<Axis>,
    /// What the least sizes count, `n` or `samples`, if the columns are sizes.
    pub size: Option<&'static str>,
    /// Row by row, and panel by panel.
    pub cells: Vec<Cell>,
    pub panels: Vec<Panel>,
}

impl SweepReport {
    pub fn row_axis(&self) -> &Axis {
        &self.axes[self.axes.len() - 2]
    }

    pub fn column_axis(&self) -> &Axis {
        &self.axes[self.axes.len() - 1]
    }

    pub fn is_over_family(&self) -> bool {
        self.row_axis().name == FAMILY_SIZE
    }

    /// Each panel with its cells.
    pub fn tables(&self) -> impl Iterator<Item = (&Panel, &[Cell])> {
        self.panels.iter().zip(self.cells.chunks(self.cells.len() / self.panels.len()))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum State {
    Done,
    /// It has no p-value or cannot run, and so is never a rejection.
    NoLaw,
    /// An interruption came first.
    Unfinished,
}

#[derive(Serialize)]
pub(crate) struct Cell {
    pub at: Place,
    pub state: State,
    /// Why there is no law.
    pub reason: Option<String>,
    /// What runs it alone, unless it was refused.
    pub command: Option<String>,
    /// The log-p-value of L'Ecuyer, Simard and Wegenkittl: the leading zeros of the smaller tail, negative
    /// if that is the left one.
    pub log_p: Option<i64>,
    /// That of its command.
    pub verdict: Verdict,
    pub result: Option<TestResult>,
    /// All that its command reports, for the plots of single runs.
    #[serde(skip)]
    pub run: Option<Report>,
}

impl Cell {
    pub(super) fn unfinished(at: Place) -> Self {
        let verdict = Verdict::Inconclusive;
        Self {
            at,
            state: State::Unfinished,
            reason: None,
            command: None,
            log_p: None,
            verdict,
            result: None,
            run: None,
        }
    }

    pub(super) fn refuse(&mut self, reason: String) {
        (self.state, self.reason) = (State::NoLaw, Some(reason));
    }

    /// Takes the result of a whole run.
    pub(super) fn finish(&mut self, result: TestResult) {
        match result.p.tails() {
            Some(tails) => {
                let zeros = (-tails.smaller()).floor() as i64;
                self.log_p = Some(if tails.left < tails.right { -zeros } else { zeros });
                (self.state, self.verdict) = (State::Done, result.verdict);
            }
            None => self.refuse(
                match () {
                    () if result.withholds(Withheld::BeyondPeriod) => "the sample is longer than the period",
                    () if result.withholds(Withheld::CoarseSource) => {
                        "the source has too few distinct values"
                    }
                    () => "too little data for a p-value",
                }
                .to_owned(),
            ),
        }
        self.result = Some(result);
    }

    pub fn rejects(&self) -> bool {
        self.verdict == Verdict::Fail
    }
}

/// One table. What it has beyond its place is there only if the columns are sizes.
#[derive(Serialize)]
pub(crate) struct Panel {
    pub at: Place,
    pub rows: Vec<Row>,
    /// For a family, the least column in which most rows have a log-p-value of size 2 or more.
    pub suspect_from: Option<f64>,
    /// And of size 14 or more.
    pub decisive_from: Option<f64>,
    pub law: Option<SizeLaw>,
}

#[derive(Serialize)]
pub(crate) struct Row {
    pub at: Place,
    /// The least size that rejects.
    pub least: Option<u64>,
    /// The size next below it, if that has a law. Without one, the threshold may be far lower.
    pub below: Option<u64>,
}

/// The least size that rejects is about 2^(gamma e + nu).
#[derive(Clone, Copy, Serialize)]
pub(crate) struct SizeLaw {
    pub gamma: f64,
    /// Its standard error.
    pub gamma_error: f64,
    pub nu: f64,
    /// How many it was fitted to.
    pub rows: usize,
}
