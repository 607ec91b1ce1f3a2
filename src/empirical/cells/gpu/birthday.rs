//! Birthday spacings without a sort: in a table whose homes rise with the keys, a cell's successor
//! lies a few slots on.

use super::super::spacings::{Cluster, Sweeper, distinct_spacings};
use super::super::{Answer, CellCounter, MOST_PASSES, Points, too_many_passes};
use super::passes::{Consumer, Passes, Totals, item_grid};
use super::table::{Record, Table};
use super::{Limits, Params, SEEN_SLOT};
use crate::empirical::Halt;
use crate::error::Result;
use crate::gpu::{Binding, Buffer, Kernel, Pages, Piece, Shader, wgsl};
use crate::progress::Watch;

/// The cells whose homes lie in so many consecutive slots form a cluster. The search for a successor
/// stops at its end, and the host finds the spacings between clusters.
const CLUSTER_HOMES: u32 = 1024;
/// A cluster's first cell, its last, and its number of cells.
const CLUSTER_WORDS: u32 = 5;
/// Spacings that the host uploads at a time.
const LISTED: usize = 1 << 14;

const CELL: Record = Record { key_words: 2, count_words: 0, spare_words: 2 };
const SPACING: Record = Record { key_words: 2, count_words: 0, spare_words: 0 };

pub(super) struct Birthday<'a> {
    passes: Passes<'a>,
    ranges: u64,
    slices: u64,
    cells: Table,
    spacings: Table,
    clusters: Buffer,
    listed: Buffer,
    place_cells: Consumer,
    find_successors: Kernel,
    outline_clusters: Kernel,
    keep_spacings: Kernel,
    keep_listed: Kernel,
}

impl<'a> Birthday<'a> {
    pub fn new(passes: Passes<'a>, memory: u64, limits: Limits) -> Result<Self> {
        let (gpu, points) = (passes.runner.gpu(), passes.space.points as f64);
        let fit = |record: Record| {
            let most_words = (memory / 4 * record.words() / (CELL.words() + SPACING.words() + 1))
                .min(Pages::most_words(gpu));
            let homes = |parts| Record::homes_for(points / parts as f64);
            let parts = (1..=MOST_PASSES)
                .find(|&parts| record.table_words(homes(parts)) <= most_words)
                .ok_or_else(too_many_passes)?;
            Ok((parts, homes(parts)))
        };
        let ((ranges, cell_homes), (slices, spacing_homes)) = (fit(CELL)?, fit(SPACING)?);
        if ranges * slices > MOST_PASSES {
            return Err(too_many_passes());
        }
        let (cells, spacings) =
            (Table::new(gpu, CELL, cell_homes, limits)?, Table::new(gpu, SPACING, spacing_homes, limits)?);
        let clusters =
            gpu.storage("clusters", (cells.homes.div_ceil(CLUSTER_HOMES) * CLUSTER_WORDS).into())?;
        let listed = gpu.storage("listed spacings", 2 * LISTED as u64)?;

        let insert = |ordered: bool| {
            Shader::of(wgsl!("empirical/cells/insert"))
                .constant("HAS_BITMAP", false)
                .constant("ORDERED", ordered)
        };
        let of_cells = |file| {
            Shader::of(file).constant("CLUSTER_HOMES", CLUSTER_HOMES).constant("CLUSTER_WORDS", CLUSTER_WORDS)
        };
        let (read_cells, cell_pages) = cells.for_updating(2);
        let from_cells = insert(false)
            .file(wgsl!("empirical/cells/keys_of_spacings"))
            .join(read_cells)
            .constant("CELL_RECORD_WORDS", CELL.words() as u32);
        Ok(Self {
            place_cells: Consumer {
                kernel: passes.kernel("place", insert(true), &cells, None)?,
                grid: item_grid,
            },
            find_successors: cells.kernel(
                gpu,
                "successors",
                of_cells(wgsl!("empirical/cells/successors")),
                &[],
                &[],
            )?,
            outline_clusters: cells.kernel(
                gpu,
                "clusters",
                of_cells(wgsl!("empirical/cells/clusters")),
                &[Binding::Write(&clusters)],
                &[],
            )?,
            keep_spacings: spacings.kernel(gpu, "spacings", from_cells, &[], &cell_pages)?,
            keep_listed: spacings.kernel(
                gpu,
                "listed",
                insert(false).file(wgsl!("empirical/cells/keys_of_list")),
                &[Binding::Read(&listed)],
                &[],
            )?,
            passes,
            ranges,
            slices,
            cells,
            spacings,
            clusters,
            listed,
        })
    }
}

impl CellCounter for Birthday<'_> {
    fn passes(&self) -> u64 {
        self.ranges * self.slices
    }

    fn answer(&mut self, points: &Points<'_>, watch: &dyn Watch) -> Result<Answer, Halt> {
        let (ranges, slices) = (self.ranges, self.slices);
        self.spacings.clear(&mut self.passes.runner)?;
        let mut sweep = RangeWalk { birthday: self, points, watch, kept: Totals::default() };
        distinct_spacings(&mut sweep, &points.space, ranges, slices).map(Answer::Spacings)
    }
}

struct RangeWalk<'s, 'a> {
    birthday: &'s mut Birthday<'a>,
    points: &'s Points<'s>,
    watch: &'s dyn Watch,
    /// Of the spacings of the present slice.
    kept: Totals,
}

impl RangeWalk<'_, '_> {
    /// Inserts those of `items` spacings that are in `slice`: from the host's list, or else from the cells.
    fn keep(&mut self, items: u32, slice: u64, listed: bool) -> Result<()> {
        let Birthday { passes: Passes { runner, .. }, spacings, slices, keep_spacings, keep_listed, .. } =
            &mut *self.birthday;
        let params = spacings.admit(
            runner,
            Params { items, slice: slice as u32, slices: *slices as u32, ..Params::default() },
        )?;
        runner.dispatch(
            if listed { keep_listed } else { keep_spacings },
            params.words(),
            &[item_grid(items, 0)],
        )?;
        runner.end_batch()?;
        self.kept.add(&runner.collect()?, items)
    }
}

impl Sweeper for RangeWalk<'_, '_> {
    fn scan(&mut self, first: u64, last: u64, slice: u64) -> Result<Option<Vec<Cluster>>, Halt> {
        let Birthday { passes, cells, clusters, place_cells, find_successors, outline_clusters, .. } =
            &mut *self.birthday;
        // A home is the offset's leading 32 bits, scaled to the table.
        let order_shift = (last - first).max(1).leading_zeros();
        let leading = ((last - first).max(1) << order_shift >> 32) + 1;
        let params = Params {
            order_shift,
            order_factor: ((u64::from(cells.homes) << 32) / leading) as u32,
            slots: cells.homes,
            ..Params::of_range(first, last)
        };
        cells.clear(&mut passes.runner)?;
        let placed = passes.run(self.points, place_cells, cells, params, self.watch)?;
        if placed.homeless > 0 {
            return Ok(None);
        }

        let (runner, slots, count) = (&mut passes.runner, cells.slots(), cells.homes.div_ceil(CLUSTER_HOMES));
        runner.dispatch(
            find_successors,
            Params { items: slots, ..params }.words(),
            &[item_grid(slots, 0)],
        )?;
        runner.dispatch(
            outline_clusters,
            Params { items: count, ..params }.words(),
            &[Piece::of_lanes(count, 50 * CLUSTER_HOMES)],
        )?;
        runner.end_batch()?;
        runner.collect()?.require(SEEN_SLOT, u64::from(slots + count), "slots and clusters read")?;
        let words = runner.download(clusters, count * CLUSTER_WORDS)?;
        let cluster = |words: &[u32]| {
            let cell = |at: usize| u64::from(words[at]) | u64::from(words[at + 1]) << 32;
            Cluster { first: cell(0), last: cell(2), cells: words[4].into() }
        };
        let found: Vec<Cluster> = words
            .chunks_exact(CLUSTER_WORDS as usize)
            .map(cluster)
            .filter(|cluster| cluster.cells > 0)
            .collect();
        let in_order = found.is_sorted_by(|a, b| a.last < b.first)
            && found.iter().all(|cluster| first <= cluster.first && cluster.last <= last);
        if !in_order || found.iter().map(|cluster| cluster.cells).sum::<u64>() != placed.claimed {
            return Err(runner.gpu().blame("its clusters do not add up to its cells").into());
        }
        self.keep(slots, slice, false)?;
        Ok(Some(found))
    }

    fn count(&mut self, spacings: &[u64], slice: u64) -> Result<u64, Halt> {
        let gpu = self.birthday.passes.runner.gpu();
        for piece in spacings.chunks(LISTED) {
            let words: Vec<u32> =
                piece.iter().flat_map(|&spacing| [spacing as u32, (spacing >> 32) as u32]).collect();
            gpu.write(&self.birthday.listed, 0, &words)?;
            self.keep(piece.len() as u32, slice, true)?;
        }
        self.birthday.spacings.clear(&mut self.birthday.passes.runner)?;
        match std::mem::take(&mut self.kept) {
            Totals { homeless: 0, claimed, .. } => Ok(claimed),
            _ => Err(gpu.blame("its table of spacings overflowed").into()),
        }
    }
}
