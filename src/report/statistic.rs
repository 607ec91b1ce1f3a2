//! The result of any test but R/S, as text.

use std::fmt::{self, Formatter};

use indexmap::IndexSet;
use serde_json::Value;

use super::figures::{probability, significant};
use super::{Align, Table};
use crate::empirical::{Details, NullLaw, PValues, Part, TestResult, Verdict};

/// Longer lists are left to the JSON.
const MOST_LISTED: usize = 16;

pub(super) fn write(
    f: &mut Formatter<'_>,
    result: &TestResult,
    paint: &dyn Fn(Verdict) -> String,
) -> fmt::Result {
    let params: Vec<String> = keys(result).collect();
    write!(f, "\n{}:{}: {} samples", result.test, params.join(","), result.samples)?;
    let mut lines: Vec<(&str, String)> =
        Vec::from_iter(result.statistic.map(|value| ("statistic", number(value))));
    if let Details::Cells { null: Some(null), .. } | Details::Statistic { null: Some(null), .. } =
        &result.details
    {
        lines.push(("null law", law(null)));
    }
    if let Some(tails) = result.p.tails() {
        lines.extend([("p_left", probability(tails.left)), ("p_right", probability(tails.right))]);
    }
    let mut parts = &[][..];
    match &result.details {
        Details::Cells { cells, .. } => write!(f, ", {cells} cells")?,
        Details::Statistic { figures, parts: own, .. } => {
            parts = own;
            let unlisted = figures
                .iter()
                .filter(|(name, _)| *name != "p_values" && own.iter().all(|part| part.name != *name));
            lines.extend(unlisted.filter_map(|(name, value)| Some((name, figure(value)?))));
        }
        _ => {}
    }
    writeln!(f)?;
    let width = lines.iter().map(|(name, _)| name.len()).fold("statistic".len(), usize::max);
    lines.iter().try_for_each(|(name, text)| writeln!(f, "  {name:<width$}  {text}"))?;
    if parts.is_empty() {
        return finding(result.verdict, &result.p, paint)
            .map_or(Ok(()), |finding| writeln!(f, "  {finding}"));
    }
    table(parts, paint).to_string().lines().try_for_each(|line| writeln!(f, "  {line}"))
}

fn finding(verdict: Verdict, p: &PValues, paint: &dyn Fn(Verdict) -> String) -> Option<String> {
    let tails = p.tails().filter(|_| matches!(verdict, Verdict::Fail | Verdict::Suspect))?;
    Some(format!(
        "{}: the statistic is too {}",
        paint(verdict),
        if tails.left < tails.right { "low" } else { "high" }
    ))
}

pub(super) fn table(parts: &[Part], paint: &dyn Fn(Verdict) -> String) -> Table {
    // A figure that names its part would only repeat the first column.
    let names = parts.iter().flat_map(|part| part.figures.iter()).map(|(name, _)| name);
    let shown: IndexSet<&str> = names.filter(|name| !parts[0].name.starts_with(name)).collect();
    let headings: Vec<&str> =
        [""].into_iter().chain(shown.clone()).chain(["statistic", "p_left", "p_right"]).collect();
    let mut table = Table::new(Align::Right, &headings);
    for part in parts {
        let own = shown.iter().map(|name| part.figures.get(name).and_then(figure).unwrap_or_default());
        let tails =
            [part.p.log10_p_left, part.p.log10_p_right].map(|tail| tail.map_or("-".to_owned(), probability));
        let cells =
            [part.name.clone()].into_iter().chain(own).chain([significant(part.statistic, 6)]).chain(tails);
        table.row(cells.chain(finding(part.verdict, &part.p, paint)));
    }
    table
}

fn law(null: &NullLaw) -> String {
    let mut text = null.law.clone();
    if let Some(df) = null.df {
        text += &format!(" with {df} degrees of freedom");
    }
    if let Some(n) = null.n {
        text += &format!(" of {n} values");
    }
    if null.of != "statistic" {
        text += &format!(", for {} = {}", null.of, number(null.observed));
    }
    if let Some((mean, sd)) = null.mean.zip(null.sd) {
        text += &format!("; mean {}, sd {}", number(mean), significant(sd, 4));
    }
    text
}

/// Each parameter, as key=value.
pub(super) fn keys(result: &TestResult) -> impl Iterator<Item = String> {
    result.params.iter().map(|(key, value)| format!("{key}={}", TestResult::as_key(value)))
}

fn figure(value: &Value) -> Option<String> {
    match value {
        Value::Number(value) if value.is_f64() => value.as_f64().map(|value| significant(value, 6)),
        Value::Array(items) if items.len() > MOST_LISTED => None,
        Value::Array(items) => {
            let item = |item: &Value| match item.as_array().map(Vec::as_slice) {
                Some([first, last]) if first == last => figure(first),
                Some([first, last]) => Some(format!("{first}..{last}")),
                _ => figure(item),
            };
            Some(items.iter().map(item).collect::<Option<Vec<_>>>()?.join(" "))
        }
        Value::Object(entry) => {
            let right = probability(entry.get("log10_p_right")?.as_f64()?);
            Some(format!("{}, p_right {right}", figure(entry.get("statistic")?)?))
        }
        other => Some(TestResult::as_key(other)),
    }
}

pub(super) fn number(value: f64) -> String {
    if value.fract() == 0.0 { format!("{value:.0}") } else { significant(value, 9) }
}
