//! How many values it takes for their sum to pass a goal.

use fearless_simd::Level;

use super::{Scanned, Scanner, Wait, explain, open_waiting};
use crate::dist::uniform_sum_cdf;
use crate::empirical::crush::statistics::{chi_square_sum, column, pearson};
use crate::empirical::null::Classes;
use crate::empirical::registry::uniform;
use crate::empirical::request::{R, too_few, whole_params};
use crate::empirical::resolution::{Values, too_coarse};
use crate::empirical::{Entry, Part};

/// Sums of more terms share its counter.
const LONGEST: usize = 51;
const FEWEST_SUMS: u64 = 100;

pub(in crate::empirical) const ENTRY: Entry = Entry {
    id: "sum_collector",
    summary: "how many values it takes for their sum to pass a goal",
    citation: "TestU01's SumCollector",
    keys: &[
        ("n", "sums; default: from --samples"),
        ("g", "the goal, a whole number from 1 to 10; default 10"),
        R,
    ],
    equality: &["sum_collector"],
    calibration: &[uniform(2, "sum_collector:n=1000,g=3")],
    explain: |found| explain(found, None, "sums of values in a row grow too quickly or too slowly"),
    build: |request| {
        let (goal, dropped) = (request.given("g", 1..=10)?.unwrap_or(10), request.dropped()?);
        let at_least = |terms: usize| match terms {
            _ if terms as u64 <= goal + 1 => 1.0,
            ..=LONGEST => uniform_sum_cdf(terms as u32 - 1, goal as f64),
            _ => 0.0,
        };
        let chances: Vec<f64> = (0..=LONGEST).map(|terms| at_least(terms) - at_least(terms + 1)).collect();
        let (wait, values) = (Wait::of(&chances), Values::of(request.source, dropped, 32)?);
        let sums = wait.events(&request)?;
        let classes = Classes::merge(chances.iter().map(|chance| chance * sums as f64));
        let classes = classes.ok_or_else(|| too_few(wait.enough_for(FEWEST_SUMS)))?;
        // Rounding down takes half a step from each value.
        if (request.all_outputs(wait.enough_for(sums))? as f64).sqrt() > values.distinct / 20.0 {
            return Err(too_coarse(request.source, "draw fewer, or lower r"));
        }
        let params = whole_params([("n", sums), ("g", goal), ("r", dropped.into())]);
        open_waiting(
            &request,
            params,
            (wait, sums),
            values.scale,
            Sums { goal: goal * values.divisions, classes },
        )
    },
    ..Entry::BLANK
};

struct Sums {
    /// In digits.
    goal: u64,
    classes: Classes,
}

impl Scanner for Sums {
    /// The sum so far, and its terms.
    type State = (u64, usize);

    fn counters(&self) -> usize {
        LONGEST + 1
    }

    fn scan(
        &self,
        _: Level,
        state: &mut (u64, usize),
        digits: &[u32],
        wanted: u64,
        counts: &mut [u64],
    ) -> Scanned {
        let ((mut sum, mut terms), mut events, mut rest) = (*state, 0, digits);
        while events < wanted && !rest.is_empty() {
            let passes = |&digit: &u32| {
                sum += u64::from(digit);
                sum > self.goal
            };
            let used = rest.iter().position(passes).map_or(rest.len(), |last| last + 1);
            (terms, rest) = ((terms + used).min(LONGEST), &rest[used..]);
            if sum > self.goal {
                counts[terms] += 1;
                (sum, terms, events) = (0, 0, events + 1);
            }
        }
        *state = (sum, terms);
        Scanned { events, outputs: (digits.len() - rest.len()) as u64 }
    }

    fn names(&self) -> &'static [&'static str] {
        &["terms"]
    }

    fn values(&self, counts: &[u64], _: u64) -> Vec<f64> {
        vec![pearson(&self.classes, counts)]
    }

    fn statistics(&self, replications: &[Vec<f64>]) -> Vec<Part> {
        vec![chi_square_sum(self.names()[0], &column(replications, 0), &self.classes.null())]
    }
}
