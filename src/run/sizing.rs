//! Fits a test to a source and to the outputs that it has, or says why it does not fit.

use super::record::{SkipReason, SkippedTest};
use crate::empirical::{AnyTest, MOST_SAMPLES};
use crate::error::{Error, Misfit, Result};
use crate::source::Source;

/// A test to run.
#[derive(Clone, Copy)]
pub(super) struct Task<'a> {
    pub spec: &'a str,
    /// As `--samples`. Without it, an input of known length is used whole.
    pub samples: Option<u64>,
}

/// A test with a [reader](Source::reader) of its own.
pub(super) struct Fitted {
    pub test: AnyTest,
    pub source: Source,
    samples: Option<u64>,
}

impl Fitted {
    /// What the test reads.
    pub fn read(&self) -> &Source {
        self.test.source(&self.source)
    }

    /// The same test once more, with another reader.
    pub fn again(&self, spec: &str) -> Result<Self> {
        let source = self.source.reader()?;
        Ok(Self { test: AnyTest::open(spec, &source, self.samples)?, source, samples: self.samples })
    }
}

impl Task<'_> {
    /// The test, and the samples that sized it. `whole` is the length of an input that is to be used whole.
    pub fn open(self, source: &Source, whole: Option<u64>) -> (Result<AnyTest>, Option<u64>) {
        let sized = |samples: Option<u64>| {
            let samples = samples.map(|samples| samples.max(1));
            (AnyTest::open(self.spec, source, samples), samples)
        };
        match (
            sized(self.samples.or(whole)),
            whole.or(source.most_by_default()).filter(|_| self.samples.is_none()),
        ) {
            ((Ok(test), _), Some(most)) if test.span() > most => {
                sized(Some(most / (test.span() / test.samples())))
            }
            ((Err(_), None), Some(most)) => sized(Some(most)),
            (first_try, _) => first_try,
        }
    }

    /// Like [`Self::open`], but a test that does not suit the source or its length is skipped.
    pub fn fit(self, source: &Source, whole: Option<u64>) -> Result<Result<Fitted, SkippedTest>> {
        let source = source.reader()?;
        let (opened, samples) = self.open(&source, whole);
        let test = match opened {
            Ok(test) => test,
            Err(error) => return self.misfit(&source, error, self.samples.or(whole)).map(Err),
        };
        // A pipe has yet to show how long it is.
        let available = if source.is_piped() {
            source.valid_prefix_len(test.span())
        } else {
            source.available(test.span())
        };
        Ok(match available.map_err(|error| error.about(&source.id))? {
            available if available < test.span() => Err(self.too_short(test.span(), available)),
            _ => Ok(Fitted { test, source, samples }),
        })
    }

    fn misfit(self, source: &Source, error: Error, available: Option<u64>) -> Result<SkippedTest> {
        let needed = available.filter(|_| error.misfit() == Some(Misfit::Samples));
        let needed = needed.and_then(|available| self.fewest_outputs(source, available));
        let reason = match (error.misfit(), needed.zip(available)) {
            (None, _) => return Err(error),
            (_, Some((needed, available))) if self.samples.is_some() => {
                let message =
                    format!("it needs {needed} outputs, and was given {available}; raise --samples");
                return Ok(SkippedTest { message, ..self.too_short(needed, available) });
            }
            (_, Some((needed, available))) => return Ok(self.too_short(needed, available)),
            (Some(Misfit::Samples), _) => SkipReason::Samples,
            (Some(Misfit::Resolution), _) => SkipReason::Resolution,
        };
        Ok(self.refused(reason, &error))
    }

    pub fn refused(self, reason: SkipReason, error: &Error) -> SkippedTest {
        // The error opens with the test's name, which the record has already.
        let message = error.to_string();
        self.skipped(reason, message.split_once(": ").map_or(&*message, |(_, cause)| cause).to_owned())
    }

    /// The least that the test could do with, given that `too_few` is not enough.
    fn fewest_outputs(self, source: &Source, mut too_few: u64) -> Option<u64> {
        let span = |samples| AnyTest::open(self.spec, source, Some(samples)).ok().map(|test| test.span());
        let doubles = std::iter::successors(Some(2 * too_few.max(1)), |samples| Some(2 * samples));
        let mut enough = doubles
            .take_while(|&samples| samples <= MOST_SAMPLES)
            .find(|&samples| span(samples).is_some())?;
        while enough - too_few > 1 {
            let middle = too_few.midpoint(enough);
            *(if span(middle).is_some() { &mut enough } else { &mut too_few }) = middle;
        }
        span(enough).map(|span| span.max(enough))
    }

    pub fn skipped(self, reason: SkipReason, message: String) -> SkippedTest {
        SkippedTest { test: self.spec.to_owned(), reason, message, needed: None, available: None }
    }

    pub fn too_short(self, needed: u64, available: u64) -> SkippedTest {
        let message =
            format!("it needs {needed} outputs, and there were {available}; supply more, or ask for fewer");
        SkippedTest {
            needed: Some(needed),
            available: Some(available),
            ..self.skipped(SkipReason::Samples, message)
        }
    }

    /// Whether the test would have made do with `available` outputs, had their number been known.
    pub fn would_shrink_to(self, source: &Source, available: u64) -> bool {
        self.samples.is_none()
            && AnyTest::open(self.spec, source, Some(available.max(1)))
                .is_ok_and(|test| test.span() <= available)
    }
}
