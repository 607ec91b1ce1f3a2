//! Divides GLSL into its declarations without parsing them, so that an error in one does not touch the others.

use std::collections::HashSet;
use std::sync::Arc;

use super::item::{Item, Kind};
use super::tokens::{Gap, Token, bracketed, comma_separated, text_at};

/// The qualifiers of a variable that the host or an earlier stage would set.
const GIVEN: [&str; 6] = ["uniform", "in", "varying", "attribute", "flat", "smooth"];
const RESOURCES: [&str; 3] = ["buffer", "shared", "out"];
/// Every precision is taken to be the highest, as on a desktop GPU.
const PRECISIONS: [&str; 4] = ["highp", "mediump", "lowp", "precise"];
const ENTRY_POINTS: [&str; 5] = ["main", "mainImage", "mainSound", "mainCubemap", "mainVR"];

/// Entry points are left out.
pub(super) fn items(tokens: &[Token]) -> Vec<Item> {
    let mut kept: Vec<Token> = Vec::new();
    let mut gap = Gap::None;
    for token in tokens {
        gap = gap.max(token.gap);
        // naga refuses `const in`, where the second word says nothing.
        let is_idle = token.is("in") && kept.last().is_some_and(|last| last.is("const"));
        if !PRECISIONS.contains(&&*token.text) && !is_idle {
            kept.push(Token { gap: std::mem::replace(&mut gap, Gap::None), ..token.clone() });
        }
    }
    let (mut rest, mut items) = (&kept[..], Vec::new());
    while let Some(declaration) =
        rest.split_off(..declaration_length(rest)).filter(|tokens| !tokens.is_empty())
    {
        add(declaration, &mut items);
    }
    items
}

/// Whether the tokens start with a type, a name and a list of parameters, as no statement does.
fn starts_function(tokens: &[Token]) -> bool {
    matches!(tokens, [ty, name, open, ..]
        if ty.is_name() && name.is_name() && open.is("(") && !["return", "else", "do"].contains(&&*ty.text))
}

fn declaration_length(tokens: &[Token]) -> usize {
    let (mut braces, mut is_function) = (0, false);
    for (at, token) in tokens.iter().enumerate() {
        match &*token.text {
            // A brace was lost.
            _ if braces > 0 && token.gap == Gap::Line && starts_function(&tokens[at..]) => return at,
            "{" if braces == 0 => (braces, is_function) = (1, text_at(tokens, at.wrapping_sub(1)) == ")"),
            "{" => braces += 1,
            "}" if braces == 0 || (braces == 1 && is_function) => return at + 1,
            "}" => braces -= 1,
            ";" if braces == 0 => return at + 1,
            _ => {}
        }
    }
    tokens.len()
}

fn add(mut tokens: &[Token], items: &mut Vec<Item>) {
    let mut kind = Kind::Other;
    loop {
        tokens = match text_at(tokens, 0) {
            "" | "precision" => return,
            "layout" => &tokens[1 + bracketed(&tokens[1..]).unwrap_or(0)..],
            word if GIVEN.contains(&word) || RESOURCES.contains(&word) => {
                kind = if RESOURCES.contains(&word) { Kind::Resource } else { Kind::Uniform };
                &tokens[1..]
            }
            _ => break,
        };
    }
    let mut push = |kind, names: Vec<Arc<str>>, mut tokens: Vec<Token>| {
        tokens[0].gap = Gap::Line;
        items.push(Item { kind, names, uses: uses(&tokens), tokens });
    };
    let body = tokens.iter().position(|token| token.is("{")).unwrap_or(tokens.len());
    let end = bracketed(&tokens[body..]).map_or(tokens.len(), |length| body + length);
    let head = tokens.iter().position(|token| token.is("(") || token.is("=")).filter(|&at| at < body);
    if let Some(open) = head.filter(|&at| at > 0 && tokens[at].is("(")) {
        let name = &tokens[open - 1].text;
        if !ENTRY_POINTS.contains(&&**name) {
            // A prototype is kept with the function, since a caller may come between them.
            push(
                if body < tokens.len() { Kind::Function } else { Kind::Other },
                vec![name.clone()],
                tokens.to_vec(),
            );
        }
    } else if text_at(tokens, 0) == "struct" {
        let names = tokens.get(1).map(|name| name.text.clone()).into_iter().chain(variables(&tokens[end..]));
        push(kind, names.collect(), tokens.to_vec());
    } else if kind != Kind::Other && body == 1 && variables(&tokens[end..]).is_empty() {
        // The members of a block without a name are variables of their own.
        for member in tokens.get(2..end - 1).unwrap_or_default().split_inclusive(|token| token.is(";")) {
            push(kind, variables(member), member.to_vec());
        }
    } else if kind != Kind::Other && body == 1 {
        let name = Token { gap: Gap::Space, ..tokens[0].clone() };
        let as_struct =
            [&[name.replaced("struct"), name.clone()], &tokens[1..end], &[name.replaced(";"), name]];
        let instance = tokens[end..].iter().map(|token| token.replaced(&token.text));
        push(kind, variables(&tokens[end..]), as_struct.concat().into_iter().chain(instance).collect());
    } else {
        let is_opaque = ["sampler", "image", "texture"].iter().any(|word| text_at(tokens, 0).contains(word));
        push(
            if is_opaque && kind == Kind::Uniform { Kind::Resource } else { kind },
            variables(tokens),
            tokens.to_vec(),
        );
    }
}

/// The names that a list of declarators declares: in each, the last before any `=` that is not in brackets.
fn variables(tokens: &[Token]) -> Vec<Arc<str>> {
    let name = |declarator: &[Token]| {
        let mut depth = 0;
        let outside = declarator.iter().take_while(|token| !token.is("=")).filter(|token| {
            depth += token.nesting();
            depth == 0 && token.is_name()
        });
        outside.last().map(|name| name.text.clone())
    };
    comma_separated(tokens).filter_map(name).collect()
}

/// The names in a declaration that are neither members nor its own parameters and variables. A name that
/// follows a type is taken to be local until its block ends.
fn uses(tokens: &[Token]) -> Vec<Arc<str>> {
    let (mut uses, mut locals, mut visible, mut depth) = (Vec::new(), Vec::new(), HashSet::new(), 0);
    let (mut pending, mut parentheses) = (None, 0);
    for (at, token) in tokens.iter().enumerate() {
        let before = tokens.get(at.wrapping_sub(1));
        let follows_type = before.is_some_and(|before| {
            before.is_name()
                && !["return", "else", "case", "do", "const", "in", "out", "inout"].contains(&&*before.text)
        });
        match &*token.text {
            "{" => depth += 1,
            "}" => {
                depth -= 1;
                while let Some((name, _)) = locals.pop_if(|(_, own)| *own > depth) {
                    visible.remove(name);
                }
            }
            "(" | ")" | ";" | "," => {
                let ends = token.is(";") || (depth == 0 && !token.is("("));
                if let Some(name) = pending.take_if(|_| ends).filter(|&name| visible.insert(name)) {
                    locals.push((name, depth + isize::from(parentheses > 0)));
                }
                parentheses += token.nesting();
            }
            _ if !token.is_name() || before.is_some_and(|before| before.is(".")) => {}
            name if follows_type => pending = Some(name).filter(|_| text_at(tokens, at + 1) != "("),
            name if visible.contains(name) && text_at(tokens, at + 1) != "(" => {}
            _ => uses.push(token.text.clone()),
        }
    }
    uses
}
