//! What is analysed.
use super::lcg::Lcg;
use super::period::{Component, Congruential, Effort, Period};
use super::spectral::Projections;
use super::{Recurrence, Watch};
use crate::error::{Error, Result};

pub(crate) enum Subject {
    Given(Vec<Congruential>),
}

impl Subject {
    pub fn id(&self) -> Option<&str> {
        None
    }
    pub fn lattice(&self, _notes: &mut Vec<String>) -> Result<Recurrence> {
        let Self::Given(parts) = self;
        Recurrence::combined(&parts.iter().map(|part| part.recurrence.clone()).collect::<Vec<_>>())
    }
    pub fn locate(&self, projections: Projections, _notes: &mut Vec<String>) -> Projections {
        projections
    }
    pub fn lcg(&self, _lag: &num_bigint::BigUint, _notes: &mut Vec<String>) -> Result<Lcg> {
        let Self::Given(parts) = self;
        parts[0].lcg().map(|lcg| lcg.iterated(_lag)).ok_or_else(|| Error::usage("order"))
    }
    pub fn period(&self, effort: &Effort, watch: &dyn Watch, _notes: &mut Vec<String>) -> Result<Period> {
        let Self::Given(parts) = self;
        Period::of(parts.iter().cloned().map(Component::Congruential).collect(), &[], effort, watch)
    }
    pub fn equidistribution(
        &self,
        _watch: &dyn Watch,
        _notes: &mut Vec<String>,
    ) -> Result<super::watch::Stoppable<super::equidistribution::Equidistribution>> {
        Err(Error::usage("x"))
    }
}
