//! Starts the commands that compare hashes or look into one: `grade`, `avalanche` and `counters`.

use std::path::Path;
use std::time::Instant;

use serde::Serialize;

use crate::empirical::{Avalanche, Halt};
use crate::error::Result;
use crate::progress::Watch;
use crate::run::exec::engine::Engine;
use crate::run::observer::{Notes, Observed, Observer};
use crate::run::plan::battery::file::Battery;
use crate::run::plan::run::{Bounds, DEFAULT_ALPHA, RunPlan};
use crate::run::plan::settings::Settings;
use crate::run::plan::subject::{Origin, Subject};
use crate::run::record::report::Report;
use crate::run::suite::counters::{self, Counters};
use crate::run::suite::first_flaw::Search;
use crate::run::suite::grade::{self, Entrant, Grades};
use crate::source::HashFunction;

/// What one of these commands found, with the keys that every document has.
#[derive(Serialize)]
pub(crate) struct Study<T> {
    pub schema: u32,
    pub version: &'static str,
    /// The file and the function, if it is about one hash.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub source: Option<StudiedHash>,
    /// `None` if it was interrupted before it had anything to show.
    #[serde(flatten)]
    pub findings: Option<T>,
    pub interrupted: bool,
    pub seconds: f64,
    pub notes: Vec<String>,
}

#[derive(Serialize)]
pub(crate) struct StudiedHash {
    pub id: String,
    pub function: String,
}

/// How far such a command goes, and where it computes.
pub(crate) struct StudyRequest<'a> {
    pub samples: u64,
    pub alpha: Option<f64>,
    pub settings: Settings,
    pub observer: &'a dyn Observer,
}

impl StudyRequest<'_> {
    fn bounds(&self) -> Bounds {
        Bounds {
            samples: Some(self.samples),
            alpha: self.alpha.unwrap_or(DEFAULT_ALPHA),
            ..Bounds::default()
        }
    }

    fn run<T>(
        &self,
        hash: Option<&HashFunction>,
        work: impl FnOnce(&Engine, &dyn Watch) -> Result<Option<T>>,
    ) -> Result<Study<T>> {
        self.bounds().check()?;
        let (began, observed) = (Instant::now(), Observed::new(self.observer));
        let notes = Notes::new(&observed);
        hash.iter().flat_map(|hash| &hash.remarks).for_each(|remark| notes.note(remark));
        let findings = work(&Engine::start(&self.settings, None, &notes)?, &notes)?;
        Ok(Study {
            schema: Report::SCHEMA,
            version: env!("CARGO_PKG_VERSION"),
            source: hash.map(|hash| StudiedHash { id: hash.file.clone(), function: hash.label.clone() }),
            findings,
            interrupted: notes.must_stop(),
            seconds: began.elapsed().as_secs_f64(),
            notes: notes.all(),
        })
    }

    pub fn grade(&self, entrants: &[Entrant], battery: &str) -> Result<Study<Grades>> {
        let battery = &Battery::open_stepped(battery)?;
        self.run(None, |engine, watch| {
            grade::run(entrants, self.bounds(), &Search { battery, engine, watch }).map(Some)
        })
    }

    pub fn avalanche(&self, path: &Path, function: Option<String>, seed: u64) -> Result<Study<Avalanche>> {
        let (hash, Bounds { alpha, .. }) =
            (HashFunction::open(path, function, self.settings.adapter.as_deref())?, self.bounds());
        let samples = self.samples;
        self.run(Some(&hash), |engine, watch| {
            match engine.cpu.pool.install(|| Avalanche::measure(&hash, samples, seed, alpha, watch)) {
                Ok(avalanche) => Ok(Some(avalanche)),
                Err(Halt::Interrupted) => Ok(None),
                Err(Halt::Failed(error)) => Err(error),
            }
        })
    }

    pub fn counters(&self, path: &Path, function: Option<String>, battery: &str) -> Result<Study<Counters>> {
        let mut plan =
            RunPlan { bounds: self.bounds(), ..RunPlan::of(Subject::new(Origin::Shader(path.to_owned()))) };
        plan.subject.shader.function.clone_from(&function);
        let (hash, battery) = (
            HashFunction::open(path, function, self.settings.adapter.as_deref())?,
            &Battery::open_stepped(battery)?,
        );
        self.run(Some(&hash), |engine, watch| {
            counters::run(&hash, &plan, &Search { battery, engine, watch }).map(Some)
        })
    }
}
