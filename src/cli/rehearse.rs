//! `gputest rehearse`, a diagnostic: what the host does for a GPU, and what that costs it.

use clap::Args;

use super::args::any_u64;
use super::{Status, console, diagnostics};
use crate::empirical::work::HostShare;
use crate::error::Result;
use crate::gpu::Sent;
use crate::run::{BATTERIES, Battery, Expenses, Job, Rehearsal, rehearse_battery};

const GENERATORS: [&str; 4] = ["tt800", "mrg32k3a", "minstd", "philox4x32"];
/// Between them, every kernel of R/S and every way of counting cells. Each fills more than a batch of a large card.
const TESTS: [&str; 10] = [
    "rs",
    "rs:windows=gammel",
    "serial:d=64,t=2",
    "serial:d=512,t=2",
    "serial:n=2^28,d=64,t=2,reps=2",
    "serial:n=2^28,d=2048,t=2",
    "collision:n=2^28,d=2^16,t=2",
    "collision:n=2^28,d=2^23,t=2",
    "collision:n=2^27,d=2^23,t=3",
    "birthday_spacings:n=2^26,d=2^8,t=8",
];
/// Their states are large or their jumps costly. They get only the first test.
const COSTLY_GENERATORS: [&str; 3] = ["mt19937", "pcg64", "rcarry"];

#[derive(Args)]
pub(super) struct RehearseArgs {
    /// Runs this battery to its end, in place of the usual list of tests
    #[arg(long, requires = "generator")]
    battery: Option<String>,
    /// The battery's generator
    #[arg(long = "gen", requires = "battery")]
    generator: Option<String>,
    /// The battery's length
    #[arg(long, value_parser = any_u64, requires = "battery")]
    samples: Option<u64>,
    /// Runs the battery on the CPU path, for comparison
    #[arg(long, requires = "battery")]
    on_cpu: bool,
}

pub(super) fn rehearse(RehearseArgs { battery, generator, samples, on_cpu }: RehearseArgs) -> Result<Status> {
    match battery.zip(generator) {
        Some((battery, generator)) => {
            let job = Job::new(generator).battery(battery).keep_going(true);
            print_expenses(samples.into_iter().fold(job, Job::samples), on_cpu)
        }
        None => print_kernels(),
    }
    .map(|()| Status::NoFailure)
}

/// Prints a line for each step and one for the end: `spent`, the outputs so far, and the CPU seconds so far of
/// the host, of the device's stand-in and of the compiler.
fn print_expenses(mut job: Job, on_cpu: bool) -> Result<()> {
    job.settings = diagnostics()?;
    rehearse_battery(job, on_cpu)?.into_iter().try_for_each(
        |Expenses { outputs, host, stand_in, compiling }| {
            let [host, stand_in, compiling] = [host, stand_in, compiling].map(|time| time.as_secs_f64());
            console::print(&format!("spent {outputs} {host:.3} {stand_in:.3} {compiling:.3}\n"))
        },
    )
}

/// Prints lines of a kind, a generator and a test or battery. After `compiled` comes a kernel; after `widest`, a
/// kernel and its workgroups; after `host`, the picoseconds a sample for feeding and for checking.
fn print_kernels() -> Result<()> {
    let rehearsal = Rehearsal::new(&diagnostics()?)?;
    let print_sent = |job: &str, Sent { compiled, widest, .. }| {
        let compiled = compiled.iter().map(|kernel| format!("compiled {job} {kernel}\n"));
        let widest =
            widest.iter().map(|(kernel, workgroups)| format!("widest {job} {kernel} {workgroups}\n"));
        console::print(&compiled.chain(widest).collect::<String>())
    };
    let usual = GENERATORS.into_iter().flat_map(|generator| TESTS.map(|test| (generator, test)));
    for (generator, test) in usual.chain(COSTLY_GENERATORS.map(|generator| (generator, TESTS[0]))) {
        let (HostShare { feeding, checking }, job) =
            (rehearsal.time(generator, test)?, format!("{generator} {test}"));
        print_sent(&job, rehearsal.sent())?;
        console::print(&format!("host {job} {:.2} {:.2}\n", feeding * 1e12, checking * 1e12))?;
    }
    // A battery of consecutive tests has no steps to rehearse.
    BATTERIES.iter().filter(|(battery, _)| Battery::open_stepped(battery).is_ok()).try_for_each(
        |(battery, _)| {
            rehearsal.compile(GENERATORS[0], battery)?;
            print_sent(&format!("{} {battery}", GENERATORS[0]), rehearsal.sent())
        },
    )
}
