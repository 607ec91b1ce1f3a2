//! `gputest list`.

use std::path::Path;

use serde::Serialize;

use super::args::Listing;
use super::console;
use crate::empirical::{COMMON_KEYS, Calibration, REGISTRY};
use crate::error::Result;
use crate::gpu::{Adapter, AdapterInfo, NO_ADAPTER_ADVICE};
use crate::report::{Align, Table};
use crate::run::{BATTERIES, Battery};
use crate::source::{self, FunctionListing, Kind, MODIFIERS, Period, Source, Start, listings};
use crate::spec::number;

pub(super) fn list(what: Listing, shader: &Path, json: bool) -> Result<()> {
    console::print(&match what {
        Listing::Generators if json => render(&generator_rows(Kind::Named)?, json, generators),
        Listing::Generators => {
            generators(&generator_rows(Kind::Named)?)
                + "\n`gputest list forms` shows the generators that take parameters.\n"
        }
        Listing::Forms => {
            render(&[generator_rows(Kind::Form)?, generator_rows(Kind::Family)?].concat(), json, forms)
        }
        Listing::Functions => render(&source::list_functions(shader)?, json, functions),
        Listing::Tests => render(&test_rows(), json, tests),
        Listing::Batteries => render(&battery_rows()?, json, batteries),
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

fn functions(rows: &[FunctionListing]) -> String {
    let mut table = Table::new(Align::Left, &["function", "tested as", "signature"]);
    for FunctionListing { id, signature, kind, init, default, .. } in rows {
        let how = kind.map(|kind| {
            kind.to_owned() + &init.as_ref().map(|init| format!(" after {init}")).unwrap_or_default()
        });
        table.row([
            id.clone(),
            how.unwrap_or("-".to_owned()) + if *default { " (default)" } else { "" },
            signature.clone(),
        ]);
    }
    let has_untestable = rows.iter().any(|row| row.kind.is_none());
    format!(
        "{table}{}",
        if has_untestable {
            "\nThose with a dash cannot be tested; --function with their name says why.\n"
        } else {
            ""
        }
    )
}

/// The figures of a form or a family are those of its example.
#[derive(Clone, Serialize)]
struct GeneratorRow {
    id: &'static str,
    /// Whether it is generated on the device.
    gpu: bool,
    description: String,
    citation: &'static str,
    labels: Vec<&'static str>,
    keys: &'static [&'static str],
    example: String,
    range: String,
    bits: f64,
    period: String,
    /// `exact`, `at_least` or `at_most`.
    period_is: &'static str,
    jump: Option<&'static str>,
    state: String,
    seeds: [String; 2],
    #[serde(skip)]
    readable_period: String,
}

fn generator_rows(kind: Kind) -> Result<Vec<GeneratorRow>> {
    let row = |source::Listing { id, description, citation, labels, keys, example, .. }| {
        let source = Source::open(&example, &Start::Default)?;
        Ok(GeneratorRow {
            id,
            gpu: source.is_made_on_device(),
            description,
            citation,
            labels,
            keys,
            example,
            range: (source.output.range.big() >> source.output.extra_bits).to_string(),
            bits: source.resolution(),
            period: source.period.value().to_string(),
            period_is: match source.period {
                Period::Exact(_) => "exact",
                Period::AtLeast(_) => "at_least",
                Period::AtMost(_) => "at_most",
            },
            jump: source.jump_method(),
            state: source.state_order(),
            seeds: [source.seeds.start(), source.seeds.end()].map(u64::to_string),
            readable_period: source.period.to_string(),
        })
    };
    listings().into_iter().filter(|listing| listing.kind == kind).map(row).collect()
}

fn generators(rows: &[GeneratorRow]) -> String {
    let mut table =
        Table::new(Align::Left, &["id", "range", "bits", "period", "jump", "gpu", "labels", "citation"]);
    for row in rows {
        let range = match row.range.parse::<u128>() {
            Ok(range) if range.is_power_of_two() && range > 4096 => format!("2^{}", range.ilog2()),
            _ => row.range.clone(),
        };
        let (bits, labels, gpu) =
            (format!("{:.1}", row.bits), row.labels.join(", "), if row.gpu { "yes" } else { "no" });
        table.row(
            [
                row.id,
                &range,
                &bits,
                &row.readable_period,
                row.jump.unwrap_or("none"),
                gpu,
                &labels,
                row.citation,
            ]
            .map(str::to_owned),
        );
    }
    table.to_string()
}

fn forms(rows: &[GeneratorRow]) -> String {
    let form = |row: &GeneratorRow| {
        format!(
            "{:<10}{}\n{:10}keys {}; for example {}\n",
            row.id,
            row.description,
            "",
            row.keys.join(", "),
            row.example
        )
    };
    let modifier = |(key, meaning): &(&str, &str)| format!("{key:<10}{meaning}\n");
    let (forms, modifiers): (String, String) =
        (rows.iter().map(form).collect(), MODIFIERS.iter().map(modifier).collect());
    format!("{forms}\nAny generator also takes these keys, which apply in this order:\n{modifiers}")
}

#[derive(Serialize)]
struct TestRow {
    id: &'static str,
    description: &'static str,
    citation: &'static str,
    keys: std::collections::BTreeMap<&'static str, &'static str>,
    /// The cases on which its p-values are checked.
    calibration: &'static [Calibration],
}

fn test_rows() -> Vec<TestRow> {
    let row = |entry: &crate::empirical::Entry| TestRow {
        id: entry.id,
        description: entry.summary,
        citation: entry.citation,
        keys: entry.keys.iter().chain(COMMON_KEYS).copied().collect(),
        calibration: entry.calibration,
    };
    REGISTRY.iter().map(row).collect()
}

fn tests(rows: &[TestRow]) -> String {
    let line = |(key, meaning): (&str, &str)| format!("  {key:<13}{meaning}\n");
    let describe = |row: &TestRow| {
        let keys = row.keys.iter().map(|(&key, &meaning)| (key, meaning));
        let own: String = keys.filter(|key| !COMMON_KEYS.contains(key)).map(line).collect();
        format!("{}: {} ({})\n{own}", row.id, row.description, row.citation)
    };
    let (each, common): (String, String) =
        (rows.iter().map(describe).collect(), COMMON_KEYS.iter().copied().map(line).collect());
    format!("{each}\nEvery test also takes:\n{common}")
}

#[derive(Serialize)]
struct BatteryRow {
    id: &'static str,
    description: String,
    /// The outputs of its first step and of its last.
    first: u64,
    last: u64,
    tests: Vec<String>,
    /// Its file, to start one's own from.
    toml: &'static str,
}

fn battery_rows() -> Result<Vec<BatteryRow>> {
    let row = |&(id, toml): &(&'static str, &'static str)| {
        let Battery { description, first, last, members, .. } = Battery::open(id)?;
        let tests = members.into_iter().map(|member| member.spec).collect();
        Ok(BatteryRow { id, description, first, last, tests, toml })
    };
    BATTERIES.iter().map(row).collect()
}

fn batteries(rows: &[BatteryRow]) -> String {
    let mut table = Table::new(Align::Left, &["id", "tests", "last step", "description"]);
    for row in rows {
        table.row([
            row.id.to_owned(),
            row.tests.len().to_string(),
            number::compact(row.last),
            row.description.clone(),
        ]);
    }
    table.to_string()
}

fn adapters(rows: &[AdapterInfo]) -> String {
    let mut table = Table::new(Align::Left, &["index", "name", "api", "class", "driver"]);
    for row in rows {
        table.row([&row.index.to_string(), &row.name, &row.api, &row.class, &row.driver].map(String::clone));
    }
    table.to_string()
}
