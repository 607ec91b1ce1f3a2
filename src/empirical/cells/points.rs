//! Points: tuples of digits, each of which falls in one numbered cell.

use super::Slice;
use crate::math::limbs;
use crate::source::{Digits, Scale, Source};

/// The keys n, d, t, r and overlap.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Space {
    pub points: u64,
    pub divisions: u128,
    pub dimension: u32,
    pub dropped: u32,
    /// Whether a point starts at every output. They then lie on a circle: the last reuse the first outputs.
    pub overlap: bool,
    /// The cells that are counted.
    pub slice: Slice,
}

impl Space {
    /// The number of the last cell, or `None` if there are more than 2^128.
    pub fn checked_last_cell(&self) -> Option<u128> {
        (0..self.dimension)
            .try_fold(0_u128, |last, _| last.checked_mul(self.divisions)?.checked_add(self.divisions - 1))
    }

    pub fn last_cell(&self) -> u128 {
        self.checked_last_cell().expect("the parameters were checked")
    }

    pub fn cell_words(&self) -> usize {
        limbs::needed(self.last_cell())
    }

    pub fn cells(&self) -> f64 {
        self.last_cell() as f64 + 1.0
    }

    /// Points for each cell.
    pub fn density(&self) -> f64 {
        self.points as f64 / self.cells()
    }

    /// Outputs from one point to the next.
    pub fn stride(&self) -> u64 {
        if self.overlap { 1 } else { self.dimension.into() }
    }

    pub fn outputs(&self) -> u64 {
        self.points * self.stride()
    }

    pub fn scale(&self, source: &Source) -> Scale {
        Scale::dropping(source.output, self.divisions, self.dropped)
    }
}

/// The points of one replication.
#[derive(Clone, Copy)]
pub(crate) struct Points<'a> {
    pub source: &'a Source,
    pub space: Space,
    /// The position of their first output.
    pub first: u64,
}

impl Points<'_> {
    /// The digits from point number `point` on.
    pub fn digits_from(&self, point: u64) -> Digits {
        Digits::new(self.source, self.first + point * self.space.stride(), self.space.scale(self.source))
    }

    /// The limbs of the first digits, with which overlapping points close their circle.
    pub fn wrapped_digits(&self) -> Vec<u32> {
        let (count, words) = (
            self.space.dimension as usize - self.space.stride() as usize,
            self.space.scale(self.source).words(),
        );
        self.digits_from(0).take(count).flat_map(|digit| limbs::of(digit.into(), words)).collect()
    }

    /// The plain definition: every point's cell, with the first digit the most significant.
    pub fn cells(&self) -> Vec<u128> {
        let Space { points, divisions, dimension, .. } = self.space;
        let digits: Vec<u64> = self.digits_from(0).take(self.space.outputs() as usize).collect();
        let cell = |point: u64| {
            let places = (0..dimension.into())
                .map(|offset| (point * self.space.stride() + offset) as usize % digits.len());
            places.fold(0, |cell, place| cell * divisions + u128::from(digits[place]))
        };
        (0..points).filter_map(|point| self.space.slice.number(cell(point))).collect()
    }
}
