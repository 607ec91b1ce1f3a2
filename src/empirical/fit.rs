//! How far a sample's distribution function is from the uniform one.

use serde_json::json;

use super::design::Finding;
use super::{Figures, PValues, Part};
use crate::dist::{Law, Quadratic, Tails, kolmogorov};

/// Siegmund's constant: how far a random walk overshoots, in standard deviations of a step.
const OVERSHOOT: f64 = 0.5826;

pub(super) struct Fit {
    n: u64,
    above: f64,
    below: f64,
    anderson_darling: f64,
    cramer_von_mises: f64,
    /// What D misses, on average, by being taken at the edges of bins.
    shortfall: f64,
}

impl Fit {
    /// From `n` rising values u, each with ln u and ln(1 - u).
    pub fn of_sorted(n: u64, values: impl Iterator<Item = [f64; 3]>) -> Self {
        let (size, mut fit) = (n as f64, Self::empty(n, 0.0));
        for (index, [u, ln_u, ln_rest]) in values.enumerate() {
            let middle = (index as f64 + 0.5) / size;
            fit.above = fit.above.max((index + 1) as f64 / size - u);
            fit.below = fit.below.max(u - index as f64 / size);
            fit.anderson_darling -= 1.0 + 2.0 * (middle * ln_u + (1.0 - middle) * ln_rest);
            fit.cramer_von_mises += (u - middle).powi(2);
        }
        fit.cramer_von_mises += 1.0 / (12.0 * size);
        fit
    }

    /// From the counts in equal bins: the same distances, taken at the bins' edges.
    pub fn of_bins(counts: &[u128]) -> Self {
        let (n, bins) = (counts.iter().sum::<u128>(), counts.len() as u128);
        let mut fit = Self::empty(n as u64, Self::shortfall(n as u64, bins as u64));
        let mut so_far = 0;
        for (edge, count) in (1..bins).zip(counts) {
            so_far += count;
            let excess = ((so_far * bins) as i128 - (edge * n) as i128) as f64 / (n * bins) as f64;
            let (u, square) = (edge as f64 / bins as f64, excess * excess * n as f64 / bins as f64);
            (fit.above, fit.below) = (fit.above.max(excess), fit.below.max(-excess));
            fit.anderson_darling += square / (u * (1.0 - u));
            fit.cramer_von_mises += square;
        }
        fit
    }

    pub fn shortfall(n: u64, bins: u64) -> f64 {
        OVERSHOOT / (n as f64 * bins as f64).sqrt()
    }

    fn empty(n: u64, shortfall: f64) -> Self {
        Self { n, above: 0.0, below: 0.0, anderson_darling: 0.0, cramer_von_mises: 0.0, shortfall }
    }

    /// D.
    pub fn distance(&self) -> f64 {
        self.above.max(self.below)
    }

    pub fn quadratic(&self, statistic: Quadratic) -> f64 {
        match statistic {
            Quadratic::AndersonDarling => self.anderson_darling,
            Quadratic::CramerVonMises => self.cramer_von_mises,
        }
    }

    /// D, A^2 and W^2, each with its law.
    fn statistics(&self) -> [(f64, Law); 3] {
        let quadratic = |statistic| (self.quadratic(statistic), Law::Quadratic { statistic, n: self.n });
        [
            (self.distance(), Law::Kolmogorov { n: self.n, shortfall: self.shortfall }),
            quadratic(Quadratic::AndersonDarling),
            quadratic(Quadratic::CramerVonMises),
        ]
    }

    /// As a test of its own: the statistic is D, and the verdict rests on all three.
    pub fn finding(&self, detailed: bool) -> Finding {
        if !detailed {
            return Finding::of(self.distance());
        }
        let parts = self.statistics().map(|(value, law)| Part::new(law.name(), value, &law)).to_vec();
        Finding { figures: self.figures(), parts, ..Finding::of(self.distance()) }
    }

    pub fn figures(&self) -> Figures {
        let entry = |statistic: f64, tails: Tails| {
            let mut entry = json!(PValues::from(Some(tails)));
            entry["statistic"] = statistic.into();
            entry
        };
        let side = |distance: f64| entry(distance, kolmogorov::one_sided(self.n, distance + self.shortfall));
        let root = (self.n as f64).sqrt();
        let sides = Figures::default()
            .with("K_plus", root * self.above)
            .with("K_minus", root * self.below)
            .with("D_plus", side(self.above))
            .with("D_minus", side(self.below));
        self.statistics()[1..]
            .iter()
            .fold(sides, |figures, (value, law)| figures.with(law.name(), entry(*value, law.tails(*value))))
    }
}
