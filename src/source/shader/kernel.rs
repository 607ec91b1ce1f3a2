//! The kernel into which a user's shader is fused.

use std::sync::Arc;

use super::ShaderSource;
use super::layout::{CallGrid, Layout};
use super::program::Program;
use super::reading::Reading;
use crate::error::Result;
use crate::gpu::{Binding, Buffer, Gpu, Kernel, Pages, Piece, Runner, Shader, WORKGROUP, wgsl};
use crate::source::device::{Receipt, Sampling, ledger_slots};

const CALLS_PER_LANE: u32 = 16;
/// Some drivers cut a shader short after 65,535 loop passes in all, so a stream's steps are spread
/// over dispatches. This leaves a step with loops of its own a thousand passes.
const STEPS_PER_DISPATCH: u32 = 1 << 14;
const LOOPING_STEPS_PER_DISPATCH: u32 = 32;

pub(in crate::source) struct ShaderKernel {
    kernel: Kernel,
    pub(super) states: Buffer,
    /// `None` for a hash.
    steps_per_dispatch: Option<u32>,
    cost: u32,
    sampling: Sampling,
}

fn steps_per_dispatch(program: &Program) -> Option<u32> {
    (!program.is_hash()).then_some(if program.has_loops {
        LOOPING_STEPS_PER_DISPATCH
    } else {
        STEPS_PER_DISPATCH
    })
}

/// The words of the states that sweeps of up to `capacity` outputs keep in memory.
fn state_words(program: &Program, layout: Layout, capacity: u64) -> u64 {
    let streams = match (layout, steps_per_dispatch(program)) {
        (Layout::Interleaved { streams }, _) => streams.into(),
        (Layout::Turns { outputs, .. }, Some(most)) if outputs.div_ceil(program.call_words) > most => {
            capacity / u64::from(outputs) + 2
        }
        _ => 0,
    };
    streams * u64::from(program.state_words)
}

impl ShaderKernel {
    pub(super) fn new(
        gpu: &Gpu,
        (program, reading): (&Program, Reading),
        layout: Layout,
        sampling: Sampling,
        capacity: u64,
        samples: &Pages,
    ) -> Result<Self> {
        let (streams, turn) = match layout {
            Layout::Interleaved { streams } => (streams, 0),
            Layout::Turns { outputs, .. } => (0, outputs),
        };
        let (kept, (store, pages)) = (state_words(program, layout, capacity), samples.for_writing(false));
        let main = if program.is_hash() { wgsl!("source/shader/hash") } else { wgsl!("source/shader/steps") };
        let shader =
            (Shader::of(wgsl!("source/shader/sweep")).file(main).join(store).join(sampling.shader()))
                .join(ledger_slots())
                .join(reading.shader())
                .foreign(&program.guarded_text)
                .instance(program.transfer.as_deref().unwrap_or_default(), &[])
                .constant("STREAMS", streams)
                .constant("TURN", turn)
                .constant("CALLS_PER_TURN", turn.div_ceil(program.call_words))
                .constant("CALLS_PER_LANE", CALLS_PER_LANE)
                .constant("CALL_WORDS", program.call_words)
                .constant("STATE_WORDS", program.state_words)
                .constant("CARRIES", kept > 0);
        let states = gpu.storage("states", kept)?;
        let kernel = Kernel::new(gpu, "shader", shader, &[&[Binding::Write(&states)], &pages])?;
        Ok(Self {
            kernel,
            states,
            steps_per_dispatch: steps_per_dispatch(program),
            cost: program.cost,
            sampling,
        })
    }

    pub(super) fn dispatch(&self, runner: &mut Runner<'_>, sweep: CallGrid) -> Result<Receipt> {
        let CallGrid { streams, calls, lead, wanted, seed, first_call } = sweep;
        let mut lanes = 0_u32;
        let mut dispatch = |from: u32, to: u32, count: u32, calls_each: u32| {
            lanes = lanes.wrapping_add(count);
            let params = [
                streams,
                calls,
                lead,
                wanted,
                seed,
                first_call as u32,
                (first_call >> 32) as u32,
                from,
                to,
                2,
            ];
            runner.dispatch(
                &self.kernel,
                &self.sampling.after(&params),
                &[Piece::of_lanes(count, self.cost.saturating_mul(calls_each + 1))],
            )
        };
        match self.steps_per_dispatch {
            None => {
                let groups = (streams * calls).div_ceil(WORKGROUP * CALLS_PER_LANE);
                dispatch(0, 0, groups * WORKGROUP, CALLS_PER_LANE)?;
            }
            Some(most) => {
                for from in (0..calls.max(1)).step_by(most as usize) {
                    let to = calls.min(from + most);
                    dispatch(from, to, streams, to - from)?;
                }
            }
        }
        Ok(Receipt::of_shader(streams * calls, lanes))
    }
}

impl ShaderSource {
    /// The bytes that its kernel needs beside a batch, or `None` if `gpu` cannot hold them.
    pub fn memory(&self, gpu: &Gpu, capacity: u64) -> Option<u64> {
        Some(4 * state_words(&self.program, self.layout, capacity))
            .filter(|&bytes| bytes <= gpu.largest_binding)
    }

    /// The kernel that fills `samples`. The source must be seekable.
    pub fn kernel(
        &self,
        gpu: &Gpu,
        sampling: Sampling,
        capacity: u64,
        samples: &Pages,
    ) -> Result<ShaderKernel> {
        let kernel =
            ShaderKernel::new(gpu, (&self.program, self.reading), self.layout, sampling, capacity, samples)?;
        gpu.write(&kernel.states, 0, &self.starts).map(|()| kernel)
    }

    pub fn generate(
        self: &Arc<Self>,
        kernel: &ShaderKernel,
        runner: &mut Runner<'_>,
        position: u64,
        count: u32,
    ) -> Result<Receipt> {
        let receipt = kernel.dispatch(runner, self.layout.sweep(&self.program, position, count))?;
        Ok(receipt.of_outputs_from(Arc::clone(self), position))
    }
}
