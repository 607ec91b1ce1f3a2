//! `gputest reproduce`.

use clap::{Args, Parser};
use serde_json::{Value, json};

use super::args::{Cli, Command, OutputArgs};
use super::computing::ComputingFlags;
use super::console::Console;
use super::{Status, theory};
use crate::error::{Error, Result};
use crate::report::{Align, Page, PaperText, Table};
use crate::run;
use crate::run::paper::{Paper, Reproduction};
use crate::source::Stream;

const AFTER_HELP: &str = "\
Examples:
  gputest reproduce --list
  gputest reproduce jain2006
  gputest reproduce lsw2002 pairs inversive
  gputest reproduce lecuyer1992 table3 --full --report table3.html

Exit status: 0 when the experiments have run, whatever they found; 3 after an interruption.";

#[derive(Args)]
#[command(after_help = AFTER_HELP)]
pub(super) struct ReproduceArgs {
    /// lecuyer1992, gammel1997, wegenkittl1999, lsw2002 or jain2006
    #[arg(required_unless_present = "list")]
    paper: Option<String>,
    /// The experiments to run [default: all]
    #[arg(value_name = "EXPERIMENT")]
    experiments: Vec<String>,
    /// Runs them at full size, which takes minutes
    #[arg(long)]
    full: bool,
    /// Describes the experiments, and runs none
    #[arg(long, conflicts_with_all = ["experiments", "full", "reports"])]
    list: bool,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    computing: ComputingFlags,
}

pub(super) fn reproduce(args: ReproduceArgs) -> Result<Status> {
    let ReproduceArgs { paper, experiments, full, list, output, computing } = args;
    output.check(std::iter::empty())?;
    let papers = paper.map_or_else(Paper::all, |name| Ok(vec![Paper::open(&name)?]))?;
    if list {
        return output.deliver(&listing(&papers, output.json)).map(|()| Status::NoFailure);
    }
    let settings = &computing.into_settings()?;
    let reproduction = Reproduction { paper: &papers[0], experiments: &experiments, full, analyse: &analyse };
    let report = &run::reproduce(&reproduction, settings, &Console::catching_interrupts())?;
    output.present(
        |colour| PaperText { report, colour }.to_string(),
        || report.to_json(),
        || Page::of_paper(report),
    )?;
    Ok(if report.interrupted { Status::NoVerdict } else { Status::NoFailure })
}

/// The JSON of a theoretical test, or the outputs of a short `dump`.
fn analyse(command: &str) -> Result<Value> {
    let cli = Cli::try_parse_from(["gputest"].into_iter().chain(command.split_whitespace()));
    match cli.map_err(|error| Error::usage(error.to_string()))?.command {
        Some(Command::Theory(command)) => Ok(theory::answer(command, &())?.document()),
        Some(Command::Dump(args)) => {
            let source = args.source.into_subject(Vec::new()).open(None)?;
            let outputs = Stream::new(&source, 0).take(args.count.unwrap_or(1) as usize);
            Ok(json!({ "outputs": outputs.map(|z| source.output.native(z).to_string()).collect::<Value>() }))
        }
        _ => Err(Error::usage(format!("'{command}' is no theoretical test"))),
    }
}

fn listing(papers: &[Paper], as_json: bool) -> String {
    let all =
        papers.iter().flat_map(|paper| paper.experiments.iter().map(move |experiment| (paper, experiment)));
    if as_json {
        let entries = all.map(|(paper, experiment)| {
            json!({
                "paper": paper.id,
                "citation": paper.citation,
                "id": experiment.id,
                "title": experiment.title,
                "scaled_down": experiment.can_be_scaled(),
            })
        });
        return format!("{:#}\n", entries.collect::<Value>());
    }
    let mut table = Table::new(Align::Left, &["paper", "experiment", "without --full", "what it is"]);
    for (paper, experiment) in all {
        let size = if experiment.can_be_scaled() { "scaled down" } else { "the same" };
        table.row([paper.id, &experiment.id, size, &experiment.title].map(str::to_owned));
    }
    table.to_string()
}
