//! Runs batches of dispatches and reads their ledgers back.
//!
//! The ledger is the small array of counters in which kernels leave their results and attest how
//! much work they did. Batches run in order, so they can share every buffer.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::Instant;

use wgpu::BufferUsages as Usage;

use super::fault::Kind;
use super::kernel::{bind_group, runner_layout};
use super::submissions::{LONGEST_WAIT, Submission, Submissions};
use super::{Gpu, Kernel, WORKGROUP};
use crate::error::Result;

/// Words for one dispatch's parameters: the offset alignment that every adapter accepts.
const SLOT_WORDS: usize = 64;
/// `Dispatch::params` in `shaders/gpu/kernel.wgsl` starts at this word.
const PARAMS_AT: usize = 4;
const DISPATCHES_PER_SUBMISSION: usize = 64;
const MOST_GROUPS: u32 = 65_535;

/// What a batch's kernels wrote.
pub(crate) struct Ledger<'a> {
    gpu: &'a Gpu,
    pub words: Vec<u32>,
}

impl Ledger<'_> {
    /// Checks that the kernels attested `expected` units of `work` in word `slot`. Drivers can drop
    /// work or cut loops short without any error.
    pub fn require(&self, slot: u32, expected: u64, work: impl std::fmt::Display) -> Result<()> {
        match u64::from(self.words[slot as usize]) {
            done if done == expected || self.gpu.dry_run.is_some() => Ok(()),
            done => Err(self.gpu.blame(format_args!("it reports {done} {work} where {expected} were due"))),
        }
    }
}

/// Consecutive workgroups of a grid that cost about the same.
#[derive(Clone, Copy)]
pub(crate) struct Piece {
    pub workgroups: u32,
    cost: u64,
}

impl Piece {
    /// For a kernel with a workgroup size of its own.
    pub fn of_groups(workgroups: u32, cost: u64) -> Self {
        Self { workgroups, cost }
    }

    /// Workgroups for `lanes` lanes of roughly `lane_cost` instructions each.
    pub fn of_lanes(lanes: u32, lane_cost: u32) -> Self {
        Self { workgroups: lanes.div_ceil(WORKGROUP), cost: u64::from(WORKGROUP) * u64::from(lane_cost) }
    }
}

struct Dispatch {
    kernel: Kernel,
    slot: [u32; SLOT_WORDS],
    workgroups: u32,
}

pub(crate) struct Runner<'a> {
    gpu: &'a Gpu,
    parameters: wgpu::Buffer,
    ledger: wgpu::Buffer,
    ledger_words: u32,
    shared: wgpu::BindGroup,
    submissions: Submissions,
    /// `Dispatch::first_sample` for the dispatches to come.
    first_sample: u32,
    queued: Vec<Dispatch>,
    queued_cost: u64,
    warm: Vec<wgpu::ComputePipeline>,
    /// Copies of the ledgers of ended batches, oldest first, with the submission that writes each.
    unread: VecDeque<(wgpu::Buffer, u64)>,
    batches_ended: u64,
}

impl<'a> Runner<'a> {
    pub fn new(gpu: &'a Gpu, ledger_words: u32) -> Result<Self> {
        Self::sharing(gpu, ledger_words, Submissions::new())
    }

    /// A runner that takes turns with the others that have these `submissions`.
    pub fn sharing(gpu: &'a Gpu, ledger_words: u32, submissions: Submissions) -> Result<Self> {
        let slots = (DISPATCHES_PER_SUBMISSION * SLOT_WORDS) as u64;
        let parameters = gpu.buffer("parameters", slots, Usage::UNIFORM | Usage::COPY_DST)?;
        let ledger = gpu.storage("ledger", ledger_words.into())?;
        let size = wgpu::BufferSize::new(4 * SLOT_WORDS as u64);
        let slot =
            wgpu::BindingResource::Buffer(wgpu::BufferBinding { buffer: &parameters, offset: 0, size });
        let shared = gpu.guarded(|| {
            bind_group(gpu, &runner_layout(gpu), [slot, ledger.as_entire_binding()].into_iter())
        })?;
        Ok(Self {
            gpu,
            parameters,
            ledger,
            ledger_words,
            shared,
            submissions,
            first_sample: 0,
            queued: Vec::new(),
            queued_cost: 0,
            warm: Vec::new(),
            unread: VecDeque::new(),
            batches_ended: 0,
        })
    }

    pub fn gpu(&self) -> &'a Gpu {
        self.gpu
    }

    pub fn submissions(&self) -> Submissions {
        self.submissions.clone()
    }

    /// Tells the kernels dispatched from now on where their samples start in a shared batch.
    pub fn start_samples_at(&mut self, place: u32) {
        self.first_sample = place;
    }

    /// Adds a grid of `kernel` to the current batch, in as many dispatches as pacing requires.
    /// `params` are the fields of its `Params`.
    pub fn dispatch(&mut self, kernel: &Kernel, params: &[u32], grid: &[Piece]) -> Result<()> {
        let mut slot = [0; SLOT_WORDS];
        slot[1] = self.first_sample;
        slot[PARAMS_AT..][..params.len()].copy_from_slice(params);
        // Whether the last queued dispatch is of this grid and can grow. The device runs one
        // dispatch at a time, so few large ones keep it fuller than many small ones.
        let mut open = false;
        for &Piece { mut workgroups, cost } in grid {
            while workgroups > 0 {
                let affordable = self.submissions.budget().saturating_sub(self.queued_cost) / cost;
                let full = !open && self.queued.len() == DISPATCHES_PER_SUBMISSION;
                if full || (affordable == 0 && !self.queued.is_empty()) {
                    self.submit(|_| {})?;
                    open = false;
                    continue;
                }
                if !open {
                    self.queued.push(Dispatch { kernel: kernel.clone(), slot, workgroups: 0 });
                }
                let last = self.queued.last_mut().expect("a dispatch is open");
                let count = affordable.clamp(1, workgroups.min(MOST_GROUPS - last.workgroups).into()) as u32;
                last.workgroups += count;
                open = last.workgroups < MOST_GROUPS;
                self.queued_cost += u64::from(count) * cost;
                slot[0] += count;
                workgroups -= count;
            }
        }
        Ok(())
    }

    /// Submits the rest of the current batch. Its ledger comes from a later [`Self::collect`].
    pub fn end_batch(&mut self) -> Result<()> {
        match self.gpu.fault_in(self.batches_ended) {
            Some(Kind::Skip) => drop(self.queued.pop()),
            Some(Kind::Lose) => self.gpu.device.destroy(),
            Some(Kind::Report(failure)) => return Err(self.gpu.fail(failure)),
            _ => {}
        }
        let ledger = self.ledger.clone();
        let copy = self.readable(self.ledger_words)?;
        let submission = self.submit(|encoder| {
            encoder.copy_buffer_to_buffer(&ledger, 0, &copy, 0, copy.size());
            encoder.clear_buffer(&ledger, 0, None);
        })?;
        self.unread.push_back((copy, submission));
        self.batches_ended += 1;
        Ok(())
    }

    /// Waits for the oldest batch whose ledger has not been read.
    pub fn collect(&mut self) -> Result<Ledger<'a>> {
        let number = self.batches_ended - self.unread.len() as u64;
        let (copy, submission) = self.unread.pop_front().expect("a batch was ended");
        let mut words = self.read(&copy, submission, self.ledger_words)?;
        if let Some(Kind::Corrupt { word }) = self.gpu.fault_in(number)
            && let Some(target) = words.iter_mut().nth_back(word)
        {
            *target ^= 1;
        }
        Ok(Ledger { gpu: self.gpu, words })
    }

    /// Zeroes `buffers`, after everything dispatched so far.
    pub fn clear(&mut self, buffers: &[wgpu::Buffer]) -> Result<()> {
        buffers
            .iter()
            .try_for_each(|buffer| self.submit(|encoder| encoder.clear_buffer(buffer, 0, None)).map(drop))
    }

    /// The first `words` words of `buffer`, once everything dispatched so far has run.
    pub fn download(&mut self, buffer: &wgpu::Buffer, words: u32) -> Result<Vec<u32>> {
        let copy = self.readable(words)?;
        let submission =
            self.submit(|encoder| encoder.copy_buffer_to_buffer(buffer, 0, &copy, 0, 4 * u64::from(words)))?;
        self.read(&copy, submission, words)
    }

    fn readable(&self, words: u32) -> Result<wgpu::Buffer> {
        self.gpu.buffer("read-back", words.into(), Usage::MAP_READ | Usage::COPY_DST)
    }

    fn read(&mut self, copy: &wgpu::Buffer, written_by: u64, words: u32) -> Result<Vec<u32>> {
        let gpu = self.gpu;
        let (sender, mapped) = mpsc::channel();
        gpu.guarded(|| copy.map_async(wgpu::MapMode::Read, .., move |outcome| drop(sender.send(outcome))))?;
        self.submissions.wait_for(gpu, written_by)?;
        gpu.poll(wgpu::PollType::Poll)?;
        if !matches!(mapped.recv_timeout(LONGEST_WAIT), Ok(Ok(()))) {
            return Err(gpu.fail("its results cannot be read back"));
        }
        let view = gpu
            .guarded(|| copy.get_mapped_range(..4 * u64::from(words)))?
            .map_err(|error| gpu.fail(error))?;
        Ok(view.as_chunks().0.iter().map(|&bytes| u32::from_le_bytes(bytes)).collect())
    }

    /// Sends the queued dispatches, followed by whatever `finish` encodes. Returns the submission's number.
    fn submit(&mut self, finish: impl FnOnce(&mut wgpu::CommandEncoder)) -> Result<u64> {
        let gpu = self.gpu;
        self.submissions.make_room(gpu)?;
        let dispatches = std::mem::take(&mut self.queued);
        let mut cost = Some(std::mem::take(&mut self.queued_cost));
        for dispatch in &dispatches {
            if !self.warm.contains(&dispatch.kernel.pipeline) {
                self.warm.push(dispatch.kernel.pipeline.clone());
                cost = None;
            }
        }
        let slots: Vec<u32> = dispatches.iter().flat_map(|dispatch| dispatch.slot).collect();
        gpu.write(&self.parameters, 0, &slots)?;

        let finished = Arc::new(AtomicBool::new(false));
        let flag = Arc::clone(&finished);
        let index = gpu.guarded(|| {
            let mut encoder = gpu.device.create_command_encoder(&Default::default());
            self.encode(&dispatches, &mut encoder.begin_compute_pass(&Default::default()));
            finish(&mut encoder);
            encoder.on_submitted_work_done(move || flag.store(true, Ordering::Relaxed));
            gpu.queue.submit([encoder.finish()])
        })?;
        let index = index.ok_or_else(|| gpu.fail("it refused a submission"))?;
        Ok(self.submissions.add(Submission { index, sent: Instant::now(), finished, cost }))
    }

    fn encode(&self, dispatches: &[Dispatch], pass: &mut wgpu::ComputePass<'_>) {
        for (offset, Dispatch { kernel, workgroups, .. }) in (0..).step_by(4 * SLOT_WORDS).zip(dispatches) {
            pass.set_pipeline(&kernel.pipeline);
            pass.set_bind_group(0, &self.shared, &[offset]);
            for (number, group) in (1..).zip(&kernel.groups) {
                pass.set_bind_group(number, group, &[]);
            }
            let workgroups_sent =
                self.gpu.dry_run.as_ref().map(|dry_run| dry_run.dispatch(kernel.label, *workgroups));
            pass.dispatch_workgroups(workgroups_sent.unwrap_or(*workgroups), 1, 1);
        }
    }
}
