//! A sentence on what a failing or suspect result means.

use serde_json::Value;

use super::resolution::word_bits;
use super::{Details, TestResult, Verdict};
use crate::dist::Tails;
use crate::source::Source;

const EVEN_OR_CLUSTERED: [&str; 2] = [
    "the counts are too even (too regular)",
    "some patterns are too frequent, and others too rare (too clustered)",
];

/// What a statistic means when it is too low, and when it is too high.
fn meanings(test: &str) -> [&'static str; 2] {
    match test {
        "rs" => ["running sums stray too little (too regular)", "running sums stray too far (too clustered)"],
        "collision" | "empty_cells" | "opso" => {
            ["points avoid each other (too regular)", "too many points share a cell (too clustered)"]
        }
        "repeats" => [
            "whole outputs repeat too seldom (too regular)",
            "whole outputs repeat too often (too clustered)",
        ],
        "birthday_spacings" => [
            "too few spacings between points are equal (too clustered)",
            "the points are evenly spaced, as on a lattice (too regular)",
        ],
        "linear_complexity" => [
            "a short linear recurrence predicts the bit (too regular)",
            "a linear recurrence predicts the bit for a long stretch (too regular)",
        ],
        "lagged_sums" => ["a sum of three outputs is nearly constant (too regular)"; 2],
        "autocorrelation" => {
            ["high values follow low ones (too regular)", "like values follow each other (too clustered)"]
        }
        "bit_frequency" => {
            ["there are too many zeros (too clustered)", "there are too many ones (too clustered)"]
        }
        "entropy" => [EVEN_OR_CLUSTERED[1], EVEN_OR_CLUSTERED[0]],
        "nearest_pair" => [
            "some points are too close (too clustered)",
            "the points keep their distance, as on a lattice (too regular)",
        ],
        "maurer" | "return_time" => {
            ["values return too soon (too clustered)", "values return too late (too regular)"]
        }
        "hamming" => [EVEN_OR_CLUSTERED[0], "the numbers of one bits depend on those before (too clustered)"],
        "gap" => [EVEN_OR_CLUSTERED[0], "some gaps between visits are too frequent (too clustered)"],
        "runs_up" => [EVEN_OR_CLUSTERED[0], "rising runs of some lengths are too frequent (too clustered)"],
        _ => EVEN_OR_CLUSTERED,
    }
}

impl TestResult {
    /// `None` unless it fails or is suspect.
    pub(crate) fn explanation(&self, source: &Source) -> Option<String> {
        let (tails, part) =
            self.worst_part().filter(|_| matches!(self.verdict, Verdict::Fail | Verdict::Suspect))?;
        let side = usize::from(tails.right < tails.left);
        let meaning = match self.params.get("level2").filter(|&method| method != "sum") {
            Some(_) => {
                ["its replications agree too well (too regular)", "its replications do not follow their law"]
                    [side]
            }
            None => meanings(&self.test)[side],
        };
        let bits = if self.test == "bit_frequency" { None } else { Some(self.bits(source)) };
        let place: Vec<String> = bits.into_iter().chain(self.scale()).chain(part).collect();
        Some(format!("{meaning}, {}", place.join(", ")))
    }

    /// The tails that decide, and which of several statistics has them.
    fn worst_part(&self) -> Option<(Tails, Option<String>)> {
        let parts: Vec<(Tails, String)> = match &self.details {
            Details::Rs { windows } => {
                // Flat blocks have no range at all.
                let tails = |window: &super::WindowResult| {
                    window
                        .log10_p_flat
                        .map(|left| Tails { left, right: 0.0 })
                        .into_iter()
                        .chain(window.p.tails())
                        .min_by(by_size)
                };
                windows
                    .iter()
                    .filter_map(|window| Some((tails(window)?, format!("over {} outputs", window.window))))
                    .collect()
            }
            Details::Statistic { parts, .. } if self.test != "ks" => {
                let place =
                    |name: &str| format!("{} {name}", if name.starts_with("bit") { "in" } else { "at" });
                parts.iter().filter_map(|part| Some((part.p.tails()?, place(&part.name)))).collect()
            }
            _ => Vec::new(),
        };
        let worst = parts.into_iter().min_by(|a, b| by_size(&a.0, &b.0));
        worst.map(|(tails, name)| (tails, Some(name))).or(self.p.tails().map(|tails| (tails, None)))
    }

    fn number(&self, key: &str) -> Option<f64> {
        let value = self.params.get(key)?;
        value.as_f64().or_else(|| value.as_str()?.parse().ok())
    }

    /// Bit 0 is the last of the source's.
    fn bits(&self, source: &Source) -> String {
        let (all, dropped) = (word_bits(source), self.number("r").unwrap_or(0.0) as u32);
        let read = match self.test.as_str() {
            "linear_complexity" => Some(1.0),
            "lagged_sums" => Some(8.0),
            "random_walk" => Some(2.0),
            "opso" | "hamming" => self.number("b"),
            "repeats" => return format!("in all {all} bits"),
            _ => self.number("d").map(|divisions| divisions.log2().ceil()).or(self.number("L")),
        };
        let top = all.saturating_sub(dropped + 1);
        match read.map(|read| (top + 1).saturating_sub(read as u32)) {
            Some(bottom) if bottom == top => format!("in bit {top} of {all}"),
            Some(bottom) => format!("in bits {bottom}..{top} of {all}"),
            None => format!("in the bits from {top} down, of {all}"),
        }
    }

    fn scale(&self) -> Option<String> {
        let (length, together) =
            (self.number("length"), ["t", "s", "k"].into_iter().find_map(|key| self.number(key)));
        let relation = if let Details::Statistic { figures, .. } = &self.details {
            figures.get("relation")
        } else {
            None
        };
        Some(match (relation.and_then(Value::as_str), length.filter(|&length| length > 1.0), together) {
            _ if self.test == "linear_complexity" => format!("with a register of length {}", self.statistic?),
            (Some(relation), ..) => format!("namely {relation}"),
            (_, Some(length), _) => format!("over blocks of {length} outputs"),
            (_, _, Some(together @ 2.0..)) => format!("over {together} outputs in a row"),
            _ => return None,
        })
    }
}

fn by_size(a: &Tails, b: &Tails) -> std::cmp::Ordering {
    a.smaller().total_cmp(&b.smaller())
}
