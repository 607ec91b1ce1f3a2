//! `gputest list`.

use num_traits::ToPrimitive;
use serde::Serialize;

use super::args::Listing;
use super::console;
use crate::empirical::REGISTRY;
use crate::error::Result;
use crate::gpu::{Adapter, AdapterInfo, NO_ADAPTER_ADVICE};
use crate::report::{Align, Table};
use crate::source::{CATALOGUE, Entry, Period};
use crate::spec::number::compact;

pub(super) fn list(what: Listing, json: bool) -> Result<()> {
    console::print(&match what {
        Listing::Generators => {
            render(&CATALOGUE.iter().map(GeneratorRow::of).collect::<Vec<_>>(), json, generators)
        }
        Listing::Tests => render(&test_rows(), json, tests),
        Listing::Adapters => {
            let found: Vec<AdapterInfo> = Adapter::all().into_iter().map(|adapter| adapter.info).collect();
            if found.is_empty() {
                console::tell("note", &format_args!("no GPU adapter found; {NO_ADAPTER_ADVICE}"));
            }
            render(&found, json, adapters)
        }
    })
}

fn render<T: Serialize>(rows: &[T], json: bool, as_text: fn(&[T]) -> String) -> String {
    if json {
        serde_json::to_string_pretty(rows).expect("rows have only strings for keys") + "\n"
    } else {
        as_text(rows)
    }
}

#[derive(Serialize)]
struct GeneratorRow {
    id: &'static str,
    /// Whether it is generated on the device.
    gpu: bool,
    description: &'static str,
    citation: &'static str,
    range: String,
    bits: f64,
    period: String,
    /// If not, `period` is a lower bound.
    period_exact: bool,
    state: &'static str,
    seeds: [String; 2],
    #[serde(skip)]
    readable_period: String,
}

impl GeneratorRow {
    fn of(entry: &Entry) -> Self {
        let generator = (entry.build)();
        let (period, period_exact) = match generator.period() {
            Period::Exact(period) => (period, true),
            Period::AtLeast(bound) => (bound, false),
        };
        let readable = period
            .to_u64()
            .map_or_else(|| format!("~2^{}", (&period + (&period >> 1_u32)).bits() - 1), compact);
        Self {
            id: entry.id,
            // `Generator` requires a shader.
            gpu: true,
            description: entry.summary,
            citation: entry.citation,
            range: generator.range().to_string(),
            bits: libm::log2(generator.range() as f64),
            period: period.to_string(),
            period_exact,
            state: generator.state_order(),
            seeds: <[u64; 2]>::from(generator.seeds().into_inner()).map(|seed| seed.to_string()),
            readable_period: if period_exact { readable } else { format!(">={readable}") },
        }
    }
}

fn generators(rows: &[GeneratorRow]) -> String {
    let mut table = Table::new(Align::Left, &["id", "bits", "period", "description", "citation"]);
    for row in rows {
        let bits = format!("{:.1}", row.bits);
        table.row([row.id, &bits, &row.readable_period, row.description, row.citation].map(str::to_owned));
    }
    table.to_string()
}

#[derive(Serialize)]
struct TestRow {
    id: &'static str,
    description: &'static str,
    citation: &'static str,
    keys: std::collections::BTreeMap<&'static str, &'static str>,
}

fn test_rows() -> Vec<TestRow> {
    let row = |entry: &crate::empirical::Entry| TestRow {
        id: entry.id,
        description: entry.summary,
        citation: entry.citation,
        keys: entry.keys.iter().copied().collect(),
    };
    REGISTRY.iter().map(row).collect()
}

fn tests(rows: &[TestRow]) -> String {
    let describe = |row: &TestRow| {
        let keys = row.keys.iter().map(|(key, meaning)| format!("  {key:<9}{meaning}\n"));
        format!("{}: {} ({})\n{}", row.id, row.description, row.citation, keys.collect::<String>())
    };
    rows.iter().map(describe).collect()
}

fn adapters(rows: &[AdapterInfo]) -> String {
    let mut table = Table::new(Align::Left, &["index", "name", "api", "class", "driver"]);
    for row in rows {
        table.row([&row.index.to_string(), &row.name, &row.api, &row.class, &row.driver].map(String::clone));
    }
    table.to_string()
}
