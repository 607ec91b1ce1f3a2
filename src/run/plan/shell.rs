//! Command lines as a shell reads them.

pub(crate) fn joined(arguments: &[String]) -> String {
    arguments.iter().map(|argument| quoted(argument)).collect::<Vec<_>>().join(" ")
}

/// The arguments that give these flags their values. A value that starts with a dash is joined to its
/// flag, or it would be taken for a flag itself.
pub(in crate::run) fn arguments(flags: impl IntoIterator<Item = (&'static str, String)>) -> Vec<String> {
    let pair = |(flag, value): (&str, String)| match value.strip_prefix('-') {
        Some(rest) if !rest.is_empty() => vec![format!("--{flag}={value}")],
        _ => vec![format!("--{flag}"), value],
    };
    flags.into_iter().flat_map(pair).collect()
}

fn quoted(text: &str) -> String {
    if !text.is_empty() && text.chars().all(|c| c.is_alphanumeric() || "_-+^=:,./".contains(c)) {
        return text.to_owned();
    }
    if !text.contains(char::is_control) {
        return format!("'{}'", text.replace('\'', r"'\''"));
    }
    // Control characters must not reach the terminal as they are.
    let escaped = |c: char| match c {
        '\'' | '\\' => format!("\\{c}"),
        _ if c.is_control() => c.to_string().bytes().map(|byte| format!("\\x{byte:02x}")).collect(),
        _ => c.to_string(),
    };
    format!("$'{}'", text.chars().map(escaped).collect::<String>())
}
