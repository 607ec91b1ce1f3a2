//! Reruns a paper's experiments, which are sweeps and theoretical tests, and judges its findings by them.

mod figure;
mod file;
mod record;
mod rule;

use std::time::Instant;

use serde_json::{Value, json};

use file::Experiment;
pub(crate) use file::Paper;
pub(crate) use record::{ComparedValue, Comparison, ExperimentReport, Finding, Outcome, PaperReport};

use super::notes::Notes;
use super::sweep::Plan;
use super::{Observer, Report, Settings};
use crate::error::Result;

pub(crate) struct Reproduction<'a> {
    pub paper: &'a Paper,
    /// With none, all of them.
    pub experiments: &'a [String],
    pub full: bool,
    pub settings: &'a Settings,
    /// Gives the JSON of a command that draws no sample.
    pub analyse: &'a dyn Fn(&str) -> Result<Value>,
}

impl Reproduction<'_> {
    pub fn run(&self, observer: &dyn Observer) -> Result<PaperReport> {
        let (began, relay) = (Instant::now(), Relay(Notes::new(observer)));
        let chosen = self.paper.choose(self.experiments)?;
        let plan = |experiment: &&Experiment| {
            experiment.sweep(self.full)?.map(|sweep| Plan::new(&sweep, observer)).transpose()
        };
        let plans = chosen.iter().map(plan).collect::<Result<Vec<_>>>()?;
        let (mut done, whole) = (0, plans.iter().flatten().map(Plan::outputs).sum());
        let mut experiments = Vec::new();
        for (experiment, plan) in chosen.iter().zip(plans).take_while(|_| !observer.interrupted()) {
            let outputs = plan.as_ref().map_or(0, Plan::outputs);
            let report = self.run_one(experiment, plan, &relay, (done, whole));
            experiments.push(report.map_err(|error| error.about(&experiment.id))?);
            done += outputs;
        }
        Ok(PaperReport {
            schema: Report::SCHEMA,
            version: env!("CARGO_PKG_VERSION"),
            command: self.command(&chosen),
            paper: self.paper.id,
            citation: self.paper.citation.clone(),
            full: self.full,
            interrupted: experiments.iter().filter(|each| !each.findings.is_empty()).count() < chosen.len(),
            seconds: began.elapsed().as_secs_f64(),
            notes: relay.0.all(),
            experiments,
        })
    }

    fn run_one(
        &self,
        experiment: &Experiment,
        plan: Option<Plan>,
        observer: &dyn Observer,
        progress: (u64, u64),
    ) -> Result<ExperimentReport> {
        let sweep = plan.map(|plan| plan.run(self.settings, observer, progress)).transpose()?;
        let analyse = |(name, command): (&String, &String)| Ok((name.clone(), (self.analyse)(command)?));
        let analyses = experiment.analyses.iter().map(analyse).collect::<Result<_>>()?;
        let caveat = experiment.caveat(self.full);

        let mut record = sweep.as_ref().map_or(json!({}), |sweep| json!(sweep));
        record["analyses"] = json!(analyses);
        let is_whole = sweep.as_ref().is_none_or(|sweep| !sweep.interrupted);
        let claims = experiment.findings.iter().filter(|_| is_whole);
        let commands = experiment.analyses.values().map(|command| format!("gputest {command}"));
        Ok(ExperimentReport {
            id: experiment.id.clone(),
            title: experiment.title.clone(),
            scaled_down: !self.full && experiment.can_be_scaled(),
            findings: claims.map(|claim| claim.judge(&record, caveat.is_some())).collect::<Result<_>>()?,
            caveat,
            commands: sweep.iter().map(|sweep| sweep.command.clone()).chain(commands).collect(),
            sweep,
            analyses,
        })
    }

    fn command(&self, chosen: &[&Experiment]) -> String {
        let named = chosen.iter().filter(|_| !self.experiments.is_empty()).map(|each| each.id.as_str());
        let words: Vec<&str> =
            [self.paper.id].into_iter().chain(named).chain(self.full.then_some("--full")).collect();
        format!("gputest reproduce {}", words.join(" "))
    }
}

/// Gives each note once, however many of the experiments have it.
struct Relay<'a>(Notes<'a>);

impl Observer for Relay<'_> {
    fn note(&self, text: &str) {
        self.0.add(text.to_owned());
    }

    fn progress(&self, done: u64, total: u64) {
        self.0.observer.progress(done, total);
    }

    fn interrupted(&self) -> bool {
        self.0.observer.interrupted()
    }
}
