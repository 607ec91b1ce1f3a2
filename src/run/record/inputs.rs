//! What a report says of an input besides the results of its tests.

use serde::{Deserialize, Serialize};

/// Another way to read an input that failed, in which it passes.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct OtherReading {
    /// The flags that it adds to the run's.
    pub flags: String,
    /// The first outputs of that reading, on which it passed.
    pub samples: u64,
    /// The run's command line with those flags.
    pub command: String,
}

/// Plain figures of an input's first bytes, or of its first values if they are small integers. They describe the
/// data, and have no part in the verdict. They are no entropy assessment in the sense of NIST SP 800-90B.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PlainFigures {
    /// How many different values there can be: 256 for bytes.
    pub values: u64,
    /// How many were read.
    pub count: u64,
    /// The share of ones among their bits, if `values` is a power of two.
    pub ones: Option<f64>,
    /// Their mean.
    pub mean: f64,
    /// Shannon's entropy of their frequencies, in bits for each.
    pub entropy: f64,
    /// The least of the values that occur most often.
    pub commonest: i64,
    /// Its share of all.
    pub commonest_share: f64,
    /// In bits for each value, from the upper end of a 99% interval for that share.
    pub min_entropy: f64,
    /// The correlation of each value with the next, and of the last with the first. Constant values have none.
    pub serial_correlation: Option<f64>,
}
