//! The statistics of a battery such as Crush, with TestU01's p-values and our verdicts.

use super::figures::probability;
use super::text::plural;
use super::{Align, Table};
use crate::empirical::Verdict;
use crate::run::{BatteryInfo, TestU01Statistic};

/// Nearer to 0 or to 1 than these, TestU01 prints no digits.
const EPS: f64 = 1e-300;
const EPS1: f64 = 1e-15;

/// Near 1 it shows the distance from 1, as TestU01 does.
fn p_value(p: f64) -> String {
    match () {
        () if p < EPS => "eps".to_owned(),
        () if 1.0 - p < EPS1 => "1 - eps1".to_owned(),
        () if p > 0.9999 => format!("1 - {}", probability(libm::log10(1.0 - p))),
        () if p >= 0.001 => format!("{p:.4}"),
        () => probability(libm::log10(p)),
    }
}

/// What to make of a statistic that is flagged, or that our own law speaks against.
fn remark(statistic: &TestU01Statistic, paint: &dyn Fn(Verdict) -> String) -> String {
    let own = match (statistic.flagged, statistic.verdict) {
        (false, Verdict::Pass) => return String::new(),
        (false, verdict) => format!("{} by our law", paint(verdict)),
        (true, Verdict::Pass) => "flagged, but within chance".to_owned(),
        (true, verdict) => format!("flagged: {}", paint(verdict)),
    };
    match statistic.retry_p {
        Some(p) if TestU01Statistic::flags(p) => {
            format!("{own}; flagged again on fresh outputs, p = {}", p_value(p))
        }
        Some(p) => format!("{own}; not on fresh outputs, p = {}", p_value(p)),
        None => own,
    }
}

pub(super) fn table(info: &BatteryInfo, paint: &dyn Fn(Verdict) -> String) -> Table {
    let mut table = Table::new(Align::Left, &["statistic", "test", "TestU01's p"]);
    for statistic in &info.testu01 {
        let words = statistic.words.map(|words| format!("{}: ", words.name())).unwrap_or_default();
        let name = format!("{words}{}", statistic.name);
        table.row([name, statistic.number.to_string(), p_value(statistic.p), remark(statistic, paint)]);
    }
    table
}

pub(super) fn summary(info: &BatteryInfo) -> String {
    let (all, flagged) =
        (info.testu01.len(), info.testu01.iter().filter(|statistic| statistic.flagged).count());
    let chance = 1.0 - libm::pow(0.998, all as f64);
    match flagged {
        0 => format!(
            "TestU01 would flag none of the {all} statistic{}: all are within [0.001, 0.999]",
            plural(all)
        ),
        _ => format!(
            "TestU01 would flag {flagged} of the {all} statistic{} as outside [0.001, 0.999]. A good source gets a \
             flag in about {:.0}% of such runs",
            plural(all),
            100.0 * chance
        ),
    }
}
