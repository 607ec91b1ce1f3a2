//! The registry of generators.

use std::sync::Arc;

use super::Generator;
use super::fibonacci::Ran3;
use super::lehmer::Lehmer;
use super::mrg::Mrg32k3a;
use super::philox::Philox4x32;
use super::twisted::Twisted800;

pub(crate) struct Entry {
    pub id: &'static str,
    pub summary: &'static str,
    pub citation: &'static str,
    pub build: fn() -> Arc<dyn Generator>,
}

pub(crate) const CATALOGUE: &[Entry] = &[
    Entry {
        id: "minstd",
        summary: "linear congruential, 16807 x mod 2^31-1",
        citation: "Lewis, Goodman and Miller 1969",
        build: || Arc::new(Lehmer::MINSTD),
    },
    Entry {
        id: "mrg32k3a",
        summary: "two combined recurrences of order 3",
        citation: "L'Ecuyer 1999",
        build: || Arc::new(Mrg32k3a::new()),
    },
    Entry {
        id: "philox4x32",
        summary: "counter-based, 10 rounds",
        citation: "Salmon, Moraes, Dror and Shaw 2011",
        build: || Arc::new(Philox4x32),
    },
    Entry {
        id: "ran3",
        summary: "subtractive, lags 55 and 24, mod 10^9",
        citation: "Knuth 1981; Numerical Recipes",
        build: || Arc::new(Ran3::new()),
    },
    Entry {
        id: "t800",
        summary: "twisted GFSR, 25 words",
        citation: "Matsumoto and Kurita 1992",
        build: || Arc::new(Twisted800::untempered()),
    },
    Entry {
        id: "tt800",
        summary: "t800 with the tempering of 1996",
        citation: "Matsumoto and Kurita 1994",
        build: || Arc::new(Twisted800::tempered()),
    },
];
