//! A battery as its TOML file describes it.

use serde::Deserialize;
use toml::Spanned;

use crate::empirical::{AnyTest, MOST_SAMPLES};
use crate::error::{Error, Result};
use crate::source::{Source, Start};
use crate::spec::document::{Document, read_text};
use crate::spec::{Spec, number};

const MOST_BYTES: u64 = 1 << 20;
const MOST_TESTS: usize = 1000;
/// With its 64 bits, any well-formed test suits it at some size.
const WIDE_SOURCE: &str = "threefry4x64";

/// Each built-in battery's name and text.
pub(crate) const BUILT_IN: [(&str, &str); 3] = [
    ("quick", include_str!("builtin/quick.toml")),
    ("standard", include_str!("builtin/standard.toml")),
    ("deep", include_str!("builtin/deep.toml")),
];

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(default)]
    description: String,
    first: Option<Spanned<Number>>,
    last: Option<Spanned<Number>>,
    tests: Spanned<Vec<Row>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Row {
    test: Spanned<String>,
    divisor: Option<Spanned<Number>>,
    up_to: Option<Spanned<Number>>,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a whole number, or one in quotes such as \"2^20\"")]
enum Number {
    Plain(u64),
    Quoted(String),
}

pub(crate) struct Battery {
    /// Its name, or its file's.
    pub id: String,
    pub description: String,
    /// The outputs of the first step, and of the last.
    pub first: u64,
    pub last: u64,
    pub members: Vec<Member>,
}

pub(crate) struct Member {
    pub spec: String,
    /// It draws the outputs of a step over this.
    pub divisor: u64,
    /// And never more than this.
    pub up_to: u64,
}

impl Battery {
    /// A built-in battery by its name, or any other by its file.
    pub fn open(name: &str) -> Result<Self> {
        if name.contains(['.', '/', '\\'])
            || std::path::Path::new(name).is_file() && Self::built_in(name).is_err()
        {
            let checked = |text: String| Self::parse(name, &text, true);
            return read_text(name, MOST_BYTES).and_then(checked).map_err(|error| error.about(name));
        }
        Self::built_in(name)
    }

    fn built_in(name: &str) -> Result<Self> {
        let &(id, text) = Spec::parse(name)?.lookup_among("battery", "batteries", &BUILT_IN, |(id, _)| id)?;
        Self::parse(id, text, false)
    }

    /// `checks_tests` finds their mistakes now. A run only skips the tests that it cannot open.
    pub(super) fn parse(id: &str, text: &str, checks_tests: bool) -> Result<Self> {
        let document = Document(text);
        let File { description, first, last, tests } = document.parse()?;
        let read = |key: &str, value: Option<Spanned<Number>>, least: u64, default: u64| {
            let Some(value) = value else { return Ok(default) };
            let number = match value.get_ref() {
                Number::Plain(number) => number::check(*number, least..=MOST_SAMPLES),
                Number::Quoted(text) => number::within(text, least..=MOST_SAMPLES),
            };
            number.map_err(|error| error.about(key).about(document.line(value.span())))
        };
        let first = read("first", first, 1, 1 << 10)?;
        let last = read("last", last, first, first.max(1 << 30))?;
        if !(1..=MOST_TESTS).contains(&tests.get_ref().len()) {
            return Err(document.error(tests.span(), format!("list from 1 to {MOST_TESTS} tests")));
        }
        let wide = checks_tests.then(|| Source::open(WIDE_SOURCE, &Start::Default)).transpose()?;
        let member = |Row { test, divisor, up_to }| {
            let (divisor, up_to) = (read("divisor", divisor, 1, 1)?, read("up_to", up_to, 1, MOST_SAMPLES)?);
            let member = Member { spec: test.get_ref().clone(), divisor, up_to };
            let checked = wide.as_ref().map_or(Ok(()), |wide| member.check(wide));
            checked.map(|()| member).map_err(|error: Error| error.about(document.line(test.span())))
        };
        let members = tests.into_inner().into_iter().map(member).collect::<Result<_>>()?;
        Ok(Self { id: id.to_owned(), description, first, last, members })
    }
}

impl Member {
    /// Fails if it opens at no size within its budget, with what is wrong at a middling one.
    fn check(&self, source: &Source) -> Result<()> {
        let open = |power: u32| AnyTest::open(&self.spec, source, Some(self.up_to.min(1 << power))).map(drop);
        open(24).or_else(|error| {
            [10, 16, 20, 30, 36, 44].into_iter().find_map(|power| open(power).ok()).ok_or(error)
        })
    }
}
