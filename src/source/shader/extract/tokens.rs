//! Cuts WGSL or GLSL into tokens that remember where they stood.

use std::sync::Arc;

/// A byte of one of the files that were read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in super::super) struct Place {
    pub file: usize,
    pub offset: usize,
}

/// What separates a token from the one before.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in super::super) enum Gap {
    None,
    Space,
    Line,
}

/// A name, a number, a string, or any other single character.
#[derive(Clone, Debug)]
pub(in super::super) struct Token {
    pub text: Arc<str>,
    pub gap: Gap,
    pub place: Place,
}

impl Token {
    pub fn is(&self, text: &str) -> bool {
        &*self.text == text
    }

    pub fn is_name(&self) -> bool {
        self.text.starts_with(|first: char| is_word(first) && !first.is_ascii_digit())
    }

    /// Another token in its place.
    pub fn replaced(&self, text: &str) -> Self {
        Self { text: text.into(), gap: self.gap.max(Gap::Space), place: self.place }
    }

    /// 1 if it opens a bracket of any kind, and -1 if it closes one.
    pub fn nesting(&self) -> isize {
        match &*self.text {
            "(" | "[" | "{" => 1,
            ")" | "]" | "}" => -1,
            _ => 0,
        }
    }
}

/// The text of token number `at`, or nothing beyond either end.
pub(in super::super) fn text_at(tokens: &[Token], at: usize) -> &str {
    tokens.get(at).map_or("", |token| &token.text)
}

/// How many tokens it takes to close the bracket with which `tokens` start.
pub(in super::super) fn bracketed(tokens: &[Token]) -> Option<usize> {
    let mut depth = 0;
    let closes = |token: &Token| {
        depth += token.nesting();
        depth <= 0
    };
    tokens.iter().position(closes).map(|last| last + 1)
}

/// The parts between the commas that are not within brackets.
pub(super) fn comma_separated(tokens: &[Token]) -> impl Iterator<Item = &[Token]> {
    let mut depth = 0;
    tokens.split(move |token| {
        depth += token.nesting();
        depth == 0 && token.is(",")
    })
}

/// The tokens on one line.
pub(super) fn spelled(tokens: &[Token]) -> String {
    let each = tokens.iter().flat_map(|token| [if token.gap == Gap::None { "" } else { " " }, &token.text]);
    each.collect::<String>().trim().to_owned()
}

fn is_word(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

fn is_line_break(letter: char) -> bool {
    ['\n', '\r', '\x0b', '\x0c', '\u{85}', '\u{2028}', '\u{2029}'].contains(&letter)
}

/// The length of the comment that `text` starts with, if any.
fn comment_length(text: &str, comments_nest: bool) -> Option<usize> {
    if text.starts_with("//") {
        return Some(text.find(is_line_break).unwrap_or(text.len()));
    }
    text.strip_prefix("/*")?;
    let (mut depth, mut at) = (1, 2);
    while at < text.len() && depth > 0 {
        match &text.as_bytes()[at..] {
            [b'/', b'*', ..] if comments_nest => (depth, at) = (depth + 1, at + 2),
            [b'*', b'/', ..] => (depth, at) = (depth - 1, at + 2),
            _ => at += 1,
        }
    }
    Some(at)
}

/// A number takes in its point, its suffix and the sign of its exponent.
fn number_length(text: &str) -> usize {
    let exponents = if text.starts_with("0x") || text.starts_with("0X") { ['p', 'P'] } else { ['e', 'E'] };
    let ends = |&(at, letter): &(usize, char)| {
        !(is_word(letter) || letter == '.' || ("+-".contains(letter) && text[..at].ends_with(exponents)))
    };
    text.char_indices().find(ends).map_or(text.len(), |(at, _)| at)
}

fn token_length(text: &str, first: char) -> usize {
    let rest = &text[first.len_utf8()..];
    match first {
        '0'..='9' => number_length(text),
        '.' if rest.starts_with(|next: char| next.is_ascii_digit()) => number_length(text),
        '"' => match rest.find(['"', '\n']) {
            Some(end) if rest[end..].starts_with('"') => end + 2,
            _ => 1,
        },
        _ if is_word(first) => text.find(|letter| !is_word(letter)).unwrap_or(text.len()),
        _ => first.len_utf8(),
    }
}

/// The tokens of file number `file`, without its comments. Block comments nest in WGSL, and not in GLSL.
pub(in super::super) fn tokens(text: &str, file: usize, comments_nest: bool) -> Vec<Token> {
    let (mut tokens, mut offset, mut gap) = (Vec::new(), 0, Gap::Line);
    while let Some(first) = text[offset..].chars().next() {
        let rest = &text[offset..];
        let continuation = ["\\\n", "\\\r\n"].into_iter().find(|end| rest.starts_with(end)).map(str::len);
        if let Some(length) = comment_length(rest, comments_nest).or(continuation) {
            (gap, offset) = (gap.max(Gap::Space), offset + length);
        } else if first.is_whitespace() || ['\u{200e}', '\u{200f}'].contains(&first) {
            gap = gap.max(if is_line_break(first) { Gap::Line } else { Gap::Space });
            offset += first.len_utf8();
        } else {
            let length = token_length(rest, first);
            tokens.push(Token { text: rest[..length].into(), gap, place: Place { file, offset } });
            (gap, offset) = (Gap::None, offset + length);
        }
    }
    tokens
}
