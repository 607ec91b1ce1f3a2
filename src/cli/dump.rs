//! `gputest dump`.

use std::io::{self, IsTerminal, Write};
use std::ops::ControlFlow;

use super::args::{DumpArgs, Format};
use super::console::{Console, unless_reader_left};
use crate::error::{Error, Result};
use crate::run::{self, Backend, Settings};
use crate::source::{Scale, Source, Start};

pub(super) fn dump(args: DumpArgs) -> Result<()> {
    let (generator, start) = args.source.into_parts();
    let source = Source::open(&generator, &start)?;
    let mut stdout = io::stdout().lock();
    if matches!(args.format, Format::Raw32 | Format::Raw64) && stdout.is_terminal() {
        return Err(Error::usage("raw output would garble the terminal; redirect it to a file or a pipe"));
    }
    if let (Start::RandomSeed, Some(seed)) = (start, source.seed) {
        super::console::tell("note", &format_args!("--seed {seed} repeats this sequence"));
    }

    let backend = args.backend.unwrap_or(if args.adapter.is_some() { Backend::Gpu } else { Backend::Cpu });
    let settings = Settings { backend, adapter: args.adapter, threads: Some(1), ..super::diagnostics()? };
    let count = args.count.unwrap_or(DumpArgs::ENDLESS);
    let range = source.generator.range();
    // For raw32 the backend scales the outputs itself, far faster than a division each.
    let scale =
        if matches!(args.format, Format::Raw32) { Scale::new(range, 1 << 32) } else { Scale::native(range) };
    let mut bytes = Vec::new();
    let mut written = Ok(());
    run::dump(&source, scale, &args.skip, count, &settings, &Console::new(), |outputs| {
        bytes.clear();
        written = encode(args.format, range, outputs, &mut bytes).and_then(|()| stdout.write_all(&bytes));
        if written.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    })?;
    unless_reader_left(written.and_then(|()| stdout.flush()))
}

fn encode(format: Format, range: u64, outputs: &[u32], bytes: &mut Vec<u8>) -> io::Result<()> {
    let mut outputs = outputs.iter().copied();
    match format {
        Format::Text => outputs.try_for_each(|z| writeln!(bytes, "{z}"))?,
        Format::U01 => outputs.try_for_each(|z| writeln!(bytes, "{}", f64::from(z) / range as f64))?,
        Format::Raw32 => bytes.extend(outputs.flat_map(u32::to_le_bytes)),
        Format::Raw64 => bytes
            .extend(outputs.flat_map(|z| (((u128::from(z) << 64) / u128::from(range)) as u64).to_le_bytes())),
    }
    Ok(())
}
