//! The conditions of `#if` and of WESL's `@if`: C's arithmetic on integers, in which other names are 0.

use super::tokens::{Gap, Token, text_at};

/// No real condition is longer, and this bounds the recursion.
const MOST_TOKENS: usize = 512;

type Operation = fn(i64, i64) -> Option<i64>;

/// Each with its precedence. Those of two characters come first.
const OPERATORS: [(&str, u8, Operation); 18] = [
    ("||", 1, |a, b| Some((a != 0 || b != 0).into())),
    ("&&", 2, |a, b| Some((a != 0 && b != 0).into())),
    ("==", 6, |a, b| Some((a == b).into())),
    ("!=", 6, |a, b| Some((a != b).into())),
    ("<=", 7, |a, b| Some((a <= b).into())),
    (">=", 7, |a, b| Some((a >= b).into())),
    ("<<", 8, |a, b| a.checked_shl(b.try_into().ok()?)),
    (">>", 8, |a, b| a.checked_shr(b.try_into().ok()?)),
    ("|", 3, |a, b| Some(a | b)),
    ("^", 4, |a, b| Some(a ^ b)),
    ("&", 5, |a, b| Some(a & b)),
    ("<", 7, |a, b| Some((a < b).into())),
    (">", 7, |a, b| Some((a > b).into())),
    ("+", 9, i64::checked_add),
    ("-", 9, i64::checked_sub),
    ("*", 10, i64::checked_mul),
    ("/", 10, i64::checked_div),
    ("%", 10, i64::checked_rem),
];

/// `None` if the tokens are no such condition.
pub(super) fn holds(mut tokens: &[Token]) -> Option<bool> {
    let value = (tokens.len() <= MOST_TOKENS).then(|| expression(&mut tokens, 0))??;
    tokens.is_empty().then_some(value != 0)
}

/// Reads on for as long as the operators bind more tightly than `precedence`.
fn expression(tokens: &mut &[Token], precedence: u8) -> Option<i64> {
    let mut value = operand(tokens)?;
    loop {
        let second = tokens.get(1).filter(|second| second.gap == Gap::None).map_or("", |second| &second.text);
        let ahead = format!("{}{second}", text_at(tokens, 0));
        match OPERATORS.iter().find(|(sign, ..)| ahead.starts_with(sign)) {
            Some(&(sign, own, operation)) if own > precedence => {
                *tokens = &tokens[sign.len()..];
                value = operation(value, expression(tokens, own)?)?;
            }
            _ => return Some(value),
        }
    }
}

fn operand(tokens: &mut &[Token]) -> Option<i64> {
    let first = tokens.split_off_first()?;
    match &*first.text {
        "!" => Some((operand(tokens)? == 0).into()),
        "~" => Some(!operand(tokens)?),
        "-" => operand(tokens)?.checked_neg(),
        "+" => operand(tokens),
        "(" => expression(tokens, 0).filter(|_| tokens.split_off_first().is_some_and(|close| close.is(")"))),
        _ if first.is_name() => Some(first.is("true").into()),
        number => {
            let digits = number.to_lowercase();
            let digits = digits.trim_end_matches(['u', 'i']);
            digits.strip_prefix("0x").map_or(digits.parse().ok(), |hex| i64::from_str_radix(hex, 16).ok())
        }
    }
}
