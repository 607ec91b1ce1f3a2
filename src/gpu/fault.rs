//! Faults injected on request, to show that each kind is caught.

use std::str::FromStr;

use crate::error::Error;

/// One fault, in the batch with this number. Batch 0 is the known-answer check.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fault {
    /// Flips the lowest bit of one word of the ledger, counted from its end.
    Corrupt { batch: u64, word: usize },
    /// Drops the batch's last dispatch without a word, as a silent driver would.
    Skip { batch: u64 },
    /// Destroys the device.
    Lose { batch: u64 },
}

impl FromStr for Fault {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let spec = crate::spec::Spec::parse(text)?;
        spec.allow_keys(&["batch", "word"])?;
        let number =
            |key| spec.value(key).map_or(Ok(1), |text| crate::spec::number::within(text, 0..=1 << 30));
        let batch = number("batch")?;
        match spec.name.as_str() {
            "corrupt" => Ok(Self::Corrupt { batch, word: number("word")? as usize }),
            "skip" => Ok(Self::Skip { batch }),
            "lose" => Ok(Self::Lose { batch }),
            other => Err(Error::usage(format!("unknown fault '{other}'; use corrupt, skip or lose"))),
        }
    }
}
