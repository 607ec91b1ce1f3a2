//! Results that `--json` printed, read back.

use std::io::Read;
use std::path::Path;

use serde_json::Value;

use super::theory::SavedSpectral;
use crate::error::{Error, Result};
use crate::run::Report;
use crate::spec::document::open_text;

const MOST_BYTES: u64 = 1 << 28;

pub(crate) enum Saved {
    Run(Box<Report>),
    Spectral(Box<SavedSpectral>),
}

impl Saved {
    /// Every error names the file.
    pub fn read(path: &Path) -> Result<Self> {
        let mut bytes = Vec::new();
        let read = open_text(path).and_then(|file| file.take(MOST_BYTES).read_to_end(&mut bytes));
        let read = read.map_err(|error| Error::usage(format!("cannot read it: {error}; check the path")));
        read.and_then(|_| Self::parse(&bytes)).map_err(|error| error.about(path.display()))
    }

    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let refuse =
            |what: &str| Error::usage(format!("{what}; give the --json of a test, a battery or `spectral`"));
        let damaged =
            |how: String| Error::usage(format!("it is damaged: {how}; save the result again with --json"));
        let document: Value =
            serde_json::from_slice(bytes).map_err(|error| match bytes.trim_ascii().first() {
                None => refuse("it is empty"),
                Some(b'{') if bytes.len() as u64 == MOST_BYTES => refuse("it is larger than any result"),
                Some(b'{') if error.is_eof() => damaged("it ends too soon".to_owned()),
                Some(b'{') => damaged(error.to_string()),
                Some(_) => refuse("it is not JSON"),
            })?;
        let has = |key: &str| document.get(key).is_some();
        match &document["schema"] {
            schema if *schema == Report::SCHEMA => {}
            Value::Number(schema) => {
                return Err(Error::usage(format!(
                    "it has schema {schema}, and this gputest reads schema {}; use the gputest that wrote it",
                    Report::SCHEMA
                )));
            }
            _ if document["format"] == "gputest journal" => {
                return Err(Error::usage(
                    "it is a shard or a checkpoint; add --report to `gputest merge`, or to the run that resumes it",
                ));
            }
            _ => return Err(refuse("it is not a result of gputest")),
        }
        if has("backend") && has("source") {
            // From the text, which has the figures in their order.
            let report = serde_json::from_slice(bytes).map_err(|error| damaged(error.to_string()))?;
            check(&report).map_err(|how| damaged(how.to_owned()))?;
            Ok(Self::Run(Box::new(report)))
        } else if has("multipliers") && has("M") {
            SavedSpectral::of(document)
                .map(Box::new)
                .map(Self::Spectral)
                .map_err(|error| damaged(error.to_string()))
        } else {
            Err(refuse("it is a result of a kind that is not drawn from a file"))
        }
    }
}

/// What rendering takes for granted.
fn check(report: &Report) -> Result<(), &'static str> {
    if report.results.iter().any(|result| result.tails > u32::MAX.into()) {
        return Err("a result has too many tails");
    }
    if report.alarms.iter().any(|alarm| alarm.result >= report.results.len()) {
        return Err("an alarm names a result that is not there");
    }
    let Some(battery) = &report.battery else { return Ok(()) };
    let of_steps = battery.steps.iter().flat_map(|step| &step.results);
    let mut indices = of_steps.chain(battery.alarms.iter().map(|alarm| &alarm.result));
    if indices.any(|&index| index >= report.results.len()) {
        return Err("the battery names a result that is not there");
    }
    if battery.steps.iter().any(|step| step.specs.len() != step.results.len()) {
        return Err("a step's tests and results differ in number");
    }
    Ok(())
}
