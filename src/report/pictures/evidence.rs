//! How the evidence grows with the size of the sample.

use indexmap::{IndexMap, IndexSet};

use super::runs::{Run, spec};
use crate::empirical::SUSPECT;
use crate::report::battery::label;
use crate::report::figures::{count, probability};
use crate::report::plot::{Axis, Chart, HeatCell, HeatMap, Scale, Series, Style, power};
use crate::report::{Align, Page, Table};
use crate::run::{BatteryInfo, Report, Step};

/// Of a single battery's tests, those with the strongest alarms get a line each.
const MOST_TESTS: usize = 4;
/// Their defaults follow the size of the sample.
const SIZED_KEYS: [&str; 4] = ["n", "d", "windows", "bins"];

pub(super) fn add(page: &mut Page, runs: &[Run<'_>]) {
    page.section("Evidence and sample size");
    let of = if let [only] = runs { format!(": {}", only.name) } else { String::new() };
    let chart = |x: &str, series: Vec<Series>| {
        let y = Axis::new("−log₁₀ of the corrected p", Scale::SignedLog(0)).including([0.0]);
        let chart = Chart::new(format!("Evidence against sample size{of}"), Axis::new(x, Scale::Log2), y)
            .with(series);
        let alphas: IndexSet<u64> = runs.iter().map(|run| run.report.alpha.to_bits()).collect();
        let thresholds =
            alphas.into_iter().map(|alpha| ("fail", f64::from_bits(alpha))).chain([("suspect", SUSPECT)]);
        thresholds
            .fold(chart, |chart, (name, p)| chart.level(format!("{name}: p < {p:e}"), [-libm::log10(p)]))
    };
    let (mut series, mut shown) = (Vec::new(), "The strongest result");
    for (look, run) in runs.iter().enumerate() {
        // Consecutive tests each have one size, so there is no growth to draw.
        let Some(battery) = run.report.battery.as_ref().filter(|battery| battery.testu01.is_empty()) else {
            continue;
        };
        let steps = |retry: bool| {
            let steps =
                battery.steps.iter().filter(move |step| if retry { step.retry } else { step.is_doubling() });
            steps.filter_map(|step| Some((step.extent() as f64, -step.log10_p_corrected?)))
        };
        let alarming = if runs.len() == 1 { alarming_tests(run.report, battery) } else { Vec::new() };
        if alarming.is_empty() {
            series.push(Series::new(&run.name, Style::Joined, steps(false)).look(look));
        } else {
            (series, shown) = (alarming, "The tests with the strongest alarms,");
        }
        series.extend(
            (runs.len() == 1).then(|| Series::new("retry on fresh outputs", Style::Markers, steps(true))),
        );
    }
    page.chart(
        "evidence",
        format!(
            "{shown} at each step of the battery. Every step adds fresh outputs, so a real defect keeps \
         growing and an accident does not. The scale is logarithmic above 1."
        ),
        &chart("outputs tested", series),
    );
    page.chart(
        "evidence",
        "Tests that were run at several sizes, each corrected for the tails of its own run. Parameters that follow the \
         size may differ along a line. The scale is logarithmic above 1.",
        &chart("samples", repeated_tests(runs)),
    );
    for run in runs {
        let Some(battery) = run.report.battery.as_ref().filter(|battery| !battery.steps.is_empty()) else {
            continue;
        };
        if battery.testu01.is_empty() {
            page.figure(
            "battery-map",
            "Every test at every step: −log₁₀ of its smallest tail, not corrected, rounded down. Among hundreds of \
             cells, a 3 or a 4 is to be expected. A grey cell was not run, or has no p-value.",
            map(run, battery).svg(),
        );
        }
        page.table("battery-steps", format!("The steps of the battery on {}.", run.name), steps(battery));
    }
}

fn map(run: &Run<'_>, battery: &BatteryInfo) -> HeatMap {
    let steps = || battery.steps.iter().filter(|step| step.is_doubling());
    let cell = |step: &Step, indices: &[usize]| {
        let index = step.results.iter().find(|index| indices.contains(index));
        let value = index.and_then(|&index| run.report.results[index].smallest_tail()).map(f64::abs);
        let label = |value: f64| if value < 100.0 { value.floor().to_string() } else { ">99".to_owned() };
        HeatCell { value, label: value.map(label).unwrap_or_default() }
    };
    let row = |(spec, indices): (&str, Vec<usize>)| {
        (spec.to_owned(), steps().map(|step| cell(step, &indices)).collect())
    };
    let size = |samples: u64| {
        if samples.is_power_of_two() { power(2, samples.ilog2().into()) } else { count(samples as f64) }
    };
    HeatMap {
        title: format!("The battery {} on {}", battery.name, run.name),
        x_label: "outputs tested".to_owned(),
        y_label: "test".to_owned(),
        columns: steps().map(|step| size(step.extent())).collect(),
        rows: battery.results_by_test().into_iter().map(row).collect(),
        legend: "−log₁₀ of the smallest tail".to_owned(),
        range: [0.0, 15.0],
    }
}

fn steps(battery: &BatteryInfo) -> Table {
    let headings =
        ["kind", "start", "outputs", "tests", "seconds", "strongest test", "corrected p", "verdict"];
    let mut table = Table::new(Align::Left, &headings);
    for step in &battery.steps {
        table.row([
            label(step).to_owned(),
            step.start.to_string(),
            step.samples.to_string(),
            step.results.len().to_string(),
            format!("{:.3}", step.seconds),
            step.worst.clone().unwrap_or_default(),
            step.log10_p_corrected.map_or("-".to_owned(), probability),
            step.verdict.to_string().to_uppercase(),
        ]);
    }
    table
}

fn alarming_tests(report: &Report, battery: &BatteryInfo) -> Vec<Series> {
    let tests = battery.results_by_test();
    let test_of = |result: usize| tests.iter().find(|(_, indices)| indices.contains(&result));
    let alarming: IndexSet<_> = battery
        .alarms
        .iter()
        .filter(|alarm| !alarm.cleared)
        .filter_map(|alarm| test_of(alarm.result))
        .collect();
    let series = |(spec, indices): (&&str, &Vec<usize>)| {
        let point = |step: &Step| {
            let index = step.results.iter().find(|index| step.is_doubling() && indices.contains(index))?;
            Some((step.extent() as f64, -report.results[*index].log10_p_corrected?))
        };
        Series::new(*spec, Style::Joined, battery.steps.iter().filter_map(point))
    };
    alarming.into_iter().take(MOST_TESTS).map(series).collect()
}

/// A line for each source and test that comes in two sizes or more.
fn repeated_tests(runs: &[Run<'_>]) -> Vec<Series> {
    let mut lines: IndexMap<String, Vec<(f64, f64)>> = IndexMap::new();
    for run in runs.iter().filter(|run| run.report.battery.is_none()) {
        for result in &run.report.results {
            let line = lines.entry(format!("{}, {}", run.source, spec(result, &SIZED_KEYS))).or_default();
            line.extend(result.log10_p_corrected.map(|p| (result.samples as f64, -p)));
        }
    }
    lines.values_mut().for_each(|points| points.sort_by(|a, b| a.0.total_cmp(&b.0)));
    lines.retain(|_, points| points.windows(2).any(|pair| pair[0].0 < pair[1].0));
    lines.into_iter().map(|(name, points)| Series::new(name, Style::Joined, points)).collect()
}
