//! A paper as its TOML file describes it: experiments, and what the paper found in each.

use indexmap::IndexMap;
use serde::Deserialize;

use super::rule::Claim;
use crate::error::{Error, Result};
use crate::run::plan::sweep::{Labelled, Sweep};
use crate::spec::document::Document;
use crate::spec::{canonical, number, suggest};

/// Each paper's name and text.
pub(super) const PAPERS: [(&str, &str); 5] = [
    ("lecuyer1992", include_str!("builtin/lecuyer1992.toml")),
    ("gammel1997", include_str!("builtin/gammel1997.toml")),
    ("wegenkittl1999", include_str!("builtin/wegenkittl1999.toml")),
    ("lsw2002", include_str!("builtin/lsw2002.toml")),
    ("jain2006", include_str!("builtin/jain2006.toml")),
];

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Paper {
    #[serde(skip)]
    pub id: &'static str,
    pub citation: String,
    #[serde(rename = "experiment")]
    pub experiments: Vec<Experiment>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Experiment {
    pub id: String,
    pub title: String,
    /// Specs, each perhaps after the paper's label and a space. Without any there is no sweep.
    #[serde(default)]
    generators: Vec<String>,
    #[serde(default)]
    tests: Vec<String>,
    #[serde(default)]
    vary: Vec<String>,
    samples: Option<String>,
    #[serde(default)]
    consecutive: bool,
    /// What takes the place of those without `--full`.
    scaled: Option<Scaled>,
    /// Commands that draw no sample, by the names under which findings look them up.
    #[serde(default)]
    pub(super) analyses: IndexMap<String, String>,
    /// Why even the full size may miss what the paper saw.
    caveat: Option<String>,
    #[serde(rename = "finding")]
    pub(super) findings: Vec<Claim>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Scaled {
    tests: Option<Vec<String>>,
    vary: Option<Vec<String>>,
    samples: Option<String>,
}

impl Paper {
    pub fn all() -> Result<Vec<Self>> {
        PAPERS.iter().map(|(id, _)| Self::open(id)).collect()
    }

    pub fn open(name: &str) -> Result<Self> {
        let &(id, text) = PAPERS.iter().find(|(id, _)| *id == canonical(name)).ok_or_else(|| {
            let nearest = suggest(&canonical(name), &PAPERS.map(|(id, _)| id));
            Error::usage(format!(
                "unknown paper '{name}'; {nearest} (`gputest reproduce --list` describes them)"
            ))
        })?;
        Ok(Self { id, ..Document(text).parse().map_err(|error| error.about(id))? })
    }

    /// Those of these names, or with none all of them, in the paper's order.
    pub(super) fn choose(&self, names: &[String]) -> Result<Vec<&Experiment>> {
        let names: Vec<String> = names.iter().map(|name| canonical(name)).collect();
        let ids: Vec<&str> = self.experiments.iter().map(|experiment| experiment.id.as_str()).collect();
        if let Some(name) = names.iter().find(|name| !ids.contains(&name.as_str())) {
            let (id, nearest) = (self.id, suggest(name, &ids));
            return Err(Error::usage(format!(
                "{id} has no experiment '{name}'; {nearest} (`gputest reproduce {id} --list` describes them)"
            )));
        }
        Ok(self.experiments.iter().filter(|each| names.is_empty() || names.contains(&each.id)).collect())
    }
}

impl Experiment {
    pub fn can_be_scaled(&self) -> bool {
        self.scaled.is_some()
    }

    /// Why a run may miss what the paper saw, if it may.
    pub(super) fn caveat(&self, full: bool) -> Option<String> {
        if !full && self.can_be_scaled() {
            Some("this run is scaled down".to_owned())
        } else {
            self.caveat.clone()
        }
    }

    pub(super) fn sweep(&self, full: bool) -> Result<Option<Sweep>> {
        let scaled = self.scaled.as_ref().filter(|_| !full);
        let tests = scaled.and_then(|scaled| scaled.tests.as_ref()).unwrap_or(&self.tests);
        let vary = scaled.and_then(|scaled| scaled.vary.as_ref()).unwrap_or(&self.vary);
        let samples = scaled.and_then(|scaled| scaled.samples.as_ref()).or(self.samples.as_ref());
        let samples = samples.map(|text| number::within(text, 1..=u64::MAX)).transpose()?;
        let specs = |all: &[String]| all.iter().map(|text| split_label(text).1.to_owned()).collect();
        let mut sweep = Sweep {
            vary: vary.clone(),
            samples,
            consecutive: self.consecutive,
            ..Sweep::new(specs(&self.generators), specs(tests))
        };
        sweep
            .generators
            .iter_mut()
            .zip(&self.generators)
            .for_each(|(each, text)| each.label.clone_from(text));
        for (Labelled { label, .. }, text) in sweep.tests.iter_mut().zip(tests) {
            split_label(text).0.inspect(|given| *label = (*given).to_owned());
        }
        Ok((!self.generators.is_empty()).then_some(sweep))
    }
}

fn split_label(text: &str) -> (Option<&str>, &str) {
    text.rsplit_once(' ').map_or((None, text), |(label, spec)| (Some(label), spec))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::progress::Watch;
    use crate::run::exec::engine::Engine;
    use crate::run::paper::Outcome;
    use crate::run::suite::sweep::execute::OpenSweep;
    use crate::run::{Backend, Settings};

    struct Stopped;

    impl Watch for Stopped {
        fn must_stop(&self) -> bool {
            true
        }
    }

    /// The long experiments are planned, and their findings are put to cells that have no results.
    #[test]
    fn every_sweep_opens_at_both_sizes_and_no_finding_holds_without_a_run() {
        let settings = Settings { backend: Backend::Cpu, ..Settings::default() };
        let engine = Engine::start(&settings, None, &()).unwrap();
        let papers = Paper::all().unwrap();
        for experiment in papers.iter().flat_map(|paper| &paper.experiments) {
            for sweep in [false, true].into_iter().filter_map(|full| experiment.sweep(full).unwrap()) {
                let report = OpenSweep::new(&sweep, &settings, &()).unwrap().run(&engine, &Stopped).unwrap();
                let is_of_sweep = |claim: &&Claim| {
                    !claim.figure.starts_with("analyses") && !claim.figure.contains("state=")
                };
                // A list that is missing stands for all its items, so it may not match the paper's in length.
                let is_listed =
                    |claim: &&Claim| claim.figure.ends_with("[]") || claim.figure.contains("parts[");
                for claim in experiment.findings.iter().filter(is_of_sweep).filter(|claim| !is_listed(claim))
                {
                    let finding = claim.judge(&json!(report), false).unwrap();
                    assert_eq!(finding.outcome, Outcome::Undecided, "{}: {}", experiment.id, claim.text);
                }
            }
        }
    }
}
