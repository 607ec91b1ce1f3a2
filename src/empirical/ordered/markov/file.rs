//! Reads an automaton from TOML. Every complaint names its line.

use std::ops::Range;

use indexmap::IndexMap;
use serde::Deserialize;
use toml::Spanned;

use super::automaton::{Automaton, Defect};
use crate::error::{Error, Result};
use crate::spec::document::{Document, read_text};

const MOST_BYTES: u64 = 16 << 20;
const MOST_KEYS: u64 = 1 << 16;
/// The algebra takes time in proportion to the cube of this.
const MOST_STATES: usize = 1024;
const MOST_WRAPPED: u64 = 64;
const OTHERS: &str = "others";

type Name = Spanned<String>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    start: Option<Name>,
    wrap: Option<Spanned<u64>>,
    keyboard: Keyboard,
    states: Spanned<IndexMap<String, Spanned<Vec<Name>>>>,
    #[serde(default)]
    groups: IndexMap<String, Spanned<Vec<Name>>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Keyboard {
    d: Spanned<u64>,
    word: Option<Spanned<u64>>,
    letters: Option<Spanned<Vec<u32>>>,
}

pub(super) fn read(path: &str) -> Result<Automaton> {
    parse(&read_text(path, MOST_BYTES)?)
}

pub(super) fn parse(text: &str) -> Result<Automaton> {
    let document = Document(text);
    let File { start, wrap, keyboard, states, groups } = document.parse()?;
    let (digits, word) = (document.number("d", &keyboard.d, 2..=MOST_KEYS)?, keyboard.word.as_ref());
    let longest = MOST_KEYS.ilog(digits).into();
    let word = word.map_or(Ok(1), |word| document.number("word", word, 1..=longest))?;
    let keys = read_keys(document, keyboard.letters, digits.pow(word as u32) as usize)?;
    let letters = keys.iter().max().map_or(0, |last| last + 1);

    let (span, states) = (states.span(), in_order(states.into_inner()));
    if !(2..=MOST_STATES).contains(&states.len()) {
        return Err(document
            .error(span, format!("there must be from 2 to {MOST_STATES} states, not {}", states.len())));
    }
    let number = |name: &Name| {
        let unknown =
            || document.error(name.span(), format!("there is no state '{name}'; add it under [states]"));
        states.get_index_of(name.get_ref()).ok_or_else(unknown)
    };
    let mut next = Vec::new();
    for (name, row) in &states {
        if row.get_ref().len() != letters as usize {
            let complaint = format!(
                "state '{name}' lists {} next states; give one for each of the {letters} letters",
                row.get_ref().len()
            );
            return Err(document.error(row.span(), complaint));
        }
        row.get_ref().iter().try_for_each(|name| number(name).map(|state| next.push(state as u32)))?;
    }

    let (groups, group_names) = match groups.is_empty() {
        true => ((0..states.len()).collect(), states.keys().cloned().collect()),
        false => read_groups(document, in_order(groups), states.len(), number)?,
    };
    let start = start.as_ref().map_or(Ok(0), number)?;
    let wrap = wrap.map_or(Ok(0), |wrap| document.number("wrap", &wrap, 0..=MOST_WRAPPED))? as usize;
    let automaton = Automaton {
        digits: digits as u32,
        word,
        keys,
        letters,
        next,
        start: start as u32,
        wrap,
        groups,
        group_names,
    };
    let name = |state: usize| states.get_index(state).map_or("", |(name, _)| name);
    let (state, complaint) = match automaton.defect() {
        None => return Ok(automaton),
        Some(Defect::Unreachable { from, to }) => (
            if from == start { to } else { from },
            format!(
                "the automaton is reducible: state '{}' cannot be reached from state '{}'; add a way, or remove a state",
                name(to),
                name(from)
            ),
        ),
        Some(Defect::Period(period)) => (
            start,
            format!(
                "the automaton is periodic: state '{}' returns only in multiples of {period} steps; let some state lead to itself",
                name(start)
            ),
        ),
    };
    Err(document.error(states[state].span(), complaint))
}

/// In the order of the file, whatever order the parser gives.
fn in_order<T>(mut table: IndexMap<String, Spanned<T>>) -> IndexMap<String, Spanned<T>> {
    table.sort_by_cached_key(|_, value| value.span().start);
    table
}

fn read_keys(document: Document<'_>, letters: Option<Spanned<Vec<u32>>>, count: usize) -> Result<Vec<u32>> {
    let Some(letters) = letters else { return Ok((0..count as u32).collect()) };
    let (span, keys): (Range<usize>, _) = (letters.span(), letters.into_inner());
    if keys.len() != count {
        return Err(document.error(
            span,
            format!("letters has {} entries; give one for each of the {count} keys", keys.len()),
        ));
    }
    let used = std::collections::BTreeSet::from_iter(keys.iter().copied());
    match (0..).zip(used).find(|(due, letter)| due != letter) {
        Some((due, _)) => {
            Err(document
                .error(span, format!("no key has letter {due}; number the letters from 0, without gaps")))
        }
        None => Ok(keys),
    }
}

/// Each state's group, and the groups' names. States in none form a last one.
fn read_groups(
    document: Document<'_>,
    listed: IndexMap<String, Spanned<Vec<Name>>>,
    states: usize,
    number: impl Fn(&Name) -> Result<usize>,
) -> Result<(Vec<usize>, Vec<String>)> {
    let mut groups = vec![listed.len(); states];
    for (group, (name, members)) in listed.iter().enumerate() {
        if members.get_ref().is_empty() {
            return Err(document
                .error(members.span(), format!("group '{name}' is empty; list its states, or remove it")));
        }
        for member in members.get_ref() {
            if std::mem::replace(&mut groups[number(member)?], group) != listed.len() {
                return Err(document
                    .error(member.span(), format!("state '{member}' is in a group already; list it once")));
            }
        }
    }
    let others = groups.contains(&listed.len()).then(|| OTHERS.to_owned());
    let names: Vec<String> = listed.into_keys().chain(others).collect();
    if names.len() < 2 {
        return Err(Error::usage(format!(
            "group '{}' holds every state, so there is nothing to count; split it",
            names[0]
        )));
    }
    Ok((groups, names))
}
