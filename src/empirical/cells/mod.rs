//! Tests on how points fall into cells: the serial tests of L'Ecuyer, Simard and Wegenkittl (2002),
//! and Marsaglia's OPSO and birthday spacings.
//!
//! Sparse points cannot be summed up a stretch at a time. What merges here is the occupancy of a slice
//! of the cell space, for which the points are generated again.

mod accuracy;
mod conclude;
mod cpu;
mod gpu;
mod null;
mod occupancy;
mod params;
mod points;
mod slice;
mod spacings;
mod statistic;

pub(super) use accuracy::Circle;
pub(crate) use conclude::Findings;
pub(crate) use cpu::{CpuCounter, short_answers};
pub(crate) use gpu::gpu_counter;
pub(crate) use occupancy::{Answer, CellCounter, Question, plain_answer};
pub(crate) use points::{Points, Space};
pub(crate) use slice::Slice;

use null::Regime;
use occupancy::OccupancyCounts;
use params::Kind;
use statistic::Term;

use super::design::Design;
use super::request::{R, Request};
use super::{AnyTest, Entry};
use crate::error::Error;
use crate::source::Source;

#[cfg(test)]
mod tests;

/// Beyond this, a run would spend its time regenerating.
const MOST_PASSES: u64 = 4096;

fn open(kind: Kind, request: &Request<'_>) -> crate::error::Result<AnyTest> {
    super::tally::streaming_if_dense(request, params::parse(kind, request)?)
}

fn too_many_passes() -> Error {
    Error::usage(format!(
        "counting would take more than {MOST_PASSES} passes; raise --memory, or lower n and raise reps"
    ))
}

const N: (&str, &str) = ("n", "points; default: from --samples");
const D: (&str, &str) = ("d", "divisions of each axis, up to 2^64; default: a power of two that suits n");
const T: (&str, &str) = ("t", "dimensions; default: 2, or more if the source is too coarse");
const OVERLAP: (&str, &str) = ("overlap", "1: a point starts at every output, on a circle; default 0");
const DECIMATE: (&str, &str) = ("decimate", "use only every so many outputs; default 1");
const LSW: &str = "L'Ecuyer, Simard and Wegenkittl 2002";

pub(super) const SERIAL: Entry = Entry {
    id: "serial",
    summary: "how evenly points fill the cells",
    citation: LSW,
    keys: &[
        N,
        D,
        T,
        R,
        OVERLAP,
        (
            "statistic",
            "divergence (the default), pearson, likelihood, entropy; or cells with exactly or at_least b points",
        ),
        ("delta", "the power of the divergence, above -1 and up to 8; default 1"),
        ("b", "the count, for exactly and at_least"),
        ("regime", "dense, sparse, or auto: dense from 8 points a cell"),
        DECIMATE,
    ],
    build: |request| open(Kind::Serial, &request),
};

pub(super) const COLLISION: Entry = Entry {
    id: "collision",
    summary: "points that fall in an occupied cell, among up to 2^128",
    citation: LSW,
    keys: &[N, D, T, R, OVERLAP, DECIMATE],
    build: |request| open(Kind::Collision, &request),
};

pub(super) const EMPTY_CELLS: Entry = Entry {
    id: "empty_cells",
    summary: "cells that no point falls in",
    build: |request| open(Kind::EmptyCells, &request),
    ..COLLISION
};

pub(super) const REPEATS: Entry = Entry {
    id: "repeats",
    summary: "whole outputs, of up to 64 bits, that occur again",
    citation: "after Knuth 1997",
    keys: &[("n", "outputs; default: --samples, in replications if they would fill the range"), DECIMATE],
    build: |request| open(Kind::Repeats, &request),
};

pub(super) const OPSO: Entry = Entry {
    id: "opso",
    summary: "pairs that never occur among overlapping pairs",
    citation: "Marsaglia 1985",
    keys: &[N, ("b", "bits of each output; default: about 2 points a cell"), R, DECIMATE],
    build: |request| open(Kind::Opso, &request),
};

pub(super) const BIRTHDAY_SPACINGS: Entry = Entry {
    id: "birthday_spacings",
    summary: "repeats among the spacings of the sorted points",
    citation: "Marsaglia 1985",
    keys: &[N, D, T, R, DECIMATE],
    build: |request| open(Kind::BirthdaySpacings, &request),
};

#[derive(Clone, Copy)]
enum Statistic {
    /// With overlap, that in t dimensions less that in t - 1.
    Divergence {
        delta: f64,
        regime: Regime,
        as_entropy: bool,
    },
    Sum(Term),
    Spacings,
}

pub(crate) struct CellTest {
    id: String,
    statistic: Statistic,
    space: Space,
    /// Of all levels together.
    pub reps: u64,
    /// Unless the replications are just summed.
    design: Option<Design>,
    pub(super) decimation: u32,
    /// The source, if the test decimates it.
    pub decimated: Option<Source>,
}

impl Space {
    fn one_dimension_down(&self) -> Self {
        Self { dimension: self.dimension - 1, ..*self }
    }
}

impl CellTest {
    pub fn samples(&self) -> u64 {
        self.reps * self.space.outputs()
    }

    /// Its space, if one table of counts is all that it needs.
    pub fn single_table(&self) -> Option<Space> {
        (self.reps == 1 && self.decimation == 1 && self.question() == Question::Counts).then_some(self.space)
    }

    pub fn question(&self) -> Question {
        if matches!(self.statistic, Statistic::Spacings) { Question::Spacings } else { Question::Counts }
    }

    /// The spaces in which the question must be answered. The test's own is last.
    pub fn spaces(&self) -> Vec<Space> {
        let differs = self.space.overlap && matches!(self.statistic, Statistic::Divergence { .. });
        differs.then(|| self.space.one_dimension_down()).into_iter().chain([self.space]).collect()
    }
}
