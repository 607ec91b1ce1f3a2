//! Composes a kernel's WGSL from files, constants and unrolled loops.
//!
//! Drivers keep an array in registers only if every index is a constant, and do not reliably unroll
//! loops. So lines between `#for i in A..B` and `#end` are repeated with each number in place of
//! `$i`. The bounds are arithmetic on numbers, outer loop variables and `$CONSTANT`s.

use std::fmt::Write;

use crate::spec::number;

/// The text of a file under `shaders/`.
macro_rules! wgsl {
    ($path:literal) => {
        include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/shaders/", $path, ".wgsl"))
    };
}
pub(crate) use wgsl;

#[derive(Clone, Default)]
pub(crate) struct Shader {
    constants: Vec<(&'static str, u32)>,
    files: Vec<&'static str>,
}

impl Shader {
    pub fn of(file: &'static str) -> Self {
        Self::default().file(file)
    }

    pub fn file(mut self, file: &'static str) -> Self {
        self.files.push(file);
        self
    }

    /// Declares `const name: u32`.
    pub fn constant(mut self, name: &'static str, value: u32) -> Self {
        self.constants.push((name, value));
        self
    }

    pub fn join(mut self, other: Self) -> Self {
        self.constants.extend(other.constants);
        self.files.extend(other.files);
        self
    }

    pub(super) fn compose(&self) -> String {
        let mut text = String::new();
        for (name, value) in &self.constants {
            writeln!(text, "const {name} = {value}u;").expect("a string takes any text");
        }
        for file in &self.files {
            unroll(&file.lines().collect::<Vec<_>>(), &self.constants, &mut text);
        }
        text
    }
}

/// Panics on a malformed directive, which only an embedded file can hold.
fn unroll(mut lines: &[&str], values: &[(&str, u32)], text: &mut String) {
    while let Some((line, rest)) = lines.split_first() {
        let line = substitute(line, values);
        lines = rest;
        let Some(header) = line.trim().strip_prefix("#for ") else {
            text.push_str(&line);
            text.push('\n');
            continue;
        };
        let (variable, range) = header.split_once(" in ").expect("#for NAME in A..B");
        let (first, end) = range.split_once("..").expect("#for NAME in A..B");
        let bound = |text| number::within(text, 0..=1 << 16).expect("a bound is a small number") as u32;
        let body = &rest[..matching_end(rest)];
        for value in bound(first)..bound(end) {
            unroll(body, &[values, &[(variable, value)]].concat(), text);
        }
        lines = &rest[body.len() + 1..];
    }
}

fn matching_end(lines: &[&str]) -> usize {
    let mut depth = 1;
    let closes = |line: &&str| {
        depth += i32::from(line.trim().starts_with("#for ")) - i32::from(line.trim() == "#end");
        depth == 0
    };
    lines.iter().position(closes).expect("every #for has an #end")
}

fn substitute(line: &str, values: &[(&str, u32)]) -> String {
    let mut pieces = line.split('$');
    let mut text = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let end = piece.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(piece.len());
        let (name, rest) = piece.split_at(end);
        let (_, value) = values.iter().find(|(known, _)| *known == name).expect("$NAME is defined");
        write!(text, "{value}{rest}").expect("a string takes any text");
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nested_loops_unroll_with_computed_bounds() {
        let file = "#for i in 1..$N\n  #for j in 0..2^($i-1)\nf($i, $j);\n  #end\n#end\ndone";
        let text = Shader::of(file).constant("N", 3).compose();
        assert_eq!(text, "const N = 3u;\nf(1, 0);\nf(2, 0);\nf(2, 1);\ndone\n");
    }
}
