//! The runs on a page: what they are called, and which of their results are drawn.

use indexmap::IndexMap;

use crate::empirical::TestResult;
use crate::report::statistic::keys;
use crate::report::{count, told_apart};
use crate::run::Report;

/// A longer parameter, such as a list of windows, is named by its ends.
const LONGEST_KEY: usize = 24;
/// These go without saying.
const NEUTRAL_KEYS: [&str; 3] = ["reps=1", "r=0", "overlap=false"];

pub(super) struct Run<'a> {
    pub report: &'a Report,
    /// It differs from that of every other run.
    pub name: String,
    /// It is shared by the runs on the same sequence.
    pub source: String,
}

/// A result as a series of a chart.
pub(super) struct Plotted<'a, T> {
    pub name: String,
    /// A run keeps its colour throughout the page where it can.
    pub look: usize,
    pub run: &'a Run<'a>,
    pub result: &'a TestResult,
    pub data: T,
}

/// The test and its parameters, but for those in `omitted`.
pub(super) fn spec(result: &TestResult, omitted: &[&str]) -> String {
    let is_omitted = |key: &str| {
        NEUTRAL_KEYS.contains(&key) || omitted.iter().any(|&name| key.split('=').next() == Some(name))
    };
    let abridged = |key: String| match Vec::from_iter(key.split('/'))[..] {
        [first, _, .., last] if key.len() > LONGEST_KEY => format!("{first}/…/{last}"),
        _ => key,
    };
    let keys: Vec<String> = keys(result).filter(|key| !is_omitted(key)).map(abridged).collect();
    if keys.is_empty() { result.test.clone() } else { format!("{}:{}", result.test, keys.join(",")) }
}

/// The flags of the command that name the sequence.
fn source_flags(report: &Report) -> String {
    let flags = report.command.split(" --test ").next().and_then(|flags| flags.split(" --battery ").next());
    flags.and_then(|flags| flags.splitn(3, ' ').nth(2)).unwrap_or(&report.source.id).to_owned()
}

impl<'a> Run<'a> {
    pub fn all(reports: &[&'a Report]) -> Vec<Self> {
        let source = |report: &&Report| {
            let is_ambiguous = |other: &&Report| {
                other.source.id == report.source.id && source_flags(other) != source_flags(report)
            };
            if reports.iter().any(is_ambiguous) { source_flags(report) } else { report.source.id.clone() }
        };
        let sources: Vec<String> = reports.iter().map(source).collect();
        let names =
            told_apart(sources.clone(), |index| format!("{} samples", count(reports[index].span() as f64)));
        let runs = reports.iter().zip(names).zip(sources);
        runs.map(|((report, name), source)| Self { report, name, source }).collect()
    }

    /// All its results; or for each test of a battery the strongest alarm, and failing that the largest run.
    fn featured(&self) -> Vec<&'a TestResult> {
        let results = &self.report.results;
        let Some(battery) = &self.report.battery else { return results.iter().collect() };
        let chosen = |indices: Vec<usize>| {
            let alarm = battery.alarms.iter().find(|alarm| !alarm.cleared && indices.contains(&alarm.result));
            alarm
                .map(|alarm| alarm.result)
                .or(indices.into_iter().max_by_key(|&index| results[index].samples))
        };
        battery.results_by_test().into_values().filter_map(chosen).map(|index| &results[index]).collect()
    }
}

/// The results that have something for a kind of chart, grouped by the chart that they share.
/// `pick` gives that chart's key, and the data.
pub(super) fn charts<'a, T>(
    runs: &'a [Run<'a>],
    pick: impl Fn(&'a Run<'a>, &'a TestResult) -> Option<(String, T)>,
) -> Vec<Vec<Plotted<'a, T>>> {
    let mut groups: IndexMap<String, Vec<Plotted<'a, T>>> = IndexMap::new();
    for (look, run) in runs.iter().enumerate() {
        for result in run.featured() {
            if let Some((key, data)) = pick(run, result) {
                groups.entry(key).or_default().push(Plotted {
                    name: run.name.clone(),
                    look,
                    run,
                    result,
                    data,
                });
            }
        }
    }
    for entries in groups.values_mut().filter(|entries| !entries.is_sorted_by(|a, b| a.look < b.look)) {
        let names = entries.iter().map(|entry| entry.name.clone()).collect();
        let names = told_apart(names, |index| spec(entries[index].result, &[]));
        for (look, (entry, name)) in entries.iter_mut().zip(names).enumerate() {
            (entry.look, entry.name) = (look, name);
        }
    }
    groups.into_values().collect()
}
