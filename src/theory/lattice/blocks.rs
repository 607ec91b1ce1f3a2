//! Block reduction (BKZ), which shrinks the search for a shortest vector and decides nothing.

use num_bigint::BigInt;

use super::basis::{Basis, scaled};
use super::walk::{Form, Reach};
use crate::progress::{Stoppable, Watch};

/// A block's first row is replaced only by one with at most this share of its height.
const GAIN: f64 = 0.99;

/// The block sizes, and the most tours with each, that repay their cost in a dimension.
fn schedule(dimension: usize) -> &'static [(usize, usize)] {
    match dimension {
        0..28 => &[],
        28..36 => &[(12, 2)],
        36..42 => &[(12, 2), (20, 4)],
        _ => &[(12, 2), (20, 4), (28, 8)],
    }
}

impl Basis {
    /// Reduces the rows that are not frozen, as strongly as a search of the whole lattice deserves.
    pub fn prepare_for_search(&mut self, watch: &dyn Watch) -> Stoppable<()> {
        for &(size, tours) in schedule(self.dimension()) {
            for _ in 0..tours {
                let mut improved = false;
                for first in self.frozen..self.dimension() - 1 {
                    improved |= self.improve_block(first, self.dimension().min(first + size), watch)?;
                }
                if !improved {
                    break;
                }
            }
        }
        self.reduce(watch)
    }

    fn improve_block(&mut self, first: usize, end: usize, watch: &dyn Watch) -> Stoppable<bool> {
        self.reduce_first(end, watch)?;
        let rows = &self.rows[first..end];
        let mut heights: Vec<f64> = rows
            .iter()
            .map(|row| scaled(row.height, 2 * (row.exponent - rows[0].exponent)) / rows[0].height)
            .collect();
        while heights.pop_if(|height| *height > GAIN).is_some() {}
        let stride = heights.len();
        if stride == 0 {
            return Ok(false);
        }
        let mut mu = vec![0.0; stride * stride];
        for (j, row) in rows[..stride].iter().enumerate() {
            (0..j).for_each(|i| {
                mu[j * stride + i] = scaled(row.mu[first + i], row.exponent - rows[i].exponent)
            });
        }

        let form = Form { heights, mu, stride };
        let mut best = Vec::new();
        form.walk(
            &form.root(),
            Reach { bound: GAIN, floor: 0, coprime_from: 0 },
            watch,
            &mut |point, length| {
                best = point.iter().map(|&x| BigInt::from(x as i64)).collect();
                length
            },
        )?;
        if !best.is_empty() {
            self.insert(first, first, &best);
        }
        Ok(!best.is_empty())
    }
}
