//! From an [`Input`] to a source: its bytes, their format, and the store that suits them.

use std::fs::File;
use std::io::{self, IsTerminal, Read, Seek};
use std::sync::Arc;

use super::binary::{Kind, Word, WordDecoder, Words};
use super::file::{self, ReadAt, Spool, WordFile};
use super::format::{Format, holds_reals};
use super::scheme::{Declared, Scheme};
use super::{Bytes, Channel, Input, ReadWindow, npy, read_fully, text, unreadable};
use crate::error::{Error, Result};
use crate::source::modifiers::Modifiers;
use crate::source::root::{Root, Supply};
use crate::source::store::lock;
use crate::source::{Source, Storage};

/// The bytes from which the format and the range are judged.
pub(super) const HEAD: usize = 1 << 16;

/// An input's bytes, of which the head has been read.
struct Opened {
    head: Vec<u8>,
    rest: Bytes,
    /// If they can be read anywhere: the offset of the first, and their number unless they are endless.
    anywhere: Option<(Arc<dyn ReadAt>, u64, Option<u64>)>,
}

impl Opened {
    fn of(channel: &Channel) -> Result<Self> {
        match channel {
            Channel::Path(path) => Self::of_file(
                File::open(path)
                    .map_err(|error| Error::usage(format!("cannot be opened: {error}; check the path")))?,
            ),
            Channel::Stdin if io::stdin().is_terminal() => {
                Err(Error::usage("is a terminal; pipe the numbers in, or give --input FILE"))
            }
            Channel::Stdin => {
                stdin_as_file().map_or_else(|| Self::of_stream(Box::new(io::stdin())), Self::of_file)
            }
            Channel::Stream(bytes) | Channel::Calls(bytes, _) => Self::of_stream(
                lock(bytes)
                    .take()
                    .ok_or_else(|| Error::usage("an earlier run has read it; make a new Input"))?,
            ),
            Channel::Jumping(generator, _) => {
                generator.check()?;
                let mut head = vec![0; HEAD];
                generator.read_at(0, &mut head).map_err(unreadable)?;
                Ok(Self {
                    head,
                    rest: Box::new(io::empty()),
                    anywhere: Some((Arc::clone(generator), 0, None)),
                })
            }
        }
    }

    fn of_stream(mut rest: Bytes) -> Result<Self> {
        let mut head = vec![0; HEAD];
        let length = read_fully(&mut rest, &mut head)?;
        head.truncate(length);
        Ok(Self { head, rest, anywhere: None })
    }

    fn of_file(mut file: File) -> Result<Self> {
        let metadata = file.metadata().map_err(unreadable)?;
        // Some of the system's files have contents but no size.
        if !metadata.is_file() || metadata.len() == 0 {
            // The usual 64 KiB would wake both sides 16 times as often. What is no pipe refuses, harmlessly.
            #[cfg(target_os = "linux")]
            rustix::pipe::fcntl_setpipe_size(&file, 1 << 20).ok();
            return Self::of_stream(Box::new(file));
        }
        let start = file.stream_position().map_err(unreadable)?;
        let shared = file::shared(file.try_clone().map_err(unreadable)?);
        let anywhere = Some((shared, start, Some(metadata.len().saturating_sub(start))));
        Ok(Self { anywhere, ..Self::of_stream(Box::new(file))? })
    }

    /// The supply of `words` that start after `header` bytes.
    fn words(mut self, words: Words, header: usize, promised: Option<u64>) -> Result<Supply> {
        let most = promised.map_or(u64::MAX, |values| values * words.word.bytes as u64);
        if let Some((bytes, start, size)) = self.anywhere {
            let size = size.map(|size| size.saturating_sub(header as u64).min(most));
            return Ok(Supply::Stored(Arc::new(WordFile::new(
                bytes,
                words,
                start + header as u64,
                size,
                promised,
            ))));
        }
        let bytes = io::Cursor::new(self.head.split_off(header)).chain(self.rest).take(most);
        let decoder = Box::new(WordDecoder::new(Box::new(bytes), words, promised));
        Ok(Supply::Piped(Arc::new(ReadWindow::first(decoder, words.limbs())?)))
    }
}

/// The standard input without its buffer and its lock. If it is redirected from a file, it is that file.
fn stdin_as_file() -> Option<File> {
    #[cfg(unix)]
    return std::os::fd::AsFd::as_fd(&io::stdin()).try_clone_to_owned().ok().map(File::from);
    #[cfg(not(unix))]
    None
}

impl Source {
    pub fn open_input(input: &Input) -> Result<Self> {
        let (declared, mut remarks) = (Declared::of(input)?, Vec::new());
        let given = match (&input.channel, &input.options.format) {
            (Channel::Calls(_, format) | Channel::Jumping(_, format), None) => Format::parse(format)?,
            (Channel::Calls(..) | Channel::Jumping(..), Some(_)) => {
                return Err(Error::usage("a generator's type is its format; drop format"));
            }
            (_, format) => Format::parse(format.as_deref().unwrap_or("auto"))?,
        };
        let (supply, scheme, format, storage) =
            supply(input, given, &declared, &mut remarks).map_err(|error| error.about(&input.name))?;
        Ok(Self {
            description: Some(format!("{format}, {scheme}")),
            storage: Storage { least: scheme.least(), ..storage },
            remarks: remarks.iter().map(|remark| format!("{}: {remark}", input.name)).collect(),
            ..Self::over(input.name.clone(), Root::of(supply, scheme.output()), Modifiers::default())
        })
    }
}

/// Also returns the meaning of the values, the name of their format, and how they are stored.
fn supply(
    input: &Input,
    given: Option<Format>,
    declared: &Declared,
    remarks: &mut Vec<String>,
) -> Result<(Supply, Scheme, String, Storage)> {
    let opened = Opened::of(&input.channel)?;
    let format = match (given, &input.channel) {
        (Some(format), Channel::Calls(..) | Channel::Jumping(..)) => format,
        (Some(format), _) => format.check(&opened.head).map(|()| format)?,
        (None, _) => Format::detect(&opened.head).map(|(format, guess)| (format, remarks.extend(guess)).0)?,
    };
    match format {
        Format::Text(dialect) => {
            let Opened { head, rest, anywhere } = opened;
            let reading =
                text::open(head, rest, dialect, input.options.column.as_deref(), declared, remarks)?;
            let limbs = reading.scheme.output().limbs();
            let supply = match anywhere {
                Some(_) => Supply::Stored(Arc::new(Spool::new(reading.decoder, limbs))),
                None => Supply::Piped(Arc::new(ReadWindow::first(reading.decoder, limbs)?)),
            };
            Ok((supply, reading.scheme, reading.name, reading.storage))
        }
        _ if input.options.column.is_some() => {
            Err(Error::usage("is binary, and has no columns; drop --column"))
        }
        Format::Words(word) => {
            let real = Word { kind: Kind::Real, ..word };
            if word.kind != Kind::Real && word.bytes >= 4 && holds_reals(real, &opened.head) {
                remarks.push(format!("its words look like reals; if they are, give --format {real}"));
            }
            let words = Words::new(word, &opened.head, declared, remarks)?;
            if has_only_windows_line_ends(&opened.head) {
                remarks.push(
                    "every byte 0x0A has 0x0D before it, so the file seems to have been written as text on \
                     Windows; write it in binary mode"
                        .to_owned(),
                );
            }
            Ok((opened.words(words, 0, None)?, words.scheme, word.to_string(), words.storage(0)))
        }
        Format::Npy => {
            let npy::Header { word, values, length, transposed, table } = npy::Header::parse(&opened.head)?;
            if transposed {
                remarks.push("its array is stored column by column, and is read in that order".to_owned());
            }
            let head = &opened.head[length..];
            let head = &head[..(head.len() as u64).min(values * word.bytes as u64) as usize];
            let words = Words::new(word, head, declared, remarks)?;
            let storage = Storage { table, ..words.storage(length) };
            Ok((opened.words(words, length, Some(values))?, words.scheme, format!("npy of {word}"), storage))
        }
    }
}

/// Whether every line feed follows a carriage return, far more often than chance explains.
fn has_only_windows_line_ends(head: &[u8]) -> bool {
    const FEWEST_LINE_FEEDS: usize = 8;
    let before_feeds = || head.windows(2).filter(|pair| pair[1] == b'\n').map(|pair| pair[0]);
    before_feeds().count() >= FEWEST_LINE_FEEDS && before_feeds().all(|byte| byte == b'\r')
}
