//! Numbers in text, as programs, people and spreadsheets save it.
//!
//! The text is decoded to UTF-8, and a list in brackets is rewritten as rows. Its first rows then show its
//! [`Layout`], which picks cells from each row, and the first cells show their [`Content`].

mod bits;
mod cells;
mod columns;
mod content;
mod dieharder;
mod dump;
mod encoded;
mod encoding;
mod fields;
mod filter;
mod header;
mod layout;
mod lines;
mod lists;
mod numbers;
mod numeral;
mod rows;
mod shape;
mod table;

use std::io;
use std::sync::{Arc, OnceLock};

pub(super) use encoding::{is_binary, sample};

use super::declared::Declared;
use super::head::{Access, Opened, Sequel};
use super::scheme::Scheme;
use super::{Bytes, Decoder};
use crate::error::{Error, Result};
use crate::source::{Storage, Table};
use cells::Cells;
use columns::Selection;
use content::Content;
use dump::Dump;
use encoded::{Decoded, Encoding};
use layout::Layout;
use lists::List;
use numbers::{NumberDecoder, Numbers};
use shape::Shape;
use table::Row;

/// What the reader of a text has to say once it has ended, such as that it passed over a footer.
pub(super) type EndRemark = Arc<OnceLock<String>>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Dialect {
    /// Any of the others, or decimal integers.
    Any,
    Reals,
    Hex,
    Base2,
    Base64,
    Digits,
    Bits,
    Dieharder,
}

/// `name` is that of the format that the text turned out to have.
pub(super) enum Reading {
    Outputs {
        decoder: Box<dyn Decoder>,
        scheme: Scheme,
        name: String,
        storage: Storage,
    },
    /// The text spells out bytes, which are then read as binary data is.
    Bytes {
        bytes: Bytes,
        name: &'static str,
    },
}

/// Whether an input that starts with `head` is a text that spells out bytes.
pub(super) fn encodes_bytes(head: &[u8], column: Option<&str>) -> bool {
    let read = || {
        let trial = Opened {
            head: head.to_vec(),
            rest: Box::new(io::empty()),
            sequel: Sequel::Silence,
            access: Access::Once,
        };
        open(trial, Dialect::Any, column, &Declared::default(), &EndRemark::default(), &mut Vec::new())
    };
    sample(head).is_some() && matches!(read(), Ok(Reading::Bytes { .. }))
}

pub(super) fn open(
    opened: Opened,
    dialect: Dialect,
    mut column: Option<&str>,
    declared: &Declared,
    end: &EndRemark,
    remarks: &mut Vec<String>,
) -> Result<Reading> {
    let mut text = encoding::decoded(opened)?;
    if memchr::memmem::find(&text.head, b"\x1b[").is_some() {
        text = filter::filtered(text, filter::Uncoloured::default())?;
    }
    let may_be_bits =
        dialect == Dialect::Any && column.is_none() && declared.range.is_none() && declared.law.is_none();
    if dialect == Dialect::Bits && column.is_none() || (may_be_bits && bits::is_bits(&text.head)) {
        remarks.extend(bits::remark_on_lengths(&text.head));
        return bits::open(text.into_bytes(), declared);
    }
    let is_whole = column.is_none_or(|column| column.eq_ignore_ascii_case("all"));
    if is_whole
        && matches!(dialect, Dialect::Any | Dialect::Hex)
        && let Some(dump) = Dump::find(&rows::of_head(&text, false)?)
    {
        return Ok(Reading::Bytes { bytes: dump.reader(text.into_bytes()), name: "a dump" });
    }

    if filter::Unfolded::is_needed(&text.head) {
        text = filter::filtered(text, filter::Unfolded::default())?;
    }
    let (mut is_list, mut is_array, mut guessed) = (false, false, None);
    if let Some(mut list) = List::find(&text.head) {
        // The items of a flat list have no columns, so a name means another list.
        let is_name = |name: &mut &str| !is_whole && name.starts_with(|first: char| !first.is_ascii_digit());
        let is_of_list = |name: &mut &str| list.is_flat || name.eq_ignore_ascii_case(&list.name);
        match column.take_if(|name| is_name(name) && is_of_list(name)) {
            Some(name) => list.choose(name),
            None if list.name.is_empty() => {}
            None => guessed = Some(format!("the list after '{}'", list.name)),
        }
        (is_list, is_array) = (true, list.bracket == b'{' || !list.name.is_empty());
        let name = list.name.clone();
        text = filter::filtered(text, list)?;
        if rows::first(&mut text, true)?.is_empty() {
            return Err(Error::usage(format!(
                "has no list '{}' of values; correct --column",
                super::printable(&name)
            )));
        }
    }
    let rows = rows::first(&mut text, is_list)?;
    let request = Request { dialect, column, declared, is_list, is_array };
    let Some(list) = guessed else { return request.read(&rows, text.into_bytes(), end, remarks) };
    remarks.push(format!("{list} is taken for the values"));
    let reading = request.read(&rows, text.into_bytes(), end, remarks);
    reading.map_err(|error| error.about(format_args!("{list} (--column names any other)")))
}

/// What is known of a text before its rows are looked at.
struct Request<'a> {
    dialect: Dialect,
    column: Option<&'a str>,
    declared: &'a Declared,
    /// Whether its rows are the items of a list, and whether that is an array in a program.
    is_list: bool,
    is_array: bool,
}

impl Request<'_> {
    /// `rows` are the first of `text`.
    fn read(&self, rows: &[Row], text: Bytes, end: &EndRemark, remarks: &mut Vec<String>) -> Result<Reading> {
        let Self { dialect, column, declared, is_list, is_array } = *self;
        let header = dieharder::Header::parse(rows)?;
        if dialect == Dialect::Dieharder && header.is_none() {
            return Err(Error::usage(
                "lacks dieharder's lines type:, count: and numbit:; give --format text",
            ));
        }
        let header_rows = header.as_ref().map_or(0, |_| dieharder::Header::ROWS);
        let radix = header.as_ref().map(|header| header.radix.unwrap_or(10));
        let forced = match (dialect, radix) {
            (Dialect::Hex, _) | (_, Some(16)) => Some(Shape::Hex),
            (Dialect::Base64, _) => Some(Shape::Base64),
            _ => None,
        };
        let mut layout = Layout::of(&rows[header_rows..], is_list, forced.as_ref(), column, remarks)?;
        layout.header += header_rows;
        let chosen = rows::cells(&rows[layout.header..], &layout);
        let first_cells = chosen.concat();
        let content = match (radix, dialect) {
            (Some(radix), _) => Content::Numbers { radix },
            (_, Dialect::Bits) => Content::Encoded(Encoding::Bits(layout.shape.clone())),
            _ => Content::of(&first_cells, &layout.shape, dialect, is_array, declared)?,
        };
        let cells = Cells::new(
            text,
            layout.clone(),
            is_list,
            !matches!(content, Content::Numbers { .. }),
            Arc::clone(end),
        );
        let (numbers, name) = match content {
            Content::Encoded(Encoding::Bits(shape)) => {
                remarks.extend(bits::remark_on_symbols(&shape));
                return bits::open(Box::new(Decoded::new(cells, Encoding::Bits(shape))), declared);
            }
            Content::Encoded(encoding) => {
                if encoding == Encoding::Uuid {
                    remarks.push("the 122 random bits of each UUID are tested".to_owned());
                }
                return Ok(Reading::Bytes {
                    name: encoding.name(),
                    bytes: Box::new(Decoded::new(cells, encoding)),
                });
            }
            Content::Digits => (Numbers::of_digits(&first_cells, declared, remarks)?, "digits"),
            Content::Numbers { radix } => {
                if radix == 2 && header.is_none() && dialect == Dialect::Any {
                    remarks.push("its strings of 0 and 1 differ in length, and are taken for numbers in base 2; --format bits joins them".to_owned());
                }
                let are_reals = header
                    .as_ref()
                    .map(|header| header.radix.is_none())
                    .or((dialect == Dialect::Reals).then_some(true));
                let numbers =
                    Numbers::new(&first_cells, radix, are_reals, header.as_ref(), declared, remarks)?;
                remarks.extend(rows::remark_on_order(&chosen));
                (
                    numbers,
                    [(16, "hex"), (2, "base2")]
                        .iter()
                        .find(|(known, _)| *known == radix)
                        .map_or("text", |(_, name)| name),
                )
            }
        };
        let table = rows::width(&chosen).filter(|_| name != "digits");
        let storage = Storage {
            table: table.map(|columns| Table { rows: None, columns, transposed: false }),
            ..Storage::default()
        };
        let name = match layout.selection {
            _ if header.is_some() => "dieharder".to_owned(),
            Selection::One { at, of: 2.. } => format!("column {} of a table", at + 1),
            _ => name.to_owned(),
        };
        let decoder = Box::new(NumberDecoder::new(cells, numbers, header.map(|header| header.count)));
        Ok(Reading::Outputs { decoder, scheme: numbers.scheme, name, storage })
    }
}
