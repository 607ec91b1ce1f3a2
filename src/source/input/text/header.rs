//! Tells the title and the headings of a text from its values. A spoilt value must not pass for either.

use super::numeral::is_number;

/// What programs write where a value is missing.
const MISSING: [&str; 6] = ["na", "n/a", "null", "none", "nil", "?"];

/// The number of rows before the values, of which `model` is a typical row. With `is_list`, rows may
/// differ in length.
pub(super) fn length(table: &[Vec<&[u8]>], model: &[&[u8]], is_list: bool, hex: bool) -> usize {
    let is_like_model = |row: &Vec<&[u8]>| {
        let has_numbers = model.iter().enumerate().all(|(at, field)| {
            !is_number(field, hex) || row.get(at).is_some_and(|field| is_number(field, hex))
        });
        (has_numbers && row.len() == model.len()) || ((has_numbers || is_list) && is_all_numbers(row, hex))
    };
    let is_spoilt = |row: &Vec<&[u8]>| match row[..] {
        [field] => is_missing(field) || (!field.contains(&b' ') && starts_like_number(field)),
        _ => false,
    };
    let mut length = table.iter().position(|row| is_like_model(row) || is_spoilt(row)).unwrap_or(0);
    // Below the headings, a row with any number in it is no heading, unless it reads like "seed: 1".
    let headings = table.iter().position(|row| row.len() == model.len()).unwrap_or(0);
    let has_number = |row: &[&[u8]]| {
        let mut words = row.iter().flat_map(|field| field.split(|&byte| byte == b' '));
        !row.concat().iter().any(|byte| b":=".contains(byte)) && words.any(|word| is_number(word, false))
    };
    // A data frame numbers its columns, and has no heading for its index.
    while length > headings + 1 && !table[length - 1][0].is_empty() && has_number(&table[length - 1]) {
        length -= 1;
    }
    length
}

pub(super) fn is_all_numbers(row: &[&[u8]], hex: bool) -> bool {
    row.iter().all(|field| field.is_empty() || is_number(field, hex))
}

fn is_missing(field: &[u8]) -> bool {
    MISSING.iter().any(|missing| field.eq_ignore_ascii_case(missing.as_bytes()))
}

/// In any script; or like a spreadsheet's error.
fn starts_like_number(field: &[u8]) -> bool {
    String::from_utf8_lossy(field).starts_with(|first: char| first.is_numeric() || first == '#')
}
