//! From the summary to statistics and tail probabilities.

use std::f64::consts::{FRAC_2_PI, FRAC_PI_2};

use serde::{Deserialize, Serialize};

use super::null::NullLaw;
use super::{ENTRY, RescaledRange, Tallies, Tally, Window};
use crate::dist::Tails;
use crate::empirical::{Details, PValues, TestResult, Verdict, Withheld};
use crate::source::Source;

/// Beyond this window a good source has no real chance of a flat block.
const LONGEST_FLAT_BY_CHANCE: u64 = 4;

/// What rescaled range analysis found for one block length.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct WindowResult {
    /// The length of a block.
    pub window: u64,
    /// The number of complete blocks.
    pub blocks: u64,
    /// How many of them are constant, to within 2^-24. They have no R/S and are left out below.
    pub flat_blocks: u64,
    /// The mean R/S of the blocks.
    pub mean: Option<f64>,
    /// The standard deviation of their R/S.
    pub sd: Option<f64>,
    /// The exact mean R/S of an ideal source.
    pub expected: f64,
    /// `mean - expected`, in standard errors estimated from `sd`.
    pub z: Option<f64>,
    /// The tails of `mean`, given 64 blocks or more (4096 for window 3).
    #[serde(flatten)]
    pub p: PValues,
    /// Why there are no tails, if there are none.
    pub withheld: Option<Withheld>,
    /// The logarithm of the chance of so many flat blocks, if there are more than chance explains.
    pub log10_p_flat: Option<f64>,
    /// Gammel's R1: the relative distance of `mean` from its asymptote.
    pub r1: Option<f64>,
    /// Gammel's R2: the relative distance of `mean` from his fitted curve.
    pub r2: Option<f64>,
    /// `sd / mean`.
    pub relative_deviation: Option<f64>,
    /// The verdict on this window, corrected for all the tails of the run.
    pub verdict: Verdict,
}

impl WindowResult {
    fn new(window: Window, tally: &Tally, resolution: f64, beyond_period: bool) -> Self {
        let law = NullLaw::of(window);
        let mean = tally.mean().map(|mean| mean * window.unit());
        let sd = tally.sd().map(|sd| sd * window.unit());
        let standard_error = sd.filter(|&sd| sd > 0.0).map(|sd| sd / (tally.scored() as f64).sqrt());
        let tails = match mean.and_then(|mean| law.tails(mean, tally.scored())) {
            _ if beyond_period => Err(Withheld::BeyondPeriod),
            Some(_) if !law.holds_for(resolution, tally.scored()) => Err(Withheld::CoarseSource),
            tails => tails.ok_or(Withheld::TooLittleData),
        };
        let lag = f64::from(window.0 - 1);
        Self {
            window: window.len(),
            blocks: tally.blocks,
            flat_blocks: tally.flat,
            mean,
            sd,
            expected: law.mean,
            z: mean.zip(standard_error).map(|(mean, error)| (mean - law.mean) / error),
            p: tails.ok().into(),
            withheld: tails.err(),
            log10_p_flat: (tally.flat > 0 && !beyond_period)
                .then(|| law.flat_tail(resolution, tally.flat, tally.blocks))
                .filter(|&tail| tail < 0.0),
            r1: mean.map(|mean| mean / (FRAC_PI_2 * lag).sqrt() - 1.0),
            r2: mean.map(|mean| gammel_r2(mean, lag)),
            relative_deviation: sd.zip(mean).map(|(sd, mean)| sd / mean),
            verdict: Verdict::Inconclusive,
        }
    }

    pub(crate) fn smallest_tail(&self) -> Option<f64> {
        [self.p.log10_p_left, self.p.log10_p_right, self.log10_p_flat].into_iter().flatten().reduce(f64::min)
    }

    /// What R2 divides the mean by, and so its standard error too.
    pub(crate) fn r2_divisor(&self) -> f64 {
        gammel_divisor(self.window as f64 - 1.0)
    }

    fn tails(&self) -> u64 {
        let of_mean = self.p.p_left.is_some();
        let of_flat = self.log10_p_flat.is_some() || (of_mean && self.window <= LONGEST_FLAT_BY_CHANCE);
        2 * u64::from(of_mean) + u64::from(of_flat)
    }
}

fn gammel_divisor(lag: f64) -> f64 {
    const ALPHA: f64 = 1.032_327_5;
    (FRAC_PI_2 * lag).sqrt() - ALPHA
}

/// Equations 14 and 15 of Gammel (1997).
fn gammel_r2(mean: f64, lag: f64) -> f64 {
    const BETA: f64 = 0.420_065_5;
    const GAMMA: f64 = 0.120_720_98;
    const DELTA: f64 = 0.974_124_13;
    const EPSILON: f64 = 0.594_298_19;
    (mean / gammel_divisor(lag) - 1.0) - (1.0 / libm::atan(BETA * lag) - FRAC_2_PI)
        + GAMMA * libm::exp(-DELTA * libm::pow(lag, EPSILON))
}

pub(super) fn conclude(test: &RescaledRange, source: &Source, summary: &Tallies, samples: u64) -> TestResult {
    let (resolution, beyond_period) = (source.resolution(), source.period.outrun_by(samples).is_some());
    let windows: Vec<WindowResult> = test
        .windows
        .iter()
        .zip(&summary.0)
        .map(|(&window, tally)| WindowResult::new(window, tally, resolution, beyond_period))
        .collect();

    let tails = Tails::of_smallest(&windows.iter().filter_map(|window| window.p.tails()).collect::<Vec<_>>());
    let worst = windows.iter().filter_map(|window| Some((window.smallest_tail()?, window.z?)));

    let lengths: Vec<u32> = test.windows.iter().map(|window| window.0).collect();
    TestResult {
        test: ENTRY.id.to_owned(),
        params: [("n".to_owned(), test.samples.into()), ("windows".to_owned(), lengths.into())]
            .into_iter()
            .collect(),
        samples,
        statistic: worst.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, z)| z),
        p: tails.into(),
        tails: windows.iter().map(WindowResult::tails).sum(),
        log10_p_corrected: None,
        verdict: Verdict::Inconclusive,
        details: Details::Rs { windows },
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Gammel gives his curve a precision of about 1e-5 at his own windows.
    #[test]
    fn r2_vanishes_at_the_exact_mean() {
        for window in [5, 9, 17, 33, 65, 129] {
            let r2 = gammel_r2(NullLaw::of(Window(window)).mean, f64::from(window - 1));
            assert!(r2.abs() < 2e-5, "{window}: {r2}");
        }
    }
}
