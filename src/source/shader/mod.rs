//! A generator that the user wrote in WGSL: a counter hash, or an init and a step.
//!
//! Its functions are compiled into the kernel that fills a batch. On the host they are emulated, which
//! is a second opinion on the driver's compiler; if they need floats, the host asks the adapter too.

mod cursor;
mod emulator;
mod glue;
mod host;
mod kernel;
mod layout;
mod names;
mod program;

use std::path::Path;
use std::sync::{Arc, OnceLock};

pub(super) use kernel::ShaderKernel;

use super::cursor::Cursor;
use super::modifiers::Modifiers;
use super::root::{Root, Supply};
use super::{Between, Output, Source, Start};
use crate::error::{Error, Result};
use crate::gpu::AdapterInfo;
use host::Host;
use layout::Layout;
use program::Program;

#[cfg(test)]
mod tests;

/// What the host's outputs of a shader come from.
pub(crate) enum Provenance {
    Emulated,
    /// The adapter, and why.
    Adapter(AdapterInfo, String),
}

pub(super) struct ShaderSource {
    program: Program,
    layout: Layout,
    host: Host,
    /// The state of each interleaved stream at the start.
    starts: Vec<u32>,
    /// The first failure to make outputs on the host.
    fault: OnceLock<Error>,
}

impl ShaderSource {
    /// Whether any output can be made without those before it.
    pub fn is_seekable(&self) -> bool {
        self.program.is_hash() || matches!(self.layout, Layout::Turns { .. })
    }

    pub fn cursor(self: &Arc<Self>) -> Box<dyn Cursor> {
        Box::new(cursor::ShaderCursor::new(Arc::clone(self)))
    }

    pub fn fault(&self) -> Option<Error> {
        self.fault.get().cloned()
    }

    pub fn provenance(&self) -> Provenance {
        self.host.provenance()
    }
}

impl Source {
    /// `adapter` chooses where the shader runs if the host cannot emulate it.
    pub fn open_shader(
        path: &Path,
        start: &Start,
        between: Option<&Between>,
        adapter: Option<&str>,
    ) -> Result<Self> {
        let name = path.to_string_lossy();
        Self::of_wgsl(
            &name,
            &program::read(path).map_err(|error| error.about(&name))?,
            start,
            between,
            adapter,
        )
    }

    fn of_wgsl(
        name: &str,
        text: &str,
        start: &Start,
        between: Option<&Between>,
        adapter: Option<&str>,
    ) -> Result<Self> {
        let program = Program::compile(name, text)?;
        let layout::Plan { layout, mut starts, seed, period, description } =
            layout::plan(&program, start, between).map_err(|error| error.about(name))?;
        let host = Host::new(&program, layout, adapter).map_err(|error| error.about(name))?;
        if let (Layout::Interleaved { streams }, []) = (layout, &starts[..]) {
            starts =
                host.seed(&program, streams, seed.unwrap_or(0) as u32).map_err(|error| error.about(name))?;
        }
        let values = starts.iter().take(program.state_words as usize).map(|&word| word.into()).collect();
        let output = Output::of_bits(program.output_bits);
        let shader = ShaderSource { program, layout, host, starts, fault: OnceLock::new() };
        let root = Root { period, ..Root::of(Supply::Shader(Arc::new(shader)), output) };
        Ok(Self {
            values,
            seed: seed.filter(|_| !matches!(start, Start::Default)),
            description: Some(description),
            ..Self::over(name.to_owned(), root, Modifiers::default())
        })
    }
}
