//! Everything that bears on the result of a sweep. Its checkpoint stores it.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::shell;
use super::subject::input_flags;
use crate::source::{Input, ShaderOptions, saved_inputs};
use crate::spec::{Spec, number};

const USUAL_SIZES: &str = "samples=2^10..2^26";

/// A spec, which may have formulas in it, and what a table calls it.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Labelled {
    pub label: String,
    pub spec: String,
}

/// Each field mirrors the flag of its name.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Sweep {
    pub generators: Vec<Labelled>,
    pub shaders: Vec<PathBuf>,
    /// For every shader.
    #[serde(default, skip_serializing_if = "ShaderOptions::is_default")]
    pub shader: ShaderOptions,
    #[serde(with = "saved_inputs")]
    pub inputs: Vec<Input>,
    pub tests: Vec<Labelled>,
    pub vary: Vec<String>,
    pub samples: Option<u64>,
    pub seed: Option<u64>,
    pub consecutive: bool,
    pub alpha: Option<f64>,
}

impl Sweep {
    /// Generators go by their specs, and tests by their names if those tell them apart.
    pub fn new(generators: Vec<String>, tests: Vec<String>) -> Self {
        let name = |spec: &str| spec.split(':').next().unwrap_or_default().to_owned();
        let test = |spec: &String| {
            let is_alone = tests.iter().filter(|other| name(other) == name(spec)).count() == 1;
            Labelled { label: if is_alone { name(spec) } else { spec.clone() }, spec: spec.clone() }
        };
        let generator = |spec: String| Labelled { label: spec.clone(), spec };
        let (generators, tests) =
            (generators.into_iter().map(generator).collect(), tests.iter().map(test).collect());
        Self { generators, tests, ..Self::default() }
    }

    /// If nothing is varied and nothing gives a size, the size is varied.
    pub fn or_usual_sizes(mut self) -> Self {
        let has_n = |test: &Labelled| Spec::parse(&test.spec).is_ok_and(|spec| spec.value("n").is_some());
        if self.vary.is_empty() && self.samples.is_none() && !self.tests.iter().any(has_n) {
            self.vary.push(USUAL_SIZES.to_owned());
        }
        self
    }

    /// The command line that gives the same result.
    pub(in crate::run) fn command(&self) -> String {
        let specs =
            |flag, all: &[Labelled]| all.iter().map(|each| (flag, each.spec.clone())).collect::<Vec<_>>();
        let flags = (specs("gen", &self.generators).into_iter())
            .chain(self.shaders.iter().map(|path| ("shader", path.display().to_string())))
            .chain(self.shader.flags())
            .chain(input_flags(&self.inputs))
            .chain(specs("test", &self.tests))
            .chain(self.vary.iter().map(|axis| ("vary", axis.clone())))
            .chain(self.samples.map(|samples| ("samples", number::compact(samples))))
            .chain(self.seed.map(|seed| ("seed", seed.to_string())))
            .chain(self.alpha.map(|alpha| ("alpha", format!("{alpha:e}"))));
        let mut arguments = shell::arguments(flags);
        arguments.extend(self.shader.uv.then(|| "--uv".to_owned()));
        arguments.extend(self.consecutive.then(|| "--consecutive".to_owned()));
        format!("gputest sweep {}", shell::joined(&arguments))
    }
}
