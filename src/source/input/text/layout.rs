//! Finds out from its first lines how a text is laid out: the separator, the header and the column.

use super::header::{self, is_all_numbers};
use super::lines::{Separator, excerpt, fields};
use super::numeral::{Notation, is_hex, is_number};
use crate::error::{Error, Result};

const MOST_HEADER_LINES: usize = 100;

/// A line that is not idle, with its number.
pub(super) type Row = (u64, Vec<u8>);

#[derive(Clone, Copy, Debug)]
pub(super) struct Layout {
    pub separator: Separator,
    /// The index of the column, and the number of columns; `None` to read every value, row by row.
    pub column: Option<(usize, usize)>,
    /// The number of the first line of values.
    pub first_line: u64,
    pub hex: bool,
}

impl Layout {
    /// `rows` is not empty.
    pub fn of(rows: &[Row], hex: bool, column: Option<&str>, remarks: &mut Vec<String>) -> Result<Self> {
        // The middle of the rows with numbers is safe from both headers and footers.
        let has_number =
            |(_, line): &&Row| fields(line, separator_of(line)).any(|field| is_number(field, true));
        let numeric: Vec<&Row> = rows.iter().filter(has_number).collect();
        let Some((_, model)) = numeric.get(numeric.len() / 2) else {
            let (number, line) = &rows[0];
            return Err(Error::usage(format!(
                "line {number}: {} is not a number, and no line after it holds one; correct --format",
                excerpt(line)
            )));
        };
        let separator = separator_of(model);
        let split = |line| fields(line, separator).collect::<Vec<_>>();
        let table: Vec<Vec<&[u8]>> = rows.iter().map(|(_, line)| split(line)).collect();
        let later = || table[table.len() / 2..].iter().flatten().filter(|field| !field.is_empty());
        let needs_hex = later().filter(|field| is_hex(field) && !is_number(field, false)).count();
        let hex = hex || (later().all(|field| is_hex(field)) && 8 * needs_hex > later().count());

        let model = split(model);
        let numbers: Vec<usize> = (0..model.len()).filter(|&at| is_number(model[at], hex)).collect();
        let header = header::length(&table, &model, separator == Separator::Blanks, hex);
        if header > MOST_HEADER_LINES {
            return Err(Error::usage(format!(
                "line {}: the header is longer than the limit of {MOST_HEADER_LINES} lines; remove it, or start its lines with #",
                rows[MOST_HEADER_LINES].0
            )));
        }
        if let Some((number, line)) = rows[..header].last() {
            remarks.push(format!("taken to have a header up to line {number}, {}", excerpt(line)));
        }

        // A row of units may follow the headings.
        let (above, body) = table.split_at(header);
        let has_column =
            |row: &&Vec<&[u8]>| column.is_some_and(|column| row.iter().any(|field| is_named(field, column)));
        let headings = above.iter().rfind(has_column).or(above.last()).map_or(&[][..], Vec::as_slice);
        let columns = model.len().max(if separator == Separator::Blanks { 0 } else { headings.len() });
        let chosen = match column {
            Some(column) => named(column, headings, columns)?,
            None => {
                let counts = |&at: &usize| numbers.len() > 1 && is_counter(body, at);
                let candidates: Vec<usize> = numbers.iter().copied().filter(|at| !counts(at)).collect();
                let is_list = separator == Separator::Blanks && headings.len() != columns
                    || body.len() == 1
                    || (headings.is_empty() && model.last().is_some_and(|field| field.is_empty()));
                match candidates[..] {
                    [] | [_] if columns == 1 => Some(0),
                    [only] => {
                        remarks.push(format!(
                            "column {} is taken for the values; --column says otherwise",
                            only + 1
                        ));
                        Some(only)
                    }
                    _ if is_list && candidates == numbers && is_all_numbers(&model, hex) => None,
                    _ => {
                        return Err(Error::usage(format!(
                            "line {} has {} columns of numbers; choose one with --column ({}), or give --column all. \
                             Numbers must have no thousands separators",
                            rows[header].0,
                            numbers.len(),
                            choices(headings, columns)
                        )));
                    }
                }
            }
        };
        Ok(Self { separator, column: chosen.map(|at| (at, columns)), first_line: rows[header].0, hex })
    }

    /// Passes the numerals of a line to `take`.
    #[inline]
    pub fn each_numeral<'a>(
        &self,
        line: &'a [u8],
        mut take: impl FnMut(&'a [u8]) -> Result<()>,
    ) -> Result<()> {
        let mut all = fields(line, self.separator);
        let Some((at, columns)) = self.column else {
            return all.filter(|field| !field.is_empty()).try_for_each(take);
        };
        let numeral = all.nth(at).filter(|field| !field.is_empty());
        let numeral = numeral.ok_or_else(|| {
            Error::usage(format!("column {} is empty; fill it, or remove the line", at + 1))
        })?;
        if all.skip(columns - at - 1).any(|field| !field.is_empty()) {
            return Err(Error::usage(format!(
                "{} has more fields than the lines before it; correct it, or give --column all",
                excerpt(line)
            )));
        }
        take(numeral)
    }
}

fn separator_of(line: &[u8]) -> Separator {
    let splits = |byte: u8| fields(line, Separator::Byte(byte)).nth(1).is_some();
    let is_fraction =
        |field: &[u8]| field.starts_with(b"0,") || field.iter().any(|byte| b"eE".contains(byte));
    let has_decimal_commas = || {
        fields(line, Separator::Blanks).all(|field| is_fraction(field) && Notation::ANY.real(field).is_some())
    };
    match [b';', b'\t', b',', b'|'].into_iter().find(|&byte| splits(byte)) {
        Some(b',') if has_decimal_commas() => Separator::Blanks,
        // A tab may just indent, or end the line.
        Some(b'\t') if fields(line, Separator::Blanks).nth(1).is_none() => Separator::Blanks,
        Some(byte) => Separator::Byte(byte),
        None => Separator::Blanks,
    }
}

/// Whether column `at` only numbers the rows.
fn is_counter(body: &[Vec<&[u8]>], at: usize) -> bool {
    let number = |row: &Vec<&[u8]>| Notation::ANY.integer(row.get(at)?);
    let follows = |pair: &[Vec<&[u8]>]| {
        number(&pair[0]).zip(number(&pair[1])).is_some_and(|(a, b)| a.checked_add(1) == Some(b))
    };
    body.len() >= 4 && 10 * body.windows(2).filter(|pair| follows(pair)).count() >= 9 * (body.len() - 1)
}

fn is_named(heading: &[u8], column: &str) -> bool {
    String::from_utf8_lossy(heading).to_lowercase() == column.trim().to_lowercase()
}

/// The index of the column with this heading or number, or `None` for all.
fn named(column: &str, headings: &[&[u8]], columns: usize) -> Result<Option<usize>> {
    let by_number = column.parse::<usize>().ok().and_then(|number| number.checked_sub(1));
    if by_number.is_none() && headings.iter().filter(|heading| is_named(heading, column)).count() > 1 {
        return Err(Error::usage(format!("has several columns '{column}'; give its number")));
    }
    match by_number
        .or_else(|| headings.iter().position(|heading| is_named(heading, column)))
        .filter(|&at| at < columns)
    {
        None if column.eq_ignore_ascii_case("all") => Ok(None),
        None => Err(Error::usage(format!("has no column '{column}'; give {}", choices(headings, columns)))),
        found => Ok(found),
    }
}

fn choices(headings: &[&[u8]], columns: usize) -> String {
    let names =
        headings.iter().take(8).filter(|heading| !heading.is_empty()).map(|heading| excerpt(heading) + ", ");
    format!("{}a number from 1 to {columns}", names.collect::<String>())
}
