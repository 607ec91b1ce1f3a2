//! A cell test's result as text.

use std::fmt::{self, Formatter};

use super::figures::{probability, significant};
use crate::empirical::{NullLaw, TestResult, Verdict};

pub(super) fn write(
    f: &mut Formatter<'_>,
    result: &TestResult,
    cells: &str,
    null: Option<&NullLaw>,
    verdict: &str,
) -> fmt::Result {
    let params: Vec<String> = result
        .params
        .iter()
        .map(|(key, value)| format!("{key}={}", value.to_string().trim_matches('"')))
        .collect();
    writeln!(f, "\n{}:{}: {} samples, {cells} cells", result.test, params.join(","), result.samples)?;
    if let Some(statistic) = result.statistic {
        writeln!(f, "  statistic  {}", number(statistic))?;
    }
    if let Some(null) = null {
        let df = null.df.map_or(String::new(), |df| format!(" with {df} degrees of freedom"));
        let of = if null.of == "statistic" {
            String::new()
        } else {
            format!(", for {} = {}", null.of, number(null.observed))
        };
        writeln!(
            f,
            "  null law   {}{df}{of}; mean {}, sd {}",
            null.law,
            number(null.mean),
            significant(null.sd, 4)
        )?;
    }
    if let Some((left, right)) = result.p.log10_p_left.zip(result.p.log10_p_right) {
        write!(f, "  p_left     {}\n  p_right    {}\n", probability(left), probability(right))?;
        if matches!(result.verdict, Verdict::Fail | Verdict::Suspect) {
            writeln!(f, "  {verdict}: the statistic is too {}", if left < right { "low" } else { "high" })?;
        }
    }
    Ok(())
}

fn number(value: f64) -> String {
    if value.fract() == 0.0 { format!("{value:.0}") } else { significant(value, 9) }
}
