//! Picks numbers out of an experiment's record by a path, as in `cells[generator=G1|G2,test].result.p_right`.
//!
//! A path is keys with dots between. Brackets after a key take the items of its list. They name the keys
//! that label an item, its own or those of its place, and with `=` keep only some values: `a|b`, or the
//! numbers `2..8`. A label such as `G1 minstd` goes by its first word. Empty brackets number the items.

use serde_json::Value;

use crate::error::{Error, Result};
use crate::run::suite::sweep::axis::Axis;
use crate::spec::formula;

/// A value, which is null if the run has none, and the labels of the items on the way to it.
pub(super) struct Picked<'a> {
    pub labels: Vec<String>,
    pub value: &'a Value,
}

/// A path that finds nothing is a mistake, and never a finding that holds for want of cases.
pub(super) fn pick<'a>(record: &'a Value, path: &str) -> Result<Vec<Picked<'a>>> {
    let (mut picked, mut rest) = (vec![Picked { labels: Vec::new(), value: record }], path);
    while !rest.is_empty() {
        let (key, after) = rest.split_at(rest.find(['.', '[']).unwrap_or(rest.len()));
        let filter = after.strip_prefix('[').and_then(|after| after.split_once(']'));
        rest = filter.map_or(after, |(_, after)| after);
        rest = rest.strip_prefix('.').unwrap_or(rest);
        let step = |Picked { labels, value }: Picked<'a>| {
            let value = if value.is_null() { value } else { value.get(key)? };
            match (filter, value) {
                (Some((filter, _)), Value::Array(items)) => items_of(items, filter, &labels),
                _ => Some(vec![Picked { labels, value }]),
            }
        };
        let next: Vec<_> = picked.into_iter().map(step).collect::<Option<Vec<_>>>().unwrap_or_default();
        picked = next.into_iter().flatten().collect();
        if picked.is_empty() {
            return Err(Error::usage(format!("the figure {path} finds nothing at '{key}'")));
        }
    }
    Ok(picked)
}

fn items_of<'a>(items: &'a [Value], filter: &str, labels: &[String]) -> Option<Vec<Picked<'a>>> {
    let mut kept = Vec::new();
    for (number, value) in (1_usize..).zip(items) {
        let (mut labels, mut is_kept) = (labels.to_vec(), true);
        labels.extend(filter.is_empty().then(|| number.to_string()));
        for condition in filter.split_terminator(',') {
            let (key, wanted) =
                condition.split_once('=').map_or((condition, None), |(key, all)| (key, Some(all)));
            let found = text(value["at"].get(key).or(value.get(key))?);
            is_kept &= wanted.is_none_or(|all| all.split('|').any(|wanted| matches(&found, wanted)));
            // One value tells no items apart.
            labels.extend(
                wanted
                    .is_none_or(|all| all.contains('|') || all.contains(".."))
                    .then(|| Axis::label(key, &found)),
            );
        }
        kept.extend(is_kept.then_some(Picked { labels, value }));
    }
    Some(kept)
}

fn matches(found: &str, wanted: &str) -> bool {
    let Some((low, high)) = wanted.split_once("..") else { return found.split(' ').next() == Some(wanted) };
    matches!([low, found, high].map(formula::real), [Some(low), Some(found), Some(high)] if (low..=high).contains(&found))
}

pub(super) fn text(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn paths_filter_and_label_and_keep_what_is_missing() {
        let record = json!({"cells": [
            {"at": {"generator": "G1 a", "n": "2^4"}, "result": {"counts": [7, 8]}},
            {"at": {"generator": "G10 b", "n": "2^4"}, "result": {"counts": [9]}},
            {"at": {"generator": "G1 a", "n": "2^5"}, "result": null},
        ]});
        let listed = |path| {
            let line = |Picked { labels, value }: Picked<'_>| format!("{}: {value}", labels.join(" "));
            pick(&record, path).map(|all| all.into_iter().map(line).collect::<Vec<_>>().join("; "))
        };
        assert_eq!(
            listed("cells[generator=G1,n].result.counts[]").unwrap(),
            "n=2^4 1: 7; n=2^4 2: 8; n=2^5: null"
        );
        assert_eq!(listed("cells[generator=G2|G10,n=10..16].result.counts").unwrap(), "G10 b n=2^4: [9]");
        for wrong in ["cels", "cells[generator=G2]", "cells[e]", "cells[n].result.count", "cells[n"] {
            assert!(listed(wrong).is_err(), "{wrong}");
        }
    }
}
