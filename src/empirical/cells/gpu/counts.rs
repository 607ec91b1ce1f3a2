//! The occupancy of the cells, a slice at a time.

use super::super::statistic::{Score, Term};
use super::super::{
    Answer, CellCounter, MOST_PASSES, OccupancyCounts, Points, Slice, Space, too_many_passes,
};
use super::passes::{Consumer, Passes, item_grid};
use super::table::{Enumerator, Record, Table};
use super::{Limits, Params};
use crate::dist::moments;
use crate::empirical::Halt;
use crate::error::Result;
use crate::gpu::{Buffer, Gpu, Pages, Piece, Shader, wgsl};
use crate::progress::Watch;

/// Fills the 16 KiB of workgroup memory that every adapter has.
const MOST_HISTOGRAM_CELLS: u128 = 4096;
/// A large histogram leaves room for few workgroups, so they must be large, and worth clearing it for.
const HISTOGRAM_LANES: u32 = 256;
const HISTOGRAM_POINTS_PER_LANE: u32 = 128;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Method {
    Histogram,
    Counters,
    Bitmap,
    Hash,
}

#[derive(Clone, Copy)]
struct Plan {
    method: Method,
    slices: u64,
    record: Record,
    homes: u64,
    bitmap_words: u64,
}

impl Plan {
    fn new(method: Method, space: &Space, slices: u64, limits: Limits) -> Option<Self> {
        // A bad source may put every point in one cell of one slice.
        let (most_hits, is_whole, space) = (space.points, space.slice == Slice::Whole, &space.like_slice());
        let last = u64::try_from(space.last_cell()).ok().filter(|&last| last >> 48 == 0);
        let keys = |count: f64| {
            (
                Record::counting(space.cell_words() as u32, most_hits, limits),
                Record::homes_for(count / slices as f64),
            )
        };
        let ((record, homes), bitmap_words) = match method {
            Method::Histogram if space.last_cell() >= MOST_HISTOGRAM_CELLS || slices > 1 || !is_whole => {
                return None;
            }
            Method::Histogram | Method::Counters => {
                ((Record::counting(0, most_hits, limits), last? / slices + 1), 0)
            }
            Method::Hash => (keys((space.points as f64).min(space.cells())), 0),
            Method::Bitmap if space.density() > 1.0 => return None,
            Method::Bitmap => {
                let score = Score::new(Term::AtLeast(2), space);
                // Twice what chance brings, so that most bad sources fit too.
                (
                    keys(2.0 * moments(space.points, space.cells(), |count| score.of(count)).mean + 1e4),
                    last? / slices / 32 + 1,
                )
            }
        };
        Some(Self { method, slices, record, homes, bitmap_words })
    }

    /// `None` if it exceeds the adapter's buffers.
    fn memory(&self, gpu: &Gpu, space: &Space) -> Option<u64> {
        let (table, crowded) =
            (self.record.table_words(self.homes), 2 * Enumerator::room(self.homes + 1024, space.points));
        let fits = table <= Pages::most_words(gpu)
            && 4 * self.bitmap_words.max(crowded) <= gpu.largest_binding.min(1 << 32);
        fits.then_some(4 * (table + crowded + self.bitmap_words))
    }

    /// Of those with the fewest slices, the one that touches the least memory.
    fn best(methods: &[Method], gpu: &Gpu, space: &Space, budget: u64, limits: Limits) -> Result<Self> {
        let best_with = |slices| {
            let plans = methods.iter().filter_map(|&method| Self::new(method, space, slices, limits));
            let costed = plans
                .filter_map(|plan| Some((plan.memory(gpu, space).filter(|&bytes| bytes <= budget)?, plan)));
            costed
                .min_by_key(|&(bytes, plan)| (plan.method != Method::Histogram, bytes))
                .map(|(_, plan)| plan)
        };
        (1..=MOST_PASSES).find_map(best_with).ok_or_else(too_many_passes)
    }
}

/// A plan's buffers and kernels.
struct Equipment {
    plan: Plan,
    table: Table,
    bitmap: Option<Buffer>,
    consumer: Consumer,
    enumerator: Enumerator,
}

impl Equipment {
    fn new(passes: &Passes<'_>, plan: Plan, limits: Limits) -> Result<Self> {
        let gpu = passes.runner.gpu();
        let table = Table::new(gpu, plan.record, plan.homes, limits)?;
        let bitmap =
            (plan.method == Method::Bitmap).then(|| gpu.storage("bitmap", plan.bitmap_words)).transpose()?;
        let histogram_grid = |points: u32, dimension: u32| {
            let per_group = HISTOGRAM_LANES * HISTOGRAM_POINTS_PER_LANE;
            Piece::of_groups(points.div_ceil(per_group), u64::from(per_group * (40 + 20 * dimension)))
        };
        let (shader, grid): (_, fn(u32, u32) -> Piece) = match plan.method {
            Method::Histogram => {
                let shader =
                    Shader::of(wgsl!("empirical/cells/histogram")).constant("CELLS", plan.homes as u32);
                (
                    shader
                        .constant("HISTOGRAM_LANES", HISTOGRAM_LANES)
                        .constant("POINTS_PER_LANE", HISTOGRAM_POINTS_PER_LANE),
                    histogram_grid,
                )
            }
            Method::Counters => (Shader::of(wgsl!("empirical/cells/counters")), item_grid),
            Method::Bitmap | Method::Hash => (
                Shader::of(wgsl!("empirical/cells/insert"))
                    .constant("HAS_BITMAP", bitmap.is_some())
                    .constant("ORDERED", false),
                item_grid,
            ),
        };
        let consumer = Consumer { kernel: passes.kernel("count", shader, &table, bitmap.as_ref())?, grid };
        Ok(Self {
            plan,
            enumerator: Enumerator::new(gpu, &table, passes.space.points)?,
            table,
            bitmap,
            consumer,
        })
    }

    /// `None` if the keys overflowed the table.
    fn occupancy(
        &mut self,
        passes: &mut Passes<'_>,
        points: &Points<'_>,
        watch: &dyn Watch,
    ) -> Result<Option<OccupancyCounts>, Halt> {
        let (slices, last_cell) = (self.plan.slices, points.space.like_slice().last_cell() as u64);
        let mut occupancy = OccupancyCounts::default();
        for slice in 0..slices {
            let params = if self.plan.method == Method::Hash {
                Params { slice: slice as u32, slices: slices as u32, ..Params::default() }
            } else {
                let first = slice * (last_cell / slices + 1);
                Params::of_range(first, first + last_cell / slices)
            };
            self.table.clear(&mut passes.runner)?;
            passes.runner.clear(self.bitmap.as_slice())?;
            let totals = passes.run(points, &self.consumer, &mut self.table, params, watch)?;
            if totals.homeless > 0 {
                return Ok(None);
            }
            // A cell's first point is in the bitmap, and only the others are in the table.
            let found =
                self.enumerator.occupancy(&mut passes.runner, &self.table, self.bitmap.is_some().into())?;
            occupancy.add(1, totals.marked.saturating_sub(found.occupied()));
            occupancy = occupancy.merged(found);
        }
        Ok(Some(occupancy))
    }
}

pub(super) struct Counts<'a> {
    passes: Passes<'a>,
    equipment: Option<Equipment>,
    memory: u64,
    limits: Limits,
}

impl<'a> Counts<'a> {
    pub fn new(passes: Passes<'a>, memory: u64, limits: Limits) -> Result<Self> {
        let mut counts = Self { passes, equipment: None, memory, limits };
        counts.equip(&[Method::Histogram, Method::Counters, Method::Bitmap, Method::Hash])?;
        Ok(counts)
    }

    fn equip(&mut self, methods: &[Method]) -> Result<()> {
        // The old buffers go before the new ones come.
        self.equipment = None;
        let plan =
            Plan::best(methods, self.passes.runner.gpu(), &self.passes.space, self.memory, self.limits)?;
        self.equipment = Some(Equipment::new(&self.passes, plan, self.limits)?);
        Ok(())
    }
}

impl CellCounter for Counts<'_> {
    fn passes(&self) -> u64 {
        self.equipment.as_ref().map_or(1, |equipment| equipment.plan.slices)
    }

    fn answer(&mut self, points: &Points<'_>, watch: &dyn Watch) -> Result<Answer, Halt> {
        let gpu = self.passes.runner.gpu();
        loop {
            let equipment = self.equipment.as_mut().expect("it is equipped");
            match equipment.occupancy(&mut self.passes, points, watch)? {
                // The slices of a run are added up when all are counted.
                Some(occupancy)
                    if occupancy.points() == u128::from(points.space.points)
                        || points.space.slice != Slice::Whole =>
                {
                    return Ok(Answer::Counts(occupancy));
                }
                // Far more cells repeat than chance explains. These ways hold whatever comes.
                None if equipment.plan.method == Method::Bitmap => {
                    self.equip(&[Method::Counters, Method::Hash])?
                }
                _ => return Err(gpu.blame("its counts do not add up to the points").into()),
            }
        }
    }
}
