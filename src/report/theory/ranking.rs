//! The best multipliers of a search.

use std::fmt::{self, Formatter};

use serde_json::{Value, json};

use super::numbers::{abridged, from_log10, strings};
use super::spectral::{dimensions, indices, write_indices};
use super::{Findings, line};
use crate::report::figures::significant;
use crate::report::{Align, Table, count};
use crate::theory::spectral::{Candidates, Ranking};

impl Ranking {
    fn seed(&self) -> Option<u64> {
        if let Candidates::Random { seed, .. } = self.search.candidates { Some(seed) } else { None }
    }
}

impl Findings for Ranking {
    fn is_established(&self) -> bool {
        self.is_complete()
    }

    fn json(&self) -> Value {
        let results = self.best.iter().map(|ranked| {
            json!({
                "multipliers": strings(&ranked.multipliers),
                "M": libm::exp10(ranked.log10_merit),
                "M_at": ranked.worst_dimension,
                "nu2": strings(&ranked.nu2),
            })
        });
        json!({
            "modulus": self.search.modulus.to_string(),
            "dims": self.search.projections.dimensions,
            "indices": indices(&self.search.projections),
            "seed": self.seed().map(|seed| seed.to_string()),
            "full_period": self.search.full_period.is_some(),
            "examined": self.examined,
            "seconds": self.seconds,
            "results": results.collect::<Value>(),
        })
    }

    fn write_text(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let projections = &self.search.projections;
        line(f, "modulus", abridged(&self.search.modulus))?;
        line(f, "dimensions", dimensions(projections))?;
        write_indices(f, projections)?;
        self.seed().map_or(Ok(()), |seed| line(f, "seed", seed))?;
        let (seconds, rate) = (significant(self.seconds, 3), count(self.examined as f64 / self.seconds));
        line(f, "examined", format_args!("{} in {seconds} s, {rate} a second", self.examined))?;
        if self.best.is_empty() {
            return if self.is_complete() { writeln!(f, "\nno candidate has a full period") } else { Ok(()) };
        }
        let merit = format!("M_{}", projections.highest());
        let mut table = Table::new(Align::Right, &["rank", &merit, "at t", "multipliers"]);
        for (rank, ranked) in (1_u32..).zip(&self.best) {
            // These are to be copied, so they are never cut short.
            let multipliers: Vec<String> = ranked.multipliers.iter().map(ToString::to_string).collect();
            let merit = from_log10(ranked.log10_merit, 5);
            table.row([rank.to_string(), merit, ranked.worst_dimension.to_string(), multipliers.join(",")]);
        }
        write!(f, "\n{table}")
    }
}
