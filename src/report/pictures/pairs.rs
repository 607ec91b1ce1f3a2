//! Scatter plots of successive outputs.

use super::runs::Run;
use crate::report::Page;
use crate::report::plot::{Axis, Chart, Scale, Series, Style};

pub(super) fn add(page: &mut Page, runs: &[Run<'_>]) {
    page.section("Successive pairs");
    for (look, run) in runs.iter().enumerate() {
        let Some(sample) = &run.report.pair_sample else { continue };
        let chart = |width: f64, pairs: Vec<(f64, f64)>| {
            let axis = |label, end| Axis::new(label, Scale::Linear).spanning(0.0, end);
            let chart =
                Chart::new(format!("Successive pairs of {}", run.name), axis("uₙ", width), axis("uₙ₊₁", 1.0));
            chart.square().with([Series::new("", Style::Dots, pairs).look(look)])
        };
        page.chart(
            "pairs",
            format!("Each of the first {} outputs against the one before it.", sample.values.len()),
            &chart(1.0, sample.values.windows(2).map(|pair| (pair[0], pair[1])).collect()),
        );
        if let Some(strip) = &sample.strip {
            let caption = format!(
                "A strip of that square, magnified: the {} pairs among the first {} outputs that start below {}.",
                strip.pairs.len(),
                strip.outputs,
                strip.width
            );
            page.chart("pairs-strip", caption, &chart(strip.width, strip.pairs.clone()));
        }
    }
}
