//! The law of the mean of many independent values, from their first four cumulants.

use super::{Tails, normal};

/// How far from its expectation, in standard deviations of one value, the series is trusted.
const SERIES_LIMIT: f64 = 1.0;

/// The shape of one value's law. Its kurtosis must be below 2.5 times its squared skewness,
/// which makes the series convex.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    pub skewness: f64,
    /// In excess of the normal law's.
    pub kurtosis: f64,
}

impl Shape {
    /// The tails of a mean of `count` values that lies `x` standard deviations of one value from
    /// its expectation.
    ///
    /// This is Barndorff-Nielsen's saddlepoint formula on Cramér's series for the rate function.
    /// Past the series' limit the rate continues along its tangent. A rate function is convex, so
    /// that can only understate the evidence.
    pub fn tails_of_mean(&self, x: f64, count: f64) -> Tails {
        let cubic = -self.skewness / 6.0;
        let quartic = (3.0 * self.skewness * self.skewness - self.kurtosis) / 24.0;
        let y = x.clamp(-SERIES_LIMIT, SERIES_LIMIT);
        // The rate I(y) and its derivatives, each over its leading term and less 1.
        let rate = y * (2.0 * cubic + 2.0 * quartic * y);
        let slope = y * (3.0 * cubic + 4.0 * quartic * y);
        let curvature = y * (6.0 * cubic + 12.0 * quartic * y);

        let twice_rate = y * y * (1.0 + rate) + 2.0 * y * (1.0 + slope) * (x - y);
        let root = (count * twice_rate).sqrt().copysign(x);
        let correction = if x.abs() < 1e-9 {
            -cubic / count.sqrt()
        } else {
            (libm::log1p(slope) - 0.5 * (libm::log1p(curvature) + libm::log1p(rate))) / root
        };
        normal::tails(root + correction)
    }
}
