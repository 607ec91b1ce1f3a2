//! Wegenkittl's (1999) construction kit: a keyboard turns outputs into letters, the letters drive an
//! automaton, and the visits to its states are compared with their stationary law.

mod automaton;
mod chain;
mod file;

use serde_json::json;

use super::{Ordered, Procedure, Reader};
use crate::empirical::design::Finding;
use crate::empirical::explain::EVEN_OR_CLUSTERED;
use crate::empirical::registry::uniform;
use crate::empirical::request::{R, Request};
use crate::empirical::resolution::even_digits;
use crate::empirical::{Entry, Halt, TestBody};
use crate::error::Result;
use crate::source::Scale;
use automaton::Automaton;
use chain::Chain;

const DEFAULT: &str = include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/markov/queue.toml"));

pub(in crate::empirical) const ENTRY: Entry = Entry {
    id: "markov",
    summary: "the visits to the states of your own finite automaton",
    citation: "Wegenkittl 1999",
    keys: &[
        ("file", "a TOML file with the keyboard, the states and their groups; default: a small queue"),
        ("n", "letters; default: from --samples"),
        ("delta", "the power of the divergence, above -1 and up to 8; default 1, the quadratic form"),
        R,
    ],
    equality: &["markov"],
    calibration: &[
        uniform(1, "markov:n=20000"),
        uniform(1, "markov:n=3000,file=examples/markov/overlapping_triples.toml,delta=0"),
        uniform(1, "markov:n=1000,file=examples/markov/gambling.toml"),
        uniform(20, "markov:n=20000,reps=50"),
    ],
    class_axis: "state or group, in the order of the file",
    explain: |found| found.about_digits(EVEN_OR_CLUSTERED),
    build: open,
    ..Entry::BLANK
};

fn open(request: Request<'_>) -> Result<TestBody> {
    let path = request.spec.value("file");
    let automaton = match path {
        Some(path) => file::read(path).map_err(|error| error.about(path))?,
        None => file::parse(DEFAULT)?,
    };
    let (dropped, delta, word) = (request.dropped()?, request.delta()?, automaton.word);
    let letters = request.items(word, 0)?;
    let scale =
        even_digits(request.source, automaton.digits.into(), dropped, request.all_outputs(letters * word)?)?;
    let chain = Chain::of(&automaton)?;
    let null = chain.null(&automaton, letters, delta)?;
    let mut params = vec![("n", json!(letters)), ("delta", json!(delta)), ("r", json!(dropped))];
    params.extend(path.map(|path| ("file", json!(path))));
    let design = request.design(params, letters * word, null)?;
    Ok(Ordered::of(Markov { scale, automaton, chain, delta }, design))
}

struct Markov {
    scale: Scale,
    automaton: Automaton,
    chain: Chain,
    delta: f64,
}

impl Procedure for Markov {
    fn scale(&self) -> Scale {
        self.scale
    }

    fn unit(&self) -> u64 {
        self.automaton.word
    }

    fn memory(&self) -> u64 {
        8 * self.automaton.next.len() as u64
    }

    fn observe(&self, reader: &mut Reader<'_>, detailed: bool) -> Result<Finding, Halt> {
        let automaton = &self.automaton;
        // A state is known by where its row starts, which saves a multiplication in each step.
        let next: Vec<u32> = automaton.next.iter().map(|&state| state * automaton.letters).collect();
        let (mut row, mut visits) = (automaton.start * automaton.letters, vec![0_u64; next.len()]);
        let (mut letters, mut wrapped) = (Vec::new(), None);
        let mut feed = |letters: &[u32], weight: u64| {
            for letter in letters {
                row = next[(row + letter) as usize];
                visits[row as usize] += weight;
            }
        };
        while let Some(digits) = reader.next()? {
            letters.clear();
            letters.extend(digits.chunks_exact(automaton.word as usize).map(|word| automaton.letter(word)));
            let (first, rest) = letters.split_at(if wrapped.is_none() { automaton.wrap } else { 0 });
            wrapped.get_or_insert_with(|| first.to_vec());
            feed(first, 0);
            feed(rest, 1);
        }
        feed(&wrapped.unwrap_or_default(), 1);

        let mut counts = vec![0; automaton.group_names.len()];
        for (&group, visits) in automaton.groups.iter().zip(visits.iter().step_by(automaton.letters as usize))
        {
            counts[group] += visits;
        }
        let finding = Finding::of(self.chain.divergence(&counts, self.delta));
        let total = counts.iter().sum::<u64>() as f64;
        Ok(match detailed {
            true => finding
                .with("classes", &automaton.group_names)
                .with("counts", counts)
                .with("expected", Vec::from_iter(self.chain.stationary.iter().map(|chance| chance * total))),
            false => finding,
        })
    }
}
