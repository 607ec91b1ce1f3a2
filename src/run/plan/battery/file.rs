//! A battery as its TOML file describes it.

use serde::Deserialize;
use toml::Spanned;

use crate::empirical::{MOST_SAMPLES, OpenTest};
use crate::error::{Error, Misfit, Result};
use crate::source::{Source, Start, View};
use crate::spec::document::{Document, read_text};
use crate::spec::{Spec, number};

const MOST_BYTES: u64 = 1 << 20;
const MOST_TESTS: usize = 1000;
/// A pipe is held this far, so a test that joins by then can still count from the first output.
pub(in crate::run) const LATEST_START: u64 = 1 << 22;
/// Any well-formed test suits one of these at some size. The first has 64 bits, and the second has pairs.
const CHECKING_SOURCES: [&str; 2] = ["threefry4x64", "philox4x32"];

/// Each built-in battery's name and text.
pub(crate) const BUILT_IN: [(&str, &str); 6] = [
    ("quick", include_str!("builtin/quick.toml")),
    ("standard", include_str!("builtin/standard.toml")),
    ("deep", include_str!("builtin/deep.toml")),
    ("smallcrush", include_str!("builtin/smallcrush.toml")),
    ("crush", include_str!("builtin/crush.toml")),
    ("bigcrush", include_str!("builtin/bigcrush.toml")),
];

/// Their texts when journals had format 1, which stored only a battery's name.
const OF_FORMAT_1: [(&str, &str); 3] = [
    ("quick", include_str!("format1/quick.toml")),
    ("standard", include_str!("format1/standard.toml")),
    ("deep", include_str!("format1/deep.toml")),
];

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    version: Option<Spanned<u64>>,
    #[serde(default)]
    description: String,
    first: Option<Spanned<Number>>,
    last: Option<Spanned<Number>>,
    tests: Option<Spanned<Vec<Row>>>,
    streaming: Option<Spanned<Vec<Row>>>,
    once: Option<Spanned<Vec<Row>>>,
    parallel: Option<Spanned<Vec<Row>>>,
    consecutive: Option<Spanned<Vec<ConsecutiveRow>>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Row {
    test: Spanned<String>,
    views: Option<Vec<String>>,
    divisor: Option<Spanned<Number>>,
    from: Option<Spanned<Number>>,
    up_to: Option<Spanned<Number>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ConsecutiveRow {
    test: Spanned<String>,
    #[serde(default)]
    statistics: Vec<String>,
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
    /// The file, for a journal to keep.
    pub text: String,
    pub course: Course,
    /// The outputs of the first step, and of the last. For consecutive tests, the last is about what they all draw.
    pub first: u64,
    pub last: u64,
    pub members: Vec<Member>,
}

/// How a battery goes through its source. Each version of the file has its own way.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Course {
    /// Version 1 gives every step fresh outputs.
    Fresh,
    /// Version 2 makes one pass, and a step is a look at all the outputs so far.
    Cumulative,
    /// Version 3 runs each test once, from the output at which the last one ended, as TestU01 does.
    Consecutive,
}

pub(crate) struct Member {
    pub spec: String,
    pub role: Role,
    /// It draws the fresh outputs of a step over this.
    pub divisor: u64,
    /// And never more than this.
    pub up_to: u64,
    /// It sits out the looks at fewer outputs. If the run ends before it has joined, it runs once at the end.
    pub from: u64,
    /// The names under which its first statistics are listed with TestU01's p-values.
    pub statistics: Vec<String>,
}

/// The list of the file in which a test stands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    /// It keeps one summary from the first output on.
    Streaming,
    /// It runs on a fresh stretch at each step.
    Fresh,
    /// It runs at the end, from the first output on.
    Once,
    /// It compares parallel streams, before anything else.
    Parallel,
    /// It runs once, from the output at which the test before it ended.
    Consecutive,
}

fn built_in(name: &str, texts: &[(&'static str, &'static str)]) -> Result<(&'static str, &'static str)> {
    Spec::parse(name)?.lookup_among("battery", "batteries", texts, |(id, _)| id).copied()
}

impl Battery {
    /// Whether `name` stands for a file, and not for a built-in battery.
    pub(in crate::run) fn is_file(name: &str) -> bool {
        name.contains(['.', '/', '\\'])
            || std::path::Path::new(name).is_file() && built_in(name, &BUILT_IN).is_err()
    }

    /// A built-in battery by its name, or any other by its file.
    pub fn open(name: &str) -> Result<Self> {
        if Self::is_file(name) {
            let checked = |text: String| Self::parse(name, &text, true);
            return read_text(name, MOST_BYTES).and_then(checked).map_err(|error| error.about(name));
        }
        built_in(name, &BUILT_IN).and_then(|(id, text)| Self::parse(id, text, false))
    }

    /// Like [`Self::open`], for a caller that needs tests at growing sizes.
    pub fn open_stepped(name: &str) -> Result<Self> {
        let refusal = || {
            Error::usage(format!("{name} runs its tests at one size only; choose quick, standard or deep"))
        };
        Some(Self::open(name)?).filter(|battery| battery.course != Course::Consecutive).ok_or_else(refusal)
    }

    /// The battery of this name, as the `text` that a journal kept defines it.
    pub(in crate::run) fn as_kept(name: &str, text: &str) -> Result<Self> {
        let id = if Self::is_file(name) { name } else { built_in(name, &BUILT_IN)?.0 };
        Self::parse(id, text, false).map_err(|error| error.about(format_args!("the stored battery {name}")))
    }

    /// The text that a built-in battery had when journals had format 1.
    pub(in crate::run) fn text_of_format_1(name: &str) -> Option<&'static str> {
        built_in(name, &OF_FORMAT_1).ok().filter(|_| !Self::is_file(name)).map(|(_, text)| text)
    }

    /// `checks_tests` finds their mistakes now. A run only skips the tests that it cannot open.
    fn parse(id: &str, text: &str, checks_tests: bool) -> Result<Self> {
        let document = Document(text);
        let File { version, description, first, last, tests, streaming, once, parallel, consecutive } =
            document.parse()?;
        let course = match version.as_ref().map(|version| (*version.get_ref(), version.span())) {
            None | Some((1, _)) => Course::Fresh,
            Some((2, _)) => Course::Cumulative,
            Some((3, _)) => Course::Consecutive,
            Some((other, span)) => {
                return Err(document.error(
                    span,
                    format!("this gputest reads versions 1 to 3, not {other}; upgrade gputest"),
                ));
            }
        };
        let is_cumulative = course == Course::Cumulative;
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

        let (mut members, mut last_list) = (Vec::new(), 0..0);
        let lists = [
            (Role::Parallel, parallel),
            (Role::Streaming, streaming),
            (Role::Fresh, tests),
            (Role::Once, once),
        ];
        for (role, rows) in lists.into_iter().filter_map(|(role, rows)| Some((role, rows?))) {
            last_list = rows.span();
            if !is_cumulative && (role, course) != (Role::Fresh, Course::Fresh) {
                return Err(document
                    .error(last_list, "this list needs `version = 2` at the top of the file".to_owned()));
            }
            for Row { test, views, divisor, from, up_to } in rows.into_inner() {
                let on_line = |error: Error| error.about(document.line(test.span()));
                if divisor.is_some() && role != Role::Fresh {
                    return Err(on_line(Error::usage("only the list `tests` takes a divisor; give up_to")));
                }
                let (divisor, up_to) =
                    (read("divisor", divisor, 1, 1)?, read("up_to", up_to, 1, MOST_SAMPLES)?);
                let from = read("from", from, 1, 1)?;
                let latest = match role {
                    Role::Streaming => up_to.min(LATEST_START),
                    Role::Fresh if is_cumulative => MOST_SAMPLES,
                    _ => 1,
                };
                if from > latest {
                    return Err(on_line(Error::usage(
                        "only the lists `tests` and `streaming` of version 2 take `from`, and in `streaming` it is \
                         at most up_to and 2^22; lower it or drop it",
                    )));
                }
                for spec in in_each_view(test.get_ref(), views).map_err(on_line)? {
                    members.push(Member { spec, role, divisor, up_to, from, statistics: Vec::new() });
                    members.last().filter(|_| checks_tests).map_or(Ok(()), Member::check).map_err(on_line)?;
                }
            }
        }
        if let Some(rows) = consecutive {
            last_list = rows.span();
            if course != Course::Consecutive {
                return Err(document
                    .error(last_list, "this list needs `version = 3` at the top of the file".to_owned()));
            }
            for ConsecutiveRow { test, statistics } in rows.into_inner() {
                let (spec, role) = (test.get_ref().clone(), Role::Consecutive);
                let member = Member { spec, role, divisor: 1, up_to: MOST_SAMPLES, from: 1, statistics };
                let checked = if checks_tests { member.check() } else { Ok(()) };
                checked.map_err(|error| error.about(document.line(test.span())))?;
                members.push(member);
            }
        }
        if !(1..=MOST_TESTS).contains(&members.len()) {
            return Err(document.error(last_list, format!("list from 1 to {MOST_TESTS} tests")));
        }
        Ok(Self { id: id.to_owned(), description, text: text.to_owned(), course, first, last, members })
    }
}

/// A spec for each of the `views`, or without any, the spec as it is.
fn in_each_view(text: &str, views: Option<Vec<String>>) -> Result<Vec<String>> {
    let Some(views) = views else { return Ok(vec![text.to_owned()]) };
    let in_view = |name: &String| {
        let mut spec = Spec::parse(text)?;
        if View::parse(name).map_err(|error| error.about("views"))? != View::default() {
            spec.set(View::KEY.0, name);
        }
        Ok(spec.to_string())
    };
    views.iter().map(in_view).collect()
}

impl Member {
    /// Fails if it opens at no size within its budget, with what is wrong at a middling one.
    fn check(&self) -> Result<()> {
        let open = |id: &str, power: u32| {
            OpenTest::new(&self.spec, &Source::open(id, &Start::Default)?, Some(self.up_to.min(1 << power)))
        };
        let elsewhere = || {
            let sizes =
                |id| [24, 10, 16, 20, 30, 36, 44].into_iter().find_map(move |power| open(id, power).ok());
            CHECKING_SOURCES.into_iter().find_map(sizes)
        };
        let test = match open(CHECKING_SOURCES[0], 24) {
            Err(error) if error.misfit() == Some(Misfit::Streams) => return Ok(()),
            opened => opened.or_else(|error| elsewhere().ok_or(error))?,
        };
        let has_size = Spec::parse(&self.spec)?.value("n").is_some();
        if self.role == Role::Consecutive && !has_size {
            return Err(Error::usage(format!(
                "{} must say where the next test starts; give it the key n",
                self.spec
            )));
        }
        if self.role == Role::Streaming && (has_size || !test.can_grow()) {
            return Err(Error::usage(format!(
                "{} needs its size beforehand, so it cannot keep one summary; move it to the list `tests`",
                self.spec
            )));
        }
        Ok(())
    }
}
