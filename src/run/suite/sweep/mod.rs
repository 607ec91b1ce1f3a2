//! Systematic testing: a test for every cell of a grid of sources, tests and parameters.

pub(in crate::run) mod axis;
pub(in crate::run) mod execute;
mod grid;
pub(in crate::run) mod record;
mod thresholds;

pub(crate) use axis::Axis;
pub(crate) use record::{Cell, Panel, Place, Row, SizeLaw, State, SweepReport};
