//! `gputest dump`.

use std::io::{self, IsTerminal, Write};
use std::ops::ControlFlow;

use super::args::{DumpArgs, Format};
use super::console::{Console, unless_reader_left};
use crate::error::{Error, Result};
use crate::math::limbs;
use crate::run::{self, Backend, Settings};
use crate::source::{Output, Scale, Start};

pub(super) fn dump(args: DumpArgs) -> Result<()> {
    let subject = args.source.into_subject(Vec::new());
    let source = subject.open(args.adapter.as_deref())?;
    let mut stdout = io::stdout().lock();
    if matches!(args.format, Format::Raw32 | Format::Raw64) && stdout.is_terminal() {
        return Err(Error::usage("raw output would garble the terminal; redirect it to a file or a pipe"));
    }
    if let (Start::RandomSeed, Some(seed)) = (subject.start, source.seed) {
        super::console::tell("note", &format_args!("--seed {seed} repeats this sequence"));
    }

    let backend = args.backend.unwrap_or(if args.adapter.is_some() { Backend::Gpu } else { Backend::Cpu });
    let settings = Settings { backend, adapter: args.adapter, threads: Some(1), ..super::diagnostics()? };
    let count = args.count.unwrap_or(DumpArgs::ENDLESS);
    // For raw32 the backend scales the outputs itself, far faster than a division each.
    let scale = matches!(args.format, Format::Raw32).then(|| Scale::new(source.output, 1 << 32));
    let mut bytes = Vec::new();
    let mut written = Ok(());
    run::dump(&source, scale, count, &settings, &Console::new(), |outputs| {
        written = encode(args.format, source.output, outputs, &mut bytes)
            .and_then(|encoded| stdout.write_all(encoded));
        if written.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    })?;
    unless_reader_left(written.and_then(|()| stdout.flush()))
}

fn encode<'a>(
    format: Format,
    output: Output,
    words: &'a [u32],
    bytes: &'a mut Vec<u8>,
) -> io::Result<&'a [u8]> {
    bytes.clear();
    let mut outputs = words.chunks_exact(output.limbs()).map(limbs::read);
    let is_64_bits = output.range == Output::of_bits(64).range;
    match format {
        Format::Text => outputs.try_for_each(|z| writeln!(bytes, "{}", output.native(z)))?,
        Format::U01 => outputs.try_for_each(|z| writeln!(bytes, "{}", output.real(z)))?,
        Format::Raw64 if !is_64_bits => {
            bytes.extend(outputs.flat_map(|z| output.digit(z, 1 << 64).to_le_bytes()))
        }
        Format::Raw32 | Format::Raw64 if cfg!(target_endian = "little") => {
            return Ok(bytemuck::cast_slice(words));
        }
        Format::Raw32 | Format::Raw64 => bytes.extend(words.iter().flat_map(|word| word.to_le_bytes())),
    }
    Ok(bytes)
}
