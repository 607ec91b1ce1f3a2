//! Numbers in text, as programs, people and spreadsheets save it.

mod bits;
mod dieharder;
mod encoding;
mod header;
mod layout;
mod lines;
mod numeral;

use std::collections::VecDeque;
use std::io::{self, Read};

pub(super) use encoding::{is_binary, sample};

use super::integers::{self, Container};
use super::open::HEAD;
use super::reals::{self, Precision};
use super::scheme::{Declared, Scheme, Value};
use super::{Bytes, Decoder, Stop, broken_promise, read_fully};
use crate::error::{Error, Result};
use crate::math::limbs;
use crate::source::Storage;
use layout::{Layout, Row};
use lines::{LONGEST_LINE, Lines, Separator, excerpt, is_idle};
use numeral::{Decimal, Notation};

/// So many lines without a value, in a row, are an input that has gone wrong.
const MOST_IDLE_LINES: u64 = 1_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Dialect {
    /// Any of the others, or decimal integers.
    Any,
    Reals,
    Hex,
    Bits,
    Dieharder,
}

pub(super) struct Reading {
    pub decoder: Box<dyn Decoder>,
    pub scheme: Scheme,
    /// Of the format that it turned out to be.
    pub name: String,
    pub storage: Storage,
}

pub(super) fn open(
    head: Vec<u8>,
    rest: Bytes,
    dialect: Dialect,
    column: Option<&str>,
    declared: &Declared,
    remarks: &mut Vec<String>,
) -> Result<Reading> {
    let mut text = encoding::decoded(head, rest);
    let mut head = Vec::new();
    let mut ended = read_more(&mut text, &mut head)?;
    let may_be_bits = dialect == Dialect::Any && column.is_none() && declared.range.is_none();
    if dialect == Dialect::Bits || (may_be_bits && bits::is_bits(&head)) {
        if declared.range.is_some() || declared.align.is_some() || column.is_some() {
            return Err(Error::usage("of bits, only --bits can be declared: how many make an output"));
        }
        let width = declared.bits.unwrap_or(32);
        let decoder = Box::new(bits::BitDecoder::new(Box::new(io::Cursor::new(head).chain(text)), width));
        let storage = Storage { is_bit_string: true, high_first: true, ..Storage::default() };
        return Ok(Reading { decoder, scheme: Scheme::of_bits(width), name: "bits".to_owned(), storage });
    }

    let mut rows = rows_of(&head, ended)?;
    // Long lines or a long comment may fill the head.
    while !ended && rows.len() < 8 && head.len() <= LONGEST_LINE {
        ended = read_more(&mut text, &mut head)?;
        rows = rows_of(&head, ended)?;
    }
    if rows.is_empty() && !ended {
        return Err(Error::usage("has no value within the limit of 1 MiB for a header; shorten that"));
    }
    let (form, name) = Form::of(&rows, dialect, column, declared, remarks)?;
    let lines = Lines::new(Box::new(io::Cursor::new(head).chain(text)));
    let decoder = Box::new(TextDecoder { lines, form, pending: VecDeque::new(), values: 0 });
    Ok(Reading { decoder, scheme: form.scheme, name, storage: Storage::default() })
}

/// Returns whether the text has ended.
fn read_more(text: &mut Bytes, head: &mut Vec<u8>) -> Result<bool> {
    let start = head.len();
    head.resize(start + HEAD, 0);
    let count = read_fully(text, &mut head[start..])?;
    head.truncate(start + count);
    Ok(count < HEAD)
}

/// The whole lines of `head` that are not idle.
fn rows_of(head: &[u8], ended: bool) -> Result<Vec<Row>> {
    let (mut lines, mut rows) = (Lines::new(Box::new(io::Cursor::new(head.to_vec()))), Vec::new());
    let mut last = 0;
    while lines.advance()? {
        last = lines.number;
        rows.extend((!is_idle(lines.line())).then(|| (last, lines.line().to_vec())));
    }
    let is_cut = !ended && !head.ends_with(b"\n");
    rows.pop_if(|(number, _)| is_cut && *number == last);
    Ok(rows)
}

/// Everything that turns a line into outputs.
#[derive(Clone, Copy)]
struct Form {
    layout: Layout,
    notation: Notation,
    scheme: Scheme,
    promised: Option<u64>,
}

impl Form {
    /// Also returns the name of the format.
    fn of(
        rows: &[Row],
        dialect: Dialect,
        column: Option<&str>,
        declared: &Declared,
        remarks: &mut Vec<String>,
    ) -> Result<(Self, String)> {
        let header = dieharder::Header::parse(rows)?;
        if dialect == Dialect::Dieharder && header.is_none() {
            return Err(Error::usage(
                "lacks dieharder's lines type:, count: and numbit:; give --format text",
            ));
        }
        let rows = &rows[header.as_ref().map_or(0, |_| dieharder::Header::ROWS)..];
        let radix = header.as_ref().and_then(|header| header.radix);
        let layout = match rows {
            [] => Layout { separator: Separator::Blanks, column: None, first_line: u64::MAX, hex: false },
            _ => Layout::of(rows, dialect == Dialect::Hex || radix == Some(16), column, remarks)?,
        };

        // Whatever is wrong with a line is reported when the decoder comes to it.
        let mut numerals = Vec::new();
        for (_, line) in rows.iter().filter(|(number, _)| *number >= layout.first_line) {
            let keep = |numeral| {
                numerals.push(numeral);
                Ok(())
            };
            layout.each_numeral(line, keep).ok();
        }
        let notation = Notation {
            radix: radix.unwrap_or(if layout.hex { 16 } else { 10 }),
            decimal_comma: numerals.iter().any(|numeral| has_decimal_comma(numeral)),
        };
        let whole: Vec<i128> = numerals.iter().filter_map(|numeral| notation.integer(numeral)).collect();
        let decimals: Vec<Decimal> =
            numerals.iter().filter_map(|numeral| notation.decimal(numeral)).collect();
        let are_reals = match &header {
            Some(header) => header.radix.is_none(),
            None => dialect == Dialect::Reals || (notation.radix == 10 && 2 * whole.len() < decimals.len()),
        };

        let scheme = if are_reals {
            let reals: Vec<f64> = numerals.iter().filter_map(|numeral| notation.real(numeral)).collect();
            let digits = decimals.iter().map(|decimal| decimal.significant).max().unwrap_or(0);
            reals::scheme(&reals, Precision::Digits(digits.max(1)), declared, remarks)?
        } else if notation.radix == 10
            && 2 * decimals.iter().filter(|decimal| decimal.is_rounded).count() > numerals.len()
        {
            return Err(Error::usage(format!(
                "line {}: integers such as {} have lost their last digits; save them in full",
                layout.first_line,
                excerpt(numerals[0])
            )));
        } else {
            // dieharder writes "numbit: 32" whatever its generator has, so the values know better.
            let is_narrower = |bits: &u32| integers::filled_bits(&whole).is_some_and(|filled| filled < *bits);
            let width = header.as_ref().map(|header| header.bits).filter(|bits| !is_narrower(bits));
            let container = width.map(|width| Container { width, swapped: None });
            integers::scheme(&whole, container, declared, remarks)?
        };
        let name = match layout {
            _ if header.is_some() => "dieharder".to_owned(),
            Layout { column: Some((at, 2..)), .. } => format!("column {} of a table", at + 1),
            Layout { hex: true, .. } => "hex".to_owned(),
            _ => "text".to_owned(),
        };
        Ok((Self { layout, notation, scheme, promised: header.map(|header| header.count) }, name))
    }

    #[inline]
    fn value(&self, numeral: &[u8]) -> Option<Value> {
        self.notation.value(numeral, matches!(self.scheme, Scheme::Reals(_)))
    }

    fn output(&self, numeral: &[u8]) -> Result<u64> {
        let value = self.value(numeral).ok_or_else(|| {
            let digits = numeral.iter().filter(|byte| byte.is_ascii_digit()).count();
            let is_grouped = digits > 3 && !numeral.iter().any(u8::is_ascii_alphabetic);
            let cure =
                if is_grouped { "save it without thousands separators" } else { "correct or remove it" };
            Error::usage(format!("{} is not a number like the others; {cure}", excerpt(numeral)))
        })?;
        self.scheme.apply(value).ok_or_else(|| self.scheme.refusal(value))
    }
}

/// Whether the comma in `numeral` cannot be a separator of thousands.
fn has_decimal_comma(numeral: &[u8]) -> bool {
    let mut parts = numeral.split(|&byte| byte == b',');
    match (parts.next(), parts.next(), parts.next()) {
        (Some(whole), Some(fraction), None) => whole == b"0" || fraction.len() != 3,
        _ => false,
    }
}

struct TextDecoder {
    lines: Lines,
    form: Form,
    /// The outputs of the latest line that have not been handed on.
    pending: VecDeque<u64>,
    values: u64,
}

impl TextDecoder {
    fn next(&mut self) -> Result<Option<u64>> {
        let last_with_values = self.lines.number;
        while self.pending.is_empty() && self.lines.advance()? {
            let (line, number, Form { layout, .. }) = (self.lines.line(), self.lines.number, &self.form);
            // Most lines are a bare number, and need no splitting.
            if number >= layout.first_line
                && layout.column == Some((0, 1))
                && let Some(output) =
                    self.form.value(line.trim_ascii()).and_then(|value| self.form.scheme.apply(value))
            {
                return Ok(Some(output));
            }
            let outcome = match number - last_with_values {
                MOST_IDLE_LINES.. => {
                    Err(Error::usage("a million lines in a row hold no value; check the generator"))
                }
                _ if number < layout.first_line || is_idle(line) => Ok(()),
                _ => layout.each_numeral(line, |numeral| {
                    self.form.output(numeral).map(|output| self.pending.push_back(output))
                }),
            };
            outcome.map_err(|error| error.about(format_args!("line {number}")))?;
        }
        Ok(self.pending.pop_front())
    }
}

impl Decoder for TextDecoder {
    fn decode(&mut self, out: &mut [u32]) -> Result<(), Stop> {
        let width = self.form.scheme.output().limbs();
        for (index, place) in out.chunks_exact_mut(width).enumerate() {
            match self.next() {
                Ok(Some(output)) => limbs::write(output.into(), place),
                ending => {
                    let cause = ending.map(|_| broken_promise(self.form.promised, self.values));
                    return Err(Stop { limbs: index * width, cause });
                }
            }
            self.values += 1;
        }
        Ok(())
    }
}
