//! Divides WGSL into its declarations without parsing them, so that an error in one does not touch the others.

use std::collections::HashMap;
use std::sync::Arc;

use super::condition;
use super::item::{Item, Kind};
use super::tokens::{Gap, Token, bracketed, text_at};

/// These never stand within a declaration, so they begin a new one even after a lost brace.
const ONLY_AT_TOP: [&str; 4] = ["fn", "struct", "alias", "override"];
/// `let` and `type` are how older WGSL wrote `const` and `alias`.
const ALSO_AT_TOP: [&str; 5] = ["const", "var", "let", "type", "import"];
const STAGES: [&str; 3] = ["compute", "vertex", "fragment"];

/// Entry points are left out, and so is whatever WESL's `@if` leaves out when no feature is on.
pub(super) fn items(mut tokens: &[Token]) -> Vec<Item> {
    let (mut items, mut is_wanted, mut was_taken) = (Vec::new(), true, false);
    while let Some(first) = tokens.first() {
        let length = if first.is("@") {
            let rest = tokens.get(2..).unwrap_or_default();
            let list = &rest[..if text_at(rest, 0) == "(" { list_length(rest) } else { 0 }];
            match text_at(tokens, 1) {
                keyword @ ("if" | "elif" | "else") => {
                    let is_open = keyword == "if" || !was_taken;
                    let holds = is_open && (keyword == "else" || condition::holds(list) == Some(true));
                    (is_wanted, was_taken) = (is_wanted && holds, holds || !is_open);
                }
                name => is_wanted &= !STAGES.contains(&name),
            }
            (2 + list.len()).min(tokens.len())
        } else if ONLY_AT_TOP.contains(&&*first.text) || ALSO_AT_TOP.contains(&&*first.text) {
            let length = declaration_length(tokens);
            items.extend(is_wanted.then(|| item(&tokens[..length])).flatten());
            is_wanted = true;
            length
        } else {
            1
        };
        tokens = &tokens[length..];
    }
    items
}

/// An attribute's list, which is cut short if it is not closed soon.
fn list_length(tokens: &[Token]) -> usize {
    bracketed(&tokens[..tokens.len().min(256)]).unwrap_or(1)
}

fn declaration_length(tokens: &[Token]) -> usize {
    let (has_body, mut braces) = (matches!(text_at(tokens, 0), "fn" | "struct"), 0);
    for (at, token) in tokens.iter().enumerate().skip(1) {
        match &*token.text {
            word if ONLY_AT_TOP.contains(&word) => return before_attributes(&tokens[..at]),
            "const" | "var" | "let" | "@" if !has_body => return at,
            ";" if !has_body => return at + 1,
            "{" => braces += 1,
            "}" if has_body && braces <= 1 => return at + 1,
            "}" => braces -= 1,
            _ => {}
        }
    }
    tokens.len()
}

/// The length of a declaration that was never closed, without the attributes of the next.
fn before_attributes(tokens: &[Token]) -> usize {
    let end = tokens.iter().rposition(|token| token.is("}") || token.is(";")).map_or(1, |last| last + 1);
    tokens[end..].iter().position(|token| token.is("@")).map_or(tokens.len(), |at| end + at)
}

/// A struct without the members that WESL's `@if` leaves out.
fn wanted_members(mut tokens: &[Token]) -> Vec<Token> {
    let mut kept = Vec::new();
    while let Some(at) = tokens.windows(2).position(|pair| pair[0].is("@") && pair[1].is("if")) {
        kept.extend_from_slice(&tokens[..at]);
        let rest = &tokens[at + 2..];
        let (list, member) = rest.split_at(list_length(rest).min(rest.len()));
        let colon = member.iter().position(|token| token.is(":")).unwrap_or(0);
        // A type can hold a comma, so the member ends where the next one begins.
        let is_next =
            |&at: &usize| matches!(text_at(member, at), "@" | "}") || text_at(member, at + 1) == ":";
        let length = (colon..member.len()).find(is_next).unwrap_or(member.len());
        tokens = if condition::holds(list) == Some(true) { member } else { &member[length..] };
    }
    kept.extend_from_slice(tokens);
    kept
}

fn item(tokens: &[Token]) -> Option<Item> {
    let mut tokens = if text_at(tokens, 0) == "struct" { wanted_members(tokens) } else { tokens.to_vec() };
    let name_at = match text_at(&tokens, 1) {
        "<" => tokens.iter().position(|token| token.is(">"))? + 1,
        _ => 1,
    };
    let names = vec![tokens.get(name_at)?.text.clone()];
    let has_value = tokens.iter().any(|token| token.is("="));
    let (kind, keyword) = match (text_at(&tokens, 0), if name_at > 1 { text_at(&tokens, 2) } else { "" }) {
        ("import", _) => {
            return Some(Item { kind: Kind::Import, names: Vec::new(), tokens, uses: Vec::new() });
        }
        ("fn", _) => (Kind::Function, None),
        ("var", "private") => (Kind::Other, None),
        ("var", "uniform" | "push_constant" | "immediate" | "workgroup") if name_at == 4 => {
            tokens[2] = tokens[2].replaced("private");
            (Kind::Uniform, None)
        }
        ("var", _) => (Kind::Resource, None),
        ("override", _) if !has_value => (Kind::Resource, None),
        ("override" | "let", _) => (Kind::Other, Some("const")),
        ("type", _) => (Kind::Other, Some("alias")),
        _ => (Kind::Other, None),
    };
    if let Some(keyword) = keyword {
        tokens[0] = tokens[0].replaced(keyword);
    }
    tokens[0].gap = Gap::Line;
    let uses = uses(&tokens[name_at + 1..], tokens[0].is("struct"));
    Some(Item { kind, names, tokens, uses })
}

/// The names in a declaration that are neither members nor its own parameters and variables.
fn uses(tokens: &[Token], is_struct: bool) -> Vec<Arc<str>> {
    // The locals of each open block, and how many of them have each name.
    let (mut blocks, mut visible) = (Vec::<Vec<&str>>::new(), HashMap::<&str, usize>::new());
    // Parameters and the variable of a `for` belong to the next block. A variable begins after its statement.
    let (mut of_next_block, mut pending) = (Vec::new(), None);
    let (mut uses, mut parameters, mut parentheses, mut is_declaring) = (Vec::new(), Vec::new(), 0, false);
    for (at, token) in tokens.iter().enumerate() {
        match &*token.text {
            "(" | ")" => parentheses += token.nesting(),
            "{" => {
                parameters.iter().for_each(|&name| *visible.entry(name).or_default() += 1);
                of_next_block.append(&mut parameters);
                blocks.push(std::mem::take(&mut of_next_block));
            }
            "}" => blocks.pop().into_iter().flatten().for_each(|name| *visible.entry(name).or_insert(1) -= 1),
            ";" => {
                let owner = if parentheses > 0 { Some(&mut of_next_block) } else { blocks.last_mut() };
                if let Some((owner, name)) = owner.zip(pending.take()) {
                    owner.push(name);
                    *visible.entry(name).or_default() += 1;
                }
            }
            "let" | "var" | "const" => is_declaring = true,
            name if !token.is_name() || name == "function" => {}
            name if is_declaring => (pending, is_declaring) = (Some(name), false),
            _ if matches!(text_at(tokens, at.wrapping_sub(1)), "." | "@") => {}
            _ if is_struct && text_at(tokens, at + 1) == ":" => {}
            name if blocks.is_empty() && text_at(tokens, at + 1) == ":" => parameters.push(name),
            name if visible.get(name).is_some_and(|&count| count > 0) => {}
            _ => uses.push(token.text.clone()),
        }
    }
    uses
}
