//! Tests of several statistics: the correlogram, and the balance of each bit.

use super::runs::{Plotted, Run, charts, spec};
use super::statistics;
use crate::empirical::{Details, Entry, Part};
use crate::report::plot::{Axis, Chart, Scale, Series, Style};
use crate::report::{Page, statistic};

fn figure(part: &Part, name: &str) -> Option<f64> {
    part.figures.get(name)?.as_f64()
}

/// The lag, the correlation, and three of its standard errors. Lag 0 tests the variance instead.
fn correlation(part: &Part) -> Option<[f64; 3]> {
    // `sd` is that of the covariance, and the variance is 1/12.
    let (lag, error) = (figure(part, "lag").filter(|&lag| lag > 0.0)?, 12.0 * figure(part, "sd")?);
    Some([lag, part.statistic * error, 3.0 * error])
}

fn balance(part: &Part) -> Option<[f64; 3]> {
    Some([figure(part, "bit")?, part.statistic, 0.0])
}

pub(super) fn add(page: &mut Page, runs: &[Run<'_>]) {
    let groups = charts(runs, |_, result| match &result.details {
        Details::Statistic { parts, .. } if !parts.is_empty() => Some((result.test.clone(), &parts[..])),
        _ => None,
    });
    for entries in &groups {
        let series = |point: fn(&Part) -> Option<[f64; 3]>| {
            entries.iter().map(move |entry| {
                Series::with_bars(&entry.name, Style::Markers, entry.data.iter().filter_map(point))
                    .look(entry.look)
            })
        };
        let test = &entries[0].result.test;
        let heading = Entry::named(test).and_then(|entry| entry.parts_heading);
        page.section(heading.map_or_else(|| format!("The statistics of {test}"), str::to_owned));
        let lags = Vec::from_iter(
            entries.iter().flat_map(|entry| entry.data).filter_map(|part| figure(part, "lag")),
        );
        let are_sparse = lags.iter().any(|&lag| lag > 16.0 * lags.len() as f64);
        let lag = Axis::new("lag", if are_sparse { Scale::Log10 } else { Scale::Whole });
        page.chart(
            "correlogram",
            "The correlation of outputs so many apart. Bars are 3 standard errors; those of a good source nearly all cross zero.",
            &Chart::new("Correlogram", lag, Axis::new("correlation  (± 3σ)", Scale::Linear))
                .with(series(correlation))
                .level("ideal source", [0.0]),
        );
        page.chart(
            "bit-balance",
            "The excess of ones in each bit.",
            &Chart::new(
                "Balance of the bits",
                Axis::new("bit", Scale::Whole),
                Axis::new("z (standard errors)", Scale::Linear),
            )
            .with(series(balance))
            .level("± 3σ", [-3.0, 3.0]),
        );
        for Plotted { name, run, result, data, .. } in
            entries.iter().filter(|entry| entry.run.report.battery.is_none())
        {
            let shown = statistic::table(data, &|verdict| verdict.to_string().to_uppercase());
            let caption = format!("{} on {name}.", spec(result, &[]));
            page.table_with_data(&result.test, caption, shown, &statistics::table([(*run, *result)]));
        }
    }
}
