//! Theoretical tests: exact answers about a whole period.

pub(crate) mod discrepancy;
pub(crate) mod equidistribution;
mod lattice;
mod lcg;
pub(crate) mod magnitude;
pub(crate) mod period;
mod recurrence;
pub(crate) mod spectral;
mod subject;

pub(crate) use lattice::{Basis, HIGHEST_DIMENSION, Vector};
pub(crate) use recurrence::Recurrence;
pub(crate) use subject::Target;
