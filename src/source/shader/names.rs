//! A user's shader as tokens. Its module-level names get a prefix, so that they cannot clash with the kernel's.

pub(super) const PREFIX: &str = "user_";
/// Compilers recurse along a chain of them, and would overflow their stack.
pub(super) const MOST_OPERATORS: usize = 256;

fn is_word(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

/// The length of the comment that `text` starts with, if any. Block comments nest.
fn comment_length(text: &str) -> Option<usize> {
    if text.starts_with("//") {
        return Some(
            text.find(['\n', '\r', '\x0b', '\x0c', '\u{85}', '\u{2028}', '\u{2029}']).unwrap_or(text.len()),
        );
    }
    let (mut depth, mut at) = (0, 0);
    while at < text.len() {
        match &text.as_bytes()[at..] {
            [b'/', b'*', ..] => (depth, at) = (depth + 1, at + 2),
            _ if depth == 0 => break,
            [b'*', b'/', ..] if depth == 1 => return Some(at + 2),
            [b'*', b'/', ..] => (depth, at) = (depth - 1, at + 2),
            _ => at += 1,
        }
    }
    (at > 0).then_some(text.len())
}

/// Words and single characters, each with whether blanks or a comment come before it.
fn tokens(mut text: &str) -> Vec<(bool, &str)> {
    let (mut tokens, mut spaced) = (Vec::new(), false);
    while let Some(first) = text.chars().next() {
        let comment = comment_length(text);
        let word = is_word(first).then(|| text.find(|letter| !is_word(letter)).unwrap_or(text.len()));
        let (token, rest) = text.split_at(comment.or(word).unwrap_or(first.len_utf8()));
        let is_blank = comment.is_some() || first.is_whitespace();
        if !is_blank {
            tokens.push((spaced, token));
        }
        (spaced, text) = (is_blank, rest);
    }
    tokens
}

/// The line of the first chain of more than [`MOST_OPERATORS`] operators.
pub(super) fn overlong_expression(text: &str) -> Option<usize> {
    let mut operators = 0;
    let (_, last) = tokens(text).into_iter().find(|&(_, token)| {
        operators =
            if ";{},".contains(token) { 0 } else { operators + usize::from("+-*/%&|^<>.[".contains(token)) };
        operators > MOST_OPERATORS
    })?;
    Some(text[..last.as_ptr().addr() - text.as_ptr().addr()].matches('\n').count() + 1)
}

/// Valid WGSL with the prefix, and without its comments and directives, which must lead a whole module.
pub(super) fn prefixed(text: &str) -> String {
    let mut tokens = &tokens(text)[..];
    while let [(_, "enable" | "requires" | "diagnostic"), ..] = tokens {
        tokens =
            &tokens[tokens.iter().position(|&(_, token)| token == ";").map_or(tokens.len(), |end| end + 1)..];
    }
    let token = |at: usize| tokens.get(at).map_or("", |&(_, token)| token);

    let (mut declared, mut is_member, mut depth, mut in_struct) = (Vec::new(), Vec::new(), 0, false);
    for at in 0..tokens.len() {
        match (depth, token(at)) {
            (_, "{") => depth += 1,
            (_, "}") => (depth, in_struct) = (depth - 1, false),
            (0, "var") if token(at + 1) == "<" => {
                declared
                    .extend((at..tokens.len()).find(|&at| token(at) == ">").map(|close| token(close + 1)));
            }
            (0, "fn" | "const" | "var" | "alias" | "struct" | "override") => {
                declared.push(token(at + 1));
                in_struct = token(at) == "struct";
            }
            _ => {}
        }
        is_member.push((in_struct && token(at + 1) == ":") || matches!(token(at.wrapping_sub(1)), "." | "@"));
    }

    let mut renamed = String::new();
    for (&(spaced, token), is_member) in tokens.iter().zip(is_member) {
        // A local name that looks prefixed is prefixed again, or it could hide a renamed one.
        let renames = !is_member && (declared.contains(&token) || token.starts_with(PREFIX));
        renamed.extend([if spaced { " " } else { "" }, if renames { PREFIX } else { "" }, token]);
        if token == ";" || token == "}" {
            renamed.push('\n');
        }
    }
    renamed
}
