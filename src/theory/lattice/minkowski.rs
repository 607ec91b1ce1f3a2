//! Minkowski's reduction: each row in turn becomes the shortest that still extends to a basis.

use super::basis::Basis;
use super::shortest::Norm;
use crate::theory::watch::{Quiet, Stoppable, Watch};

impl Basis {
    /// The rows end in order of length.
    pub fn reduce_minkowski(&mut self, watch: &dyn Watch) -> Stoppable<()> {
        for place in 0..self.dimension() {
            watch.progress(place as u64, self.dimension() as u64);
            self.prepare_for_search(watch)?;
            let found = self.least_extension(place, Norm::Square, &Quiet(watch))?;
            self.insert(place, 0, &found.coordinates);
            self.frozen = place + 1;
        }
        Ok(())
    }
}
