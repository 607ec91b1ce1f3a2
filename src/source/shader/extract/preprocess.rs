//! Carries out the lines that start with `#`: macros, conditions and includes. Any others are passed over,
//! such as the bindings of compute.toys and the imports of naga_oil.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::condition;
use super::files::{self, Files};
use super::language::Language;
use super::macros::{Macros, Runaway};
use super::tokens::{Gap, Token, bracketed, spelled, text_at};
use crate::error::Result;

const DEEPEST_INCLUDE: usize = 64;

pub(super) struct Preprocessor<'a> {
    files: &'a mut Files,
    language: Language,
    macros: Macros,
    /// Each file is read once, so includes may form a circle.
    read: HashSet<PathBuf>,
    /// The includes that are no local file.
    pub missing: Vec<String>,
    /// What was assumed, for the user.
    pub remarks: Vec<String>,
}

/// One `#if` that has not ended.
struct Branch {
    is_active: bool,
    /// Whether one of its branches has been taken, or none may be.
    is_settled: bool,
}

impl<'a> Preprocessor<'a> {
    pub fn new(files: &'a mut Files, language: Language) -> Self {
        let (mut macros, read, missing, remarks): (Macros, _, _, _) = Default::default();
        if language == Language::Glsl {
            macros.define(&language.tokens("__VERSION__ 450", 0));
        }
        Self { files, language, macros, read, missing, remarks }
    }

    /// The tokens of a file, with those of its includes. There are none if it has been read before.
    pub fn run(&mut self, path: &Path, text: String, depth: usize) -> Result<Vec<Token>> {
        if !self.read.insert(path.canonicalize().unwrap_or(path.to_owned())) {
            return Ok(Vec::new());
        }
        let file = self.files.add(path, text)?;
        let tokens = self.language.tokens(&self.files.list[file].text, file);
        let (mut rest, mut branches, mut kept) = (&tokens[..], Vec::<Branch>::new(), Vec::new());
        while !rest.is_empty() {
            let is_active = branches.last().is_none_or(|branch| branch.is_active);
            let code = (0..rest.len()).find(|&at| starts_directive(&rest[at..])).unwrap_or(rest.len());
            if is_active {
                kept.extend(self.expand(&rest[..code])?);
            }
            rest = &rest[code..];
            let line = rest.split_off(..directive_length(rest)).unwrap_or_default();
            let arguments = line.get(2..).unwrap_or_default();
            match text_at(line, 1) {
                "if" | "ifdef" | "ifndef" => {
                    let holds = is_active && self.holds(&line[1..])?;
                    branches.push(Branch { is_active: holds, is_settled: holds || !is_active });
                }
                keyword @ ("elif" | "else") => {
                    let Some(branch) = branches.last_mut() else { continue };
                    // naga_oil writes `#else ifdef`.
                    let condition = if keyword == "elif" { &line[1..] } else { arguments };
                    let is_plain = !text_at(condition, 0).contains("if");
                    branch.is_active = !branch.is_settled && (is_plain || self.holds(condition)?);
                    branch.is_settled |= branch.is_active;
                }
                "endif" => _ = branches.pop(),
                _ if !is_active => {}
                "define" | "calcdefine" => self.macros.define(arguments),
                "undef" => self.macros.undefine(text_at(arguments, 0)),
                "include" => kept.extend(self.include(path, line, depth)?),
                _ => {}
            }
        }
        Ok(kept)
    }

    fn expand(&mut self, tokens: &[Token]) -> Result<Vec<Token>> {
        self.macros.expand(tokens).map_err(|Runaway(place)| {
            self.files.error_at(
                place,
                "macros expand past the limit of 8 million tokens or 128 levels; simplify them",
            )
        })
    }

    /// `line` starts with `if`, `elif`, `ifdef` or `ifndef`.
    fn holds(&mut self, line: &[Token]) -> Result<bool> {
        let (keyword, mut rest) = (text_at(line, 0), &line[1..]);
        if keyword.ends_with("def") {
            return Ok(self.macros.is_defined(text_at(rest, 0)) == (keyword == "ifdef"));
        }
        let mut resolved = Vec::new();
        while let Some(token) = rest.split_off_first() {
            if token.is("defined") {
                let bracket = usize::from(text_at(rest, 0) == "(");
                resolved.push(token.replaced(if self.macros.is_defined(text_at(rest, bracket)) {
                    "1"
                } else {
                    "0"
                }));
                rest = rest.get(1 + 2 * bracket..).unwrap_or_default();
            } else {
                resolved.push(token.clone());
            }
        }
        let holds = condition::holds(&self.expand(&resolved)?);
        if holds.is_none() && self.remarks.is_empty() {
            let place = self.files.cite(line[0].place);
            self.remarks.push(format!("{place}: this condition is not understood, and counts as false"));
        }
        Ok(holds == Some(true))
    }

    /// Looks beside the including file, and then beside the folders above it, where a library's root may be.
    fn include(&mut self, from: &Path, line: &[Token], depth: usize) -> Result<Vec<Token>> {
        let name = spelled(&line[2..]).trim_matches(['"', '<', '>', ';', ' ']).to_owned();
        let names = [name.clone(), format!("{name}.{}", self.language.extension())];
        match find_near(from, &names) {
            Some(_) if depth == DEEPEST_INCLUDE => {
                Err(self.files.error_at(line[0].place, "includes nest past the limit of 64; flatten them"))
            }
            Some(path) => self.load(&path, depth + 1),
            None => {
                self.missing.push(name);
                Ok(Vec::new())
            }
        }
    }

    /// Like [`Self::run`], for a file that is yet to be read.
    pub fn load(&mut self, path: &Path, depth: usize) -> Result<Vec<Token>> {
        if path.canonicalize().is_ok_and(|real| self.read.contains(&real)) {
            return Ok(Vec::new());
        }
        self.run(path, files::read(path)?, depth)
    }
}

/// The first of the `names` that is a file in the folder of `from`, or in one of the three above that.
pub(super) fn find_near(from: &Path, names: &[String]) -> Option<PathBuf> {
    let folders = (0..=3).map(|up| from.with_file_name("../".repeat(up)));
    let mut paths = folders.flat_map(|folder| names.iter().map(move |name| folder.join(name)));
    // Messages cite this path, which would otherwise grow with every step up.
    paths.find(|path| path.is_file()).map(|path| match path.iter().any(|part| part == "..") {
        true => path.canonicalize().unwrap_or(path),
        false => path,
    })
}

fn starts_directive(tokens: &[Token]) -> bool {
    matches!(tokens, [sign, name, ..] if sign.is("#") && sign.gap == Gap::Line && name.is_name())
}

/// A directive takes its line. An import may go on within braces.
fn directive_length(tokens: &[Token]) -> usize {
    let line =
        tokens.iter().skip(2).position(|token| token.gap == Gap::Line).map_or(tokens.len(), |at| at + 2);
    let brace =
        tokens[..line].iter().position(|token| token.is("{")).filter(|_| text_at(tokens, 1) == "import");
    brace.map_or(line, |brace| {
        line.max(bracketed(&tokens[brace..]).map_or(tokens.len(), |length| brace + length))
    })
}
