//! The laws that `--distribution` declares: their parameters, supports and distribution functions.

use std::f64::consts::{PI, SQRT_2};

use libm::{erfc, exp, expm1, log, log1p, pow};
use statrs::function::beta::beta_reg;
use statrs::function::gamma::{gamma_lr, gamma_ur};

use crate::error::{Error, Result};
use crate::spec::{Spec, suggest};

/// The incomplete beta and gamma functions are accurate and quick for shapes up to this.
const LARGEST_SHAPE: f64 = 1e4;
const ALL_REALS: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);
const FROM_ZERO: (f64, f64) = (0.0, f64::INFINITY);

/// A parameter's name, its default if it has one, and its least and greatest value.
type Key = (&'static str, Option<f64>, f64, f64);

const fn location(name: &'static str, default: f64) -> Key {
    (name, Some(default), -1e100, 1e100)
}

const fn scale(name: &'static str) -> Key {
    (name, Some(1.0), 1e-100, 1e100)
}

const fn shape(name: &'static str) -> Key {
    (name, None, 1e-2, LARGEST_SHAPE)
}

const CHANCE: Key = ("p", None, 1e-9, 1.0 - 1e-9);

struct Family {
    name: &'static str,
    keys: &'static [Key],
    /// Whether its values are whole numbers.
    is_discrete: bool,
    support: fn([f64; 2]) -> (f64, f64),
    /// It is called only from the lower end of the support to just below the upper one.
    cdf: fn([f64; 2], f64) -> f64,
}

const fn continuous(
    name: &'static str,
    keys: &'static [Key],
    support: fn([f64; 2]) -> (f64, f64),
    cdf: fn([f64; 2], f64) -> f64,
) -> Family {
    Family { name, keys, is_discrete: false, support, cdf }
}

const fn discrete(family: Family) -> Family {
    Family { is_discrete: true, ..family }
}

const PLACED: &[Key] = &[location("location", 0.0), scale("scale")];
const SHAPED: &[Key] = &[shape("shape"), scale("scale")];

#[rustfmt::skip]
static FAMILIES: &[Family] = &[
    continuous("uniform", &[location("low", 0.0), location("high", 1.0)], |[low, high]| (low, high),
        |[low, high], x| (x - low) / (high - low)),
    continuous("normal", &[location("mean", 0.0), scale("sd")], |_| ALL_REALS,
        |[mean, sd], x| normal((x - mean) / sd)),
    continuous("lognormal", &[location("mu", 0.0), scale("sigma")], |_| FROM_ZERO,
        |[mu, sigma], x| normal((log(x) - mu) / sigma)),
    continuous("exponential", &[scale("rate")], |_| FROM_ZERO, |[rate, _], x| -expm1(-rate * x)),
    continuous("gamma", SHAPED, |_| FROM_ZERO, |[shape, scale], x| gamma(shape, x / scale)),
    continuous("chi_square", &[shape("df")], |_| FROM_ZERO, |[df, _], x| gamma(df / 2.0, x / 2.0)),
    continuous("beta", &[shape("a"), shape("b")], |_| (0.0, 1.0), |[a, b], x| beta_reg(a, b, x)),
    continuous("t", &[shape("df")], |_| ALL_REALS, |[df, _], x| student(df, x)),
    continuous("cauchy", PLACED, |_| ALL_REALS, |[at, scale], x| libm::atan2(scale, at - x) / PI),
    continuous("laplace", PLACED, |_| ALL_REALS,
        |[at, scale], x| mirrored(exp(-(x - at).abs() / scale) / 2.0, x - at)),
    continuous("logistic", PLACED, |_| ALL_REALS, |[at, scale], x| 1.0 / (1.0 + exp((at - x) / scale))),
    continuous("gumbel", PLACED, |_| ALL_REALS, |[at, scale], x| exp(-exp((at - x) / scale))),
    continuous("weibull", SHAPED, |_| FROM_ZERO, |[shape, scale], x| -expm1(-pow(x / scale, shape))),
    continuous("rayleigh", &[scale("scale")], |_| FROM_ZERO, |[scale, _], x| -expm1(-pow(x / scale, 2.0) / 2.0)),
    continuous("pareto", SHAPED, |[_, scale]| (scale, f64::INFINITY), |[shape, scale], x| 1.0 - pow(scale / x, shape)),
    discrete(continuous("poisson", &[shape("mean")], |_| FROM_ZERO,
        |[mean, _], k| if k > 1e3 * LARGEST_SHAPE { 1.0 } else { gamma_ur(k + 1.0, mean) })),
    discrete(continuous("binomial", &[("n", None, 1.0, LARGEST_SHAPE), CHANCE], |[n, _]| (0.0, n),
        |[n, p], k| beta_reg(n - k, k + 1.0, 1.0 - p))),
    discrete(continuous("geometric", &[CHANCE, ("first", Some(1.0), 0.0, 1.0)], |[_, first]| (first, f64::INFINITY),
        |[p, first], k| -expm1((k + 1.0 - first) * log1p(-p)))),
];

fn normal(z: f64) -> f64 {
    erfc(-z / SQRT_2) / 2.0
}

fn gamma(shape: f64, x: f64) -> f64 {
    match x {
        ..=0.0 => 0.0,
        // statrs rounds these to 0, though a small shape gives them much weight. The series' first term is exact here.
        ..1e-12 => exp(shape * log(x) - libm::lgamma(shape + 1.0)),
        ..1e9 => gamma_lr(shape, x),
        _ => 1.0,
    }
}

fn student(df: f64, x: f64) -> f64 {
    // Each form is accurate where its argument is far from 1.
    let both_tails = match x * x {
        square if square < 1.0 => 1.0 - beta_reg(0.5, df / 2.0, square / (df + square)),
        square => beta_reg(df / 2.0, 0.5, df / (df + square)),
    };
    mirrored(both_tails / 2.0, x)
}

/// The distribution function of a symmetric law, from the tail beyond `x`.
fn mirrored(tail: f64, x: f64) -> f64 {
    if x < 0.0 { tail } else { 1.0 - tail }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Law {
    /// Its index in [`FAMILIES`].
    family: usize,
    parameters: [f64; 2],
}

impl Law {
    pub fn uniform(low: f64, high: f64) -> Self {
        Self { family: 0, parameters: [low, high] }
    }

    pub fn parse(text: &str) -> Result<Self> {
        let spec = Spec::parse(text)?;
        let name = match spec.name.as_str() {
            "gaussian" | "gauss" => "normal",
            "exp" => "exponential",
            "log_normal" => "lognormal",
            "chi2" | "chisquare" | "chi_squared" => "chi_square",
            "student" | "student_t" => "t",
            name => name,
        };
        let Some(family) = FAMILIES.iter().position(|family| family.name == name) else {
            let names: Vec<&str> = FAMILIES.iter().map(|family| family.name).collect();
            return Err(Error::usage(format!("unknown law '{name}'; {}", suggest(name, &names))));
        };
        let keys = FAMILIES[family].keys;
        let mut names: Vec<&str> = keys.iter().map(|key| key.0).collect();
        // Libraries disagree on whether an exponential law is given by its rate or by the inverse.
        let inverses: &[&str] = if name == "exponential" { &["mean", "scale"] } else { &[] };
        names.extend(inverses);
        spec.allow_keys(&names)?;
        let mut parameters = [0.0; 2];
        for (parameter, &key) in parameters.iter_mut().zip(keys) {
            *parameter = read(&spec, key)?;
        }
        if let Some(&inverse) = inverses.iter().find(|key| spec.value(key).is_some()) {
            if names.iter().filter(|key| spec.value(key).is_some()).count() > 1 {
                return Err(Error::usage("rate, mean and scale say the same thing; give one"));
            }
            parameters[0] = 1.0 / read(&spec, scale(inverse))?;
        }
        let law = Self { family, parameters };
        match law.support() {
            (low, high) if low >= high => Err(Error::usage("high must be above low")),
            (low, high) if law.is_discrete() && (low.fract() > 0.0 || high.fract() > 0.0) => {
                Err(Error::usage(format!("'{text}' has a count that is no whole number; correct it")))
            }
            _ => Ok(law),
        }
    }

    pub fn is_discrete(self) -> bool {
        FAMILIES[self.family].is_discrete
    }

    /// Its least and greatest value, which may be infinite.
    pub fn support(self) -> (f64, f64) {
        (FAMILIES[self.family].support)(self.parameters)
    }

    pub fn describe_support(self) -> String {
        let kind = if self.is_discrete() { "whole numbers" } else { "reals" };
        match self.support() {
            (low, f64::INFINITY) => format!("{kind} from {low} up"),
            (low, high) => format!("{kind} from {low} to {high}"),
        }
    }

    /// The chance of a value up to `x`.
    pub fn cdf(self, x: f64) -> f64 {
        let (low, high) = self.support();
        match if self.is_discrete() { x.floor() } else { x } {
            x if x < low => 0.0,
            x if x >= high => 1.0,
            x => (FAMILIES[self.family].cdf)(self.parameters, x).clamp(0.0, 1.0),
        }
    }
}

fn read(spec: &Spec, (name, default, least, most): Key) -> Result<f64> {
    spec.read(name, default.map(|default| default.to_string()).as_deref(), |text| {
        let (above, below) = text.split_once('/').unwrap_or((text, "1"));
        let value = above.trim().parse::<f64>().ok().zip(below.trim().parse::<f64>().ok());
        value
            .map(|(above, below)| above / below)
            .filter(|value| (least..=most).contains(value))
            .ok_or_else(|| Error::usage(format!("'{text}' is not a number from {least:?} to {most:?}")))
    })
}

impl std::fmt::Display for Law {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Family { name, keys, .. } = FAMILIES[self.family];
        let pairs = keys.iter().zip(self.parameters).map(|(key, value)| format!("{}={value}", key.0));
        write!(f, "{name}:{}", pairs.collect::<Vec<_>>().join(","))
    }
}
