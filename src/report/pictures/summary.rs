//! The top of the page: the verdicts, the table of results, and how to repeat the runs.

use super::runs::{Run, spec};
use super::statistics;
use crate::empirical::Verdict;
use crate::report::battery::{self, MOST_EXPLAINED};
use crate::report::figures::{probability, significant};
use crate::report::statistic::number;
use crate::report::{Align, Page, Table, testu01, text};
use crate::run::Report;

const UNROUNDED: &str = "The CSV has a row for every single statistic, unrounded.";

/// Of several runs only an overview, so that the plots which compare them come first.
pub(super) fn add_top(page: &mut Page, runs: &[Run<'_>]) {
    match runs {
        [] | [_] => add_each(page, runs),
        _ => page.table_with_data("results", format!("The runs. {UNROUNDED}"), overview(runs), &data(runs)),
    }
}

pub(super) fn add_each(page: &mut Page, runs: &[Run<'_>]) {
    for run in runs {
        let report = run.report;
        if runs.len() > 1 {
            page.section(format!("The run of {}", run.name));
        }
        describe(page, report);
        let (caption, table) = match &report.battery {
            Some(info) => (
                format!(
                    "The tests of the battery {}, over its {} step{}. The tails are not corrected for their number.",
                    info.name,
                    info.steps.len(),
                    text::plural(info.steps.len())
                ),
                battery::table(report, info, usize::MAX, &shouted),
            ),
            None => (
                "The tests. The corrected p allows for all the tails of the run.".to_owned(),
                results(report),
            ),
        };
        page.table_with_data(
            "results",
            format!("{caption} {UNROUNDED}"),
            table,
            &data(std::slice::from_ref(run)),
        );
        if let Some(info) = report.battery.as_ref().filter(|info| !info.testu01.is_empty()) {
            page.table("testu01", format!("{}.", testu01::summary(info)), testu01::table(info, &shouted));
        }
        explain(page, report);
    }
}

fn shouted(verdict: Verdict) -> String {
    verdict.to_string().to_uppercase()
}

fn tail(log10: Option<f64>) -> String {
    log10.map_or("-".to_owned(), probability)
}

fn data(runs: &[Run<'_>]) -> Table {
    statistics::table(runs.iter().flat_map(|run| run.report.results.iter().map(move |result| (run, result))))
}

fn overview(runs: &[Run<'_>]) -> Table {
    let mut table = Table::new(Align::Left, &["run", "tests", "samples", "corrected p", "verdict"]);
    for Run { report, name, .. } in runs {
        let tests: indexmap::IndexSet<&str> =
            report.results.iter().map(|result| result.test.as_str()).collect();
        let tests = report
            .battery
            .as_ref()
            .map_or(Vec::from_iter(tests).join(", "), |info| format!("battery {}", info.name));
        table.row([
            name.clone(),
            tests,
            report.span().to_string(),
            tail(report.log10_p_corrected),
            shouted(report.verdict),
        ]);
    }
    table
}

fn describe(page: &mut Page, report: &Report) {
    page.verdict(report.verdict, text::reason(report));
    let facts = [
        ("source", Some(text::source(report))),
        ("checked", report.source.cross_check.clone()),
        ("backend", Some(text::backend(&report.backend))),
        ("time", Some(format!("{} s, with gputest {}", significant(report.seconds, 3), report.version))),
    ];
    let skipped =
        report.skipped.iter().map(|skipped| ("skipped", format!("{}: {}", skipped.test, skipped.message)));
    let notes =
        report.notes.iter().filter(|note| report.skipped.iter().all(|skipped| **note != skipped.to_string()));
    let facts = facts.into_iter().filter_map(|(label, text)| Some((label, text?)));
    page.facts(
        facts
            .chain(crate::report::inputs::lines(report))
            .chain(skipped)
            .chain(notes.map(|note| ("note", note.clone()))),
    );
    page.paragraph("This repeats the run:");
    page.command(&report.command);
}

fn results(report: &Report) -> Table {
    let headings = ["test", "samples", "statistic", "p_left", "p_right", "corrected p", "verdict"];
    let mut table = Table::new(Align::Left, &headings);
    for result in &report.results {
        let own =
            [spec(result, &[]), result.samples.to_string(), result.statistic.map_or("-".to_owned(), number)];
        let tails = [result.p.log10_p_left, result.p.log10_p_right, result.log10_p_corrected].map(tail);
        table.row(own.into_iter().chain(tails).chain([shouted(result.verdict)]));
    }
    table
}

/// The alarms of a battery, or of named tests.
fn explain(page: &mut Page, report: &Report) {
    let alarms = report.battery.as_ref().map_or(&report.alarms, |info| &info.alarms);
    for alarm in alarms.iter().take(MOST_EXPLAINED) {
        page.paragraph(format!(
            "{}: {}. This repeats that test alone:",
            battery::alarm(report, alarm, &shouted),
            alarm.explanation
        ));
        page.command(&alarm.command);
    }
    if let Some(more @ 1..) = alarms.len().checked_sub(MOST_EXPLAINED) {
        page.paragraph(format!("The JSON lists {more} more."));
    }
}
