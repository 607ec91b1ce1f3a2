//! An array of records on the device: counters, or the slots of a hash table.

use super::super::OccupancyCounts;
use super::passes::item_grid;
use super::{BINS, BINS_SLOT, CROWDED_SLOT, Limits, Params, SEEN_SLOT, common_shader};
use crate::error::Result;
use crate::gpu::{Binding, Buffer, Gpu, Kernel, Pages, Runner, Shader, wgsl};

/// A key looks at this many slots at most. So many more follow the last home, and none wraps round.
pub(super) const PROBES: u32 = 512;
/// At this load a run of `PROBES` full slots has a chance of about 1e-24.
const LOAD: f64 = 0.6;

/// The words of a record, in this order.
#[derive(Clone, Copy)]
pub(super) struct Record {
    /// If there is a key, a ticket comes before it: 0 while the slot is free.
    pub key_words: u32,
    /// Hits, not counting the one that claimed the slot. A second word takes the carries.
    pub count_words: u32,
    /// For the spacing to the next cell.
    pub spare_words: u32,
}

impl Record {
    pub fn counting(key_words: u32, points: u64, limits: Limits) -> Self {
        Self { key_words, count_words: 1 + u32::from(points >> limits.count_bits > 0), spare_words: 0 }
    }

    pub fn words(self) -> u64 {
        (self.key_words + self.key_words.min(1) + self.count_words + self.spare_words).into()
    }

    /// The slots that are home to about `keys` keys, with room for chance.
    pub fn homes_for(keys: f64) -> u64 {
        ((keys + 8.0 * keys.sqrt()) / LOAD) as u64 + 64
    }

    /// The words of a table with so many homes.
    pub fn table_words(self, homes: u64) -> u64 {
        (homes + if self.key_words > 0 { PROBES.into() } else { 0 }) * self.words()
    }
}

pub(super) struct Table {
    pages: Pages,
    record: Record,
    limits: Limits,
    pub homes: u32,
    /// Tickets given out since the table was last settled. Ticket 1 marks a settled key.
    tickets: u32,
    settle: Option<Kernel>,
}

impl Table {
    pub fn new(gpu: &Gpu, record: Record, homes: u64, limits: Limits) -> Result<Self> {
        Ok(Self {
            pages: Pages::new(gpu, record.table_words(homes))?,
            record,
            limits,
            homes: homes as u32,
            tickets: 1,
            settle: None,
        })
    }

    pub fn slots(&self) -> u32 {
        (self.record.table_words(self.homes.into()) / self.record.words()) as u32
    }

    /// The operations on its words as `group`. Group 3 is the table that a kernel fills.
    pub fn for_updating(&self, group: u32) -> (Shader, Vec<Binding<'_>>) {
        let (mut shader, bindings) = self.pages.for_updating(group);
        if group == 3 {
            shader = (shader.file(wgsl!("empirical/cells/records")))
                .constant("KEY_WORDS", self.record.key_words)
                .constant("COUNT_WORDS", self.record.count_words)
                .constant("RECORD_WORDS", self.record.words() as u32)
                .constant("COUNT_BITS", self.limits.count_bits)
                .constant("PROBES", PROBES);
        }
        (shader, bindings)
    }

    /// Compiles a kernel that works on this table, with `own` as group 1.
    pub fn kernel(
        &self,
        gpu: &Gpu,
        label: &'static str,
        shader: Shader,
        own: &[Binding<'_>],
        group2: &[Binding<'_>],
    ) -> Result<Kernel> {
        let (update, records) = self.for_updating(3);
        Kernel::new(gpu, label, common_shader().join(update).join(shader), &[own, group2, &records])
    }

    pub fn clear(&mut self, runner: &mut Runner<'_>) -> Result<()> {
        self.tickets = 1;
        runner.clear(self.pages.buffers())
    }

    /// Completes the parameters of a dispatch that inserts `params.items` keys.
    ///
    /// Its items get new tickets. A key whose ticket is older is safely stored; one of this dispatch
    /// may not be yet, but its ticket says which item it is. So no lane ever waits for another.
    pub fn admit(&mut self, runner: &mut Runner<'_>, params: Params) -> Result<Params> {
        if self.record.key_words > 0 && self.limits.last_ticket.saturating_sub(self.tickets) < params.items {
            if self.settle.is_none() {
                self.settle = Some(self.kernel(
                    runner.gpu(),
                    "settle",
                    Shader::of(wgsl!("empirical/cells/settle")),
                    &[],
                    &[],
                )?);
            }
            let settle = self.settle.as_ref().expect("it was just compiled");
            runner.dispatch(
                settle,
                Params { items: self.slots(), ..params }.words(),
                &[item_grid(self.slots(), 0)],
            )?;
            self.tickets = 1;
        }
        let tickets = self.tickets;
        self.tickets = tickets.wrapping_add(params.items);
        Ok(Params { slots: self.homes, tickets, ..params })
    }
}

/// Finds the occupancy counts of a table on the device.
pub(super) struct Enumerator {
    kernel: Kernel,
    /// The counts too large for a bin.
    crowded: Buffer,
    room: u64,
}

impl Enumerator {
    /// The most cells that can be too full for a bin.
    pub fn room(slots: u64, points: u64) -> u64 {
        slots.min(points / u64::from(BINS)) + 1
    }

    pub fn new(gpu: &Gpu, table: &Table, points: u64) -> Result<Self> {
        let room = Self::room(table.slots().into(), points);
        let crowded = gpu.storage("crowded cells", 2 * room)?;
        let kernel = table.kernel(
            gpu,
            "occupancy",
            Shader::of(wgsl!("empirical/cells/occupancy")),
            &[Binding::Write(&crowded)],
            &[],
        )?;
        Ok(Self { kernel, crowded, room })
    }

    /// Adds `extra` to the count of every occupied record.
    pub fn occupancy(&self, runner: &mut Runner<'_>, table: &Table, extra: u64) -> Result<OccupancyCounts> {
        runner.dispatch(
            &self.kernel,
            Params { items: table.slots(), ..Params::default() }.words(),
            &[item_grid(table.slots(), 0)],
        )?;
        runner.end_batch()?;
        let ledger = runner.collect()?;
        ledger.require(SEEN_SLOT, table.slots().into(), "records read")?;
        let mut occupancy = OccupancyCounts::default();
        (1..BINS).for_each(|count| {
            occupancy.add(u64::from(count) + extra, ledger.words[(BINS_SLOT + count) as usize].into())
        });
        let crowded = ledger.words[CROWDED_SLOT as usize].min(self.room as u32);
        if crowded > 0 {
            let counts = runner.download(&self.crowded, 2 * crowded)?;
            occupancy.add_each(
                counts.as_chunks().0.iter().map(|&[low, high]| {
                    u64::from(low) + (u64::from(high) << table.limits.count_bits) + extra
                }),
            );
        }
        Ok(occupancy)
    }
}
