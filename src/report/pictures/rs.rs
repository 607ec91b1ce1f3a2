//! The plots of R/S analysis.

use super::runs::{Plotted, Run, charts};
use super::statistics;
use crate::empirical::{Details, WindowResult, Withheld};
use crate::report::plot::{Axis, Chart, Scale, Series, Style};
use crate::report::{Page, Text, text};

const BARS: &str = "Bars are 3 standard errors.";

type Entries<'a> = [Plotted<'a, &'a [WindowResult]>];

/// Three standard errors of the mean. With too few blocks for a verdict, their estimate is not worth a bar.
fn three_sigma(window: &WindowResult) -> Option<f64> {
    let scored = window.blocks.saturating_sub(window.flat_blocks) as f64;
    let is_estimated = window.withheld != Some(Withheld::TooLittleData) && scored >= 64.0;
    window.sd.filter(|_| is_estimated).map(|sd| 3.0 * sd / scored.sqrt())
}

/// mean / expected - 1, and its bar.
fn deviation(window: &WindowResult) -> Option<[f64; 2]> {
    Some([window.mean? / window.expected - 1.0, three_sigma(window)? / window.expected])
}

/// R1 is a multiple of the mean, less 1.
fn r1(window: &WindowResult) -> Option<[f64; 2]> {
    Some([window.r1?, three_sigma(window)? * (window.r1? + 1.0) / window.mean?])
}

fn r2(window: &WindowResult) -> Option<[f64; 2]> {
    Some([window.r2?, three_sigma(window)? / window.r2_divisor()])
}

fn series(
    entries: &Entries<'_>,
    style: Style,
    point: impl Fn(&WindowResult) -> Option<[f64; 2]>,
) -> Vec<Series> {
    let of = |entry: &Plotted<'_, &[WindowResult]>| {
        let points =
            entry.data.iter().filter_map(|own| point(own).map(|[y, bar]| [own.window as f64, y, bar]));
        Series::with_bars(&entry.name, style, points).look(entry.look)
    };
    entries.iter().map(of).collect()
}

fn chart(title: &str, y: &str, scale: Scale) -> Chart {
    Chart::new(title, Axis::new("window s (outputs in a block)", Scale::Log2), Axis::new(y, scale))
}

/// The bars grow a thousandfold over the windows, so only a signed logarithm shows them all.
fn about_zero(
    title: &str,
    y: &str,
    entries: &Entries<'_>,
    point: fn(&WindowResult) -> Option<[f64; 2]>,
) -> Chart {
    let bars = entries.iter().flat_map(|entry| entry.data).filter_map(point).map(|[_, bar]| bar);
    let shortest = bars.filter(|&bar| bar > 0.0).fold(1.0, f64::min);
    let scale = Scale::SignedLog(libm::log10(shortest).ceil() as i32);
    chart(title, y, scale).with(series(entries, Style::Markers, point))
}

pub(super) fn add(page: &mut Page, runs: &[Run<'_>]) {
    page.section("Rescaled range");
    let groups = charts(runs, |_, result| match &result.details {
        Details::Rs { windows } => Some((String::new(), &windows[..])),
        _ => None,
    });
    for entries in &groups {
        add_deviations(page, entries);
        add_curves(page, entries);
        for Plotted { name, run, result, data, .. } in entries {
            let findings = text::findings(result, data).into_iter().map(|finding| format!(" It {finding}."));
            let caption =
                format!("R/S of {name}, on {} samples.{}", result.samples, findings.collect::<String>());
            let shown = Text { report: run.report, colour: false }.rs_table(data);
            page.table_with_data("rs-windows", caption, shown, &statistics::table([(*run, *result)]));
        }
    }
}

/// What the reader must know of the windows that are not drawn, or not judged.
fn caveats(entries: &Entries<'_>) -> String {
    let is_short = |window: &WindowResult| three_sigma(window).is_none();
    let mut caveats = String::new();
    if entries.iter().flat_map(|entry| entry.data).any(is_short) {
        caveats += " Windows with too few blocks are left out.";
    }
    for Plotted { name, result, .. } in entries {
        if result.withholds(Withheld::BeyondPeriod) {
            caveats += &format!(" The run of {name} is longer than its period, so its bars do not hold.");
        } else if result.withholds(Withheld::CoarseSource) {
            caveats += &format!(
                " {name} has too few distinct values for the expected mean to hold at every window."
            );
        }
    }
    caveats
}

fn add_deviations(page: &mut Page, entries: &Entries<'_>) {
    let sizes: indexmap::IndexSet<u64> = entries.iter().map(|entry| entry.result.samples).collect();
    let title = match Vec::from_iter(sizes)[..] {
        [samples] => format!("R/S fingerprint, {} samples", crate::report::count(samples as f64)),
        _ => "R/S fingerprint".to_owned(),
    };
    page.chart(
        "rs-fingerprint",
        format!(
            "The relative deviation of the mean R/S from its exact expectation. {BARS} Those of a good source \
             nearly all cross zero. The scale is linear near zero and logarithmic beyond.{}",
            caveats(entries)
        ),
        &about_zero(&title, "mean R/S / expected − 1  (± 3σ)", entries, deviation).level("ideal source", [0.0]),
    );
    let z = series(entries, Style::Joined, |window| three_sigma(window).and(Some([window.z?, 0.0])));
    page.chart(
        "rs-z",
        "The same deviation, in standard errors.",
        &chart("Significance of the deviation", "z (standard errors)", Scale::Linear)
            .with(z)
            .level("± 3σ", [-3.0, 3.0]),
    );
}

fn add_curves(page: &mut Page, entries: &Entries<'_>) {
    let mut windows: Vec<&WindowResult> = entries.iter().flat_map(|entry| entry.data).collect();
    windows.sort_by_key(|window| window.window);
    let ideal = |value: fn(&WindowResult) -> Option<f64>| {
        Series::new(
            "ideal source",
            Style::Guide,
            windows.iter().filter_map(|own| Some((own.window as f64, value(own)?))),
        )
    };
    page.chart(
        "rs-mean",
        "The mean R/S of the blocks. For an ideal source it approaches √(πs/2).",
        &chart("Rescaled range", "mean R/S", Scale::Log10)
            .with(series(entries, Style::Markers, |window| Some([window.mean?, 0.0])))
            .with([ideal(|window| window.mean.and(Some(window.expected)))]),
    );
    page.chart(
        "rs-r1",
        format!("Gammel's R₁: the relative distance of the mean from its asymptote √(π(s − 1)/2). {BARS}"),
        &chart("Distance from the asymptote", "R₁  (± 3σ)", Scale::Linear)
            .with(series(entries, Style::Markers, r1))
            .with([ideal(|window| Some((r1(window)?[0] + 1.0) * window.expected / window.mean? - 1.0))]),
    );
    page.chart(
        "rs-r2",
        format!(
            "Gammel's R₂: the relative distance of the mean from his fitted curve. {BARS} The curve is not exact, so \
             at short windows a good source leaves zero too; no verdict rests on it."
        ),
        &about_zero("Distance from Gammel's curve", "R₂  (± 3σ)", entries, r2).level("Gammel's curve", [0.0]),
    );
    let spread = |window: &WindowResult| three_sigma(window).and(Some([window.relative_deviation?, 0.0]));
    page.chart(
        "rs-relative-deviation",
        "The standard deviation of the blocks' R/S, over their mean.",
        &chart("Relative deviation of R/S", "sd / mean", Scale::Linear)
            .with(series(entries, Style::Joined, spread))
            .level("limit for long windows", [(std::f64::consts::FRAC_PI_3 - 1.0).sqrt()]),
    );
}
