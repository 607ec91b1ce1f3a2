//! A bulk tester of random number generators, on the GPU or the CPU.
//!
//! A [`Job`] names a generator and tests as the command line does, and returns a [`Report`].
//!
//! ```
//! use gputest::{Backend, Job, Verdict};
//!
//! let report = Job::new("tt800").test("rs").samples(1 << 22).backend(Backend::Cpu).run()?;
//! assert_eq!(report.verdict, Verdict::Pass);
//! println!("{report}");
//! # Ok::<(), gputest::Error>(())
//! ```
//!
//! An [`Input`] brings your own generator: a closure, or anything that implements `rand_core::Rng`.
//!
//! ```
//! use gputest::{Backend, Input, Job, Verdict};
//! use rand::{SeedableRng, rngs::ChaCha8Rng};
//!
//! let input = Input::rng64(ChaCha8Rng::seed_from_u64(1));
//! let report = Job::input(input).test("collision").samples(1 << 20).backend(Backend::Cpu).run()?;
//! assert_eq!(report.verdict, Verdict::Pass);
//! # Ok::<(), gputest::Error>(())
//! ```

// A module imports only from those above it.
mod error;

mod progress;

mod spec;

mod math;

mod dist;

mod gpu;

mod source;

mod theory;

mod empirical;

mod run;

mod report;

mod cli;

pub use cli::command_line;
pub use empirical::work::Verify;
pub use empirical::{Details, Figures, NullLaw, PValues, Part, TestResult, Verdict, WindowResult, Withheld};
pub use error::{Error, ErrorKind};
pub use gpu::AdapterInfo;
pub use run::{
    Alarm, Backend, BackendInfo, BatteryEnd, BatteryInfo, Job, Observer, OtherReading, PlainFigures, Report,
    SkipReason, SkippedTest, SourceInfo, Step, StepKind, TestU01Statistic,
};
pub use source::{Input, Sample, Words};
