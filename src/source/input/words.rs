//! Decides what the words of binary data are and mean, and points out what looks amiss.

use super::binary::{Kind, Word, Words};
use super::declared::Declared;
use super::format::{banner, holds_reals, real_word};
use super::narrow::Narrow;
use super::npy;
use crate::error::{Error, Result};
use crate::source::Storage;

/// How binary data is read.
pub(super) struct Binary {
    pub words: Words,
    /// The bytes before the first word.
    pub header: usize,
    /// The number of words, if the header gives it.
    pub promised: Option<u64>,
    pub name: String,
    pub storage: Storage,
}

impl Binary {
    fn new(
        word: Word,
        head: &[u8],
        header: usize,
        declared: &Declared,
        remarks: &mut Vec<String>,
    ) -> Result<Self> {
        let words = Words::new(word, word.swapped(), &head[header..], declared, remarks)?;
        if has_only_windows_line_ends(&head[header..]) {
            remarks.push(
                "every byte 0x0A has 0x0D before it, so the file seems to have been written as text on \
                 Windows; write it in binary mode"
                    .to_owned(),
            );
        }
        Ok(Self { words, header, promised: None, name: word.to_string(), storage: words.storage(header) })
    }

    /// For words whose format the user gave.
    pub fn given(word: Word, head: &[u8], declared: &Declared, remarks: &mut Vec<String>) -> Result<Self> {
        let real = Word { kind: Kind::Real, ..word };
        if word.kind != Kind::Real && word.bytes >= 4 && holds_reals(real, head) {
            remarks.push(format!("its words look like reals; if they are, give --format {real}"));
        }
        let is_other = |narrow: &Narrow| declared.is_empty() && narrow.word.bytes != word.bytes;
        if let Some(narrow) = Narrow::find(head).filter(is_other) {
            remarks.push(format!("it looks as if {}; if so, give {}", narrow.describe(), narrow.flags()));
        }
        remarks.extend(banner(head).map(|length| {
            let cure = match length % word.bytes {
                0 => format!("give --skip {}", length / word.bytes),
                _ => "remove them".to_owned(),
            };
            format!("its first {length} bytes are text; if they are no output, {cure}")
        }));
        Self::new(word, head, 0, declared, remarks)
    }

    /// For words of an unknown format.
    pub fn detected(head: &[u8], declared: &Declared, remarks: &mut Vec<String>) -> Result<Self> {
        let header = banner(head).unwrap_or(0);
        let data = &head[header..];
        let real = real_word(data);
        let narrow = Narrow::find(data).filter(|_| real.is_none());
        let word = real.or(narrow.map(|narrow| narrow.word)).unwrap_or(Word::RAW32);
        if header > 0 {
            let mut remark = format!("its first {header} bytes are text, and are left out");
            if narrow.is_none() && header.is_multiple_of(word.bytes) {
                remark += &format!(", as with --format {word} --skip {}", header / word.bytes);
            }
            remarks.push(remark);
        }
        let Some(narrow) = narrow.filter(|_| declared.is_empty()) else {
            remarks.push(format!("taken for {word}; --format says otherwise"));
            return Self::new(word, head, header, declared, remarks);
        };
        let (what, flags) = (narrow.describe(), narrow.flags());
        let declared = narrow.declared().ok_or_else(|| {
            Error::usage(format!("{what}, which does not tell their range; declare it, as with {flags}"))
        })?;
        remarks.push(format!("{what}, so it is read as with {flags}; --format says otherwise"));
        Self::new(word, head, header, &declared, remarks)
    }

    pub fn npy(head: &[u8], declared: &Declared, remarks: &mut Vec<String>) -> Result<Self> {
        let npy::Header { word, is_bool, values, length, transposed, table } = npy::Header::parse(head)?;
        if transposed {
            remarks.push("its array is stored column by column, and is read in that order".to_owned());
        }
        let data = &head[length..];
        let data = &data[..(data.len() as u64).min(values * word.bytes as u64) as usize];
        let narrow = (word.kind != Kind::Real).then(|| Narrow::of(word, data)).flatten();
        // Signed integers of 8 bits or more have their width guessed as those in a text do.
        let narrow = narrow.filter(|narrow| word.kind == Kind::Unsigned || narrow.is_below_a_byte());
        let implied = match narrow {
            _ if !declared.is_empty() => None,
            _ if is_bool => Some(Declared { bits: Some(1), ..Declared::default() }),
            Some(narrow) if narrow.declared().is_none() => {
                let what = narrow.describe();
                return Err(Error::usage(format!(
                    "{what}, which does not tell their range; declare it with --range LOW..HIGH"
                )));
            }
            Some(narrow) => {
                remarks.push(format!(
                    "taken to mean that {}; --bits or --range says otherwise",
                    narrow.describe()
                ));
                narrow.declared()
            }
            None => None,
        };
        let words = Words::new(word, None, data, implied.as_ref().unwrap_or(declared), remarks)?;
        let name = if is_bool { "npy of bool".to_owned() } else { format!("npy of {word}") };
        let storage = Storage { table, ..words.storage(length) };
        Ok(Self { words, header: length, promised: Some(values), name, storage })
    }
}

/// Whether every line feed follows a carriage return, far more often than chance explains.
fn has_only_windows_line_ends(head: &[u8]) -> bool {
    const FEWEST_LINE_FEEDS: usize = 8;
    let before_feeds = || head.windows(2).filter(|pair| pair[1] == b'\n').map(|pair| pair[0]);
    before_feeds().count() >= FEWEST_LINE_FEEDS && before_feeds().all(|byte| byte == b'\r')
}
