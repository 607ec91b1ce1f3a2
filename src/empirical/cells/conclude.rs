//! From the replications' answers to a statistic and its tails.

use serde_json::{Value, json};

use super::null::{self, Regime, Variable};
use super::statistic::{Score, Term};
use super::{Answer, CellTest, Census, Statistic};
use crate::empirical::design::Design;
use crate::empirical::levels::Method;
use crate::empirical::{Details, NullLaw, TestResult, Verdict, Withheld};
use crate::source::Source;

/// Longer lists would swamp the report.
const MOST_LISTED_COUNTS: u64 = 64;
const MOST_LISTED_REPLICATES: usize = 1000;

/// What the replications so far add up to.
#[derive(Default)]
pub(crate) struct Findings {
    /// For each replication, the sum of its scores.
    scores: Vec<f64>,
    /// For each replication, its occupied cells.
    occupied: Vec<u64>,
    census: Census,
}

impl CellTest {
    fn score(&self, space: &super::Space) -> Score {
        match self.statistic {
            Statistic::Divergence { delta, .. } => Score::new(Term::Divergence(delta), space),
            Statistic::Sum(term) => Score::new(term, space),
            Statistic::Spacings => Score::new(Term::Collisions, space),
        }
    }

    /// Adds the next replication's answer in `space`.
    pub fn record(&self, space: &super::Space, answer: Answer, findings: &mut Findings) {
        match answer {
            Answer::Spacings(distinct) => findings.scores.push((space.points - distinct) as f64),
            Answer::Counts(census) => {
                findings.scores.push(self.score(space).sum(&census, space));
                findings.occupied.push(census.occupied());
                findings.census = std::mem::take(&mut findings.census).merged(census);
            }
        }
    }

    /// The result, from the findings in each of [`Self::spaces`]. It is not yet judged.
    pub fn conclude(&self, source: &Source, findings: &[Findings]) -> TestResult {
        let (space, spaces) = (&self.space, self.spaces());
        let reps = findings.iter().map(|found| found.scores.len()).min().unwrap_or(0);
        // The main space is counted last, so its census covers just these replications.
        let (main, lower) = findings.split_last().expect("there is a space");
        let offset = self.score(space).offset - lower.first().map_or(0.0, |_| self.score(&spaces[0]).offset);
        let scores: Vec<f64> = (0..reps)
            .map(|rep| main.scores[rep] - lower.first().map_or(0.0, |found| found.scores[rep]))
            .collect();
        if let Some(design) = &self.design {
            return self.conclude_levels(design, source, &scores, &main.occupied);
        }
        let as_entropy = matches!(self.statistic, Statistic::Divergence { as_entropy: true, .. });
        let most_entropy = libm::log2(if space.overlap { space.divisions as f64 } else { space.cells() });
        let shown = |score: f64| match as_entropy {
            true => most_entropy - (score + offset) / (2.0 * space.points as f64 * std::f64::consts::LN_2),
            false => score + offset,
        };

        let samples = reps as u64 * space.outputs();
        let null = null::choose(self.statistic, space, reps as u64).ok().filter(|_| reps > 0).map(
            |(variable, law)| {
                let collisions = (reps as u64 * space.points).saturating_sub(main.census.occupied()) as f64;
                let (of, value, offset) = match variable {
                    Variable::Score => (
                        if as_entropy { "likelihood" } else { "statistic" },
                        scores.iter().sum(),
                        reps as f64 * offset,
                    ),
                    Variable::Collisions => ("collisions", collisions, 0.0),
                    Variable::EmptyCells => {
                        ("empty_cells", reps as f64 * space.cells() - main.census.occupied() as f64, 0.0)
                    }
                };
                let is_own = matches!(
                    (variable, self.statistic),
                    (Variable::Collisions, Statistic::Sum(Term::Collisions))
                        | (Variable::EmptyCells, Statistic::Sum(Term::Exactly(0)))
                );
                (NullLaw::new(&law, if is_own { "statistic" } else { of }, value, offset), law.tails(value))
            },
        );
        let (null, tails) = null.unzip();
        let withheld = match tails {
            _ if source.period.outrun_by(samples).is_some() => Some(Withheld::BeyondPeriod),
            tails => tails.is_none().then_some(Withheld::TooLittleData),
        };
        let tails = tails
            .filter(|_| withheld.is_none())
            .map(|tails| if as_entropy { tails.mirrored() } else { tails });

        let replicates: Vec<f64> = scores.into_iter().map(shown).collect();
        let fullest = main.census.iter().last().map_or(0, |(count, _)| count);
        let cells_with =
            |count| main.census.iter().find(|&(found, _)| found == count).map_or(0, |(_, cells)| cells);
        TestResult {
            test: self.id.clone(),
            params: self
                .params()
                .into_iter()
                .chain([("reps", json!(self.reps))])
                .map(|(key, value)| (key.to_owned(), value))
                .collect(),
            samples,
            statistic: (reps > 0).then(|| replicates.iter().sum()),
            p: tails.into(),
            tails: 2 * u64::from(tails.is_some()),
            log10_p_corrected: None,
            verdict: Verdict::Inconclusive,
            details: Details::Cells {
                cells: (num_bigint::BigUint::from(space.last_cell()) + 1_u32).to_string(),
                null,
                withheld,
                cells_with_1_2_etc: (1..=MOST_LISTED_COUNTS)
                    .contains(&fullest)
                    .then(|| (1..=fullest).map(cells_with).collect()),
                replicates: (2..=MOST_LISTED_REPLICATES).contains(&reps).then_some(replicates),
            },
        }
    }

    fn conclude_levels(
        &self,
        design: &Design,
        source: &Source,
        scores: &[f64],
        occupied: &[u64],
    ) -> TestResult {
        let summed = if design.levels.second == Some(Method::Sum) { design.levels.reps } else { 1 };
        let (variable, _) =
            null::choose(self.statistic, &self.space, summed).expect("the levels were checked");
        let value = |rep: usize| match variable {
            Variable::Score => scores[rep],
            Variable::Collisions => (self.space.points - occupied[rep]) as f64,
            Variable::EmptyCells => self.space.cells() - occupied[rep] as f64,
        };
        let values: Vec<f64> = (0..scores.len()).map(value).collect();
        design.combined(source, &design.null, &values.chunks(1).collect::<Vec<_>>())
    }

    /// All but those of the levels.
    pub(super) fn params(&self) -> Vec<(&'static str, Value)> {
        let space = &self.space;
        let divisions = if space.divisions >> 53 == 0 {
            json!(space.divisions as u64)
        } else {
            json!(space.divisions.to_string())
        };
        let mut params = vec![("n", json!(space.points)), ("r", json!(space.dropped))];
        match (self.id.as_str(), self.statistic) {
            ("opso", _) => params.push(("b", json!(space.divisions.ilog2()))),
            ("repeats", _) => params.retain(|&(key, _)| key != "r"),
            (_, Statistic::Spacings) => params.extend([("d", divisions), ("t", json!(space.dimension))]),
            _ => params.extend([
                ("d", divisions),
                ("t", json!(space.dimension)),
                ("overlap", json!(space.overlap)),
            ]),
        }
        params.extend((self.decimation > 1).then(|| ("decimate", json!(self.decimation))));
        match self.statistic {
            Statistic::Divergence { delta, regime, as_entropy } => {
                params.push(if as_entropy {
                    ("statistic", json!("entropy"))
                } else {
                    ("delta", json!(delta))
                });
                params.push(("regime", json!(if regime == Regime::Dense { "dense" } else { "sparse" })));
            }
            Statistic::Sum(Term::Exactly(count)) if self.id == "serial" => {
                params.extend([("statistic", json!("exactly")), ("b", json!(count))])
            }
            Statistic::Sum(Term::AtLeast(count)) => {
                params.extend([("statistic", json!("at_least")), ("b", json!(count))])
            }
            _ => {}
        }
        params
    }
}
