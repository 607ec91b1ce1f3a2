//! Renders a run's record for people and for programs.

mod battery;
mod figures;
mod statistic;
mod table;
mod text;
pub(crate) mod theory;

pub(crate) use figures::count;
pub(crate) use table::{Align, Table};
pub(crate) use text::Text;

use crate::run::Report;

impl Report {
    /// The document that `--json` prints.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("a report has only strings for keys")
    }
}

impl std::fmt::Display for Report {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        Text { report: self, colour: false }.fmt(f)
    }
}
