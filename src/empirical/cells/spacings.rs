//! Counts different spacings in bounded memory, on either backend.
//!
//! The cells are swept a range at a time, and only one slice of the spacings is kept in each sweep.

use super::Space;
use crate::empirical::Halt;

/// The occupied cells of a range, or of part of one.
#[derive(Clone, Copy)]
pub(super) struct Cluster {
    pub first: u64,
    pub last: u64,
    pub cells: u64,
}

pub(super) trait Sweeper {
    /// Finds the occupied cells from `first` to `last`, as clusters in order, and keeps the spacings
    /// within each. `None`, with nothing kept, if there are too many.
    fn scan(&mut self, first: u64, last: u64, slice: u64) -> Result<Option<Vec<Cluster>>, Halt>;

    /// Keeps these spacings too, then counts and forgets all that were kept of the slice.
    fn count(&mut self, spacings: &[u64], slice: u64) -> Result<u64, Halt>;
}

pub(super) fn distinct_spacings(
    sweeper: &mut impl Sweeper,
    space: &Space,
    ranges: u64,
    slices: u64,
) -> Result<u64, Halt> {
    let last_cell = space.last_cell() as u64;
    let planned_reach = last_cell / ranges;
    let (mut distinct, mut occupied) = (0, 0);
    for slice in 0..slices {
        let (mut clusters, mut next, mut reach) = (Vec::new(), Some(0_u64), planned_reach);
        while let Some(first) = next {
            // A source that crowds a range gets narrower ones there. One cell always fits.
            let last = first.saturating_add(reach).min(last_cell);
            match sweeper.scan(first, last, slice)? {
                Some(found) => {
                    clusters.extend(found);
                    (next, reach) = (
                        (last < last_cell).then(|| last + 1),
                        reach.saturating_mul(2).saturating_add(1).min(planned_reach),
                    );
                }
                None => reach = (last - first) / 2,
            }
        }
        occupied = clusters.iter().map(|cluster| cluster.cells).sum();
        if occupied == 1 {
            // Its one spacing is the whole circle, which may not fit 64 bits.
            return sweeper.count(&[], slice).map(|_| space.points.min(2));
        }
        let round_the_end = last_cell - clusters[clusters.len() - 1].last + 1 + clusters[0].first;
        let between: Vec<u64> =
            clusters.windows(2).map(|pair| pair[1].first - pair[0].last).chain([round_the_end]).collect();
        distinct += sweeper.count(&between, slice)?;
    }
    // Points that share a cell have a spacing of zero.
    Ok(distinct + u64::from(occupied < space.points))
}
