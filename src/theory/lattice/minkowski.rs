//! Minkowski's reduction: each row in turn becomes the shortest that still extends to a basis.

use super::basis::Basis;
use super::shortest::Norm;
use crate::progress::{Stoppable, Subtask, Watch};

impl Basis {
    /// The rows end in order of length.
    pub fn reduce_minkowski(&mut self, watch: &dyn Watch) -> Stoppable<()> {
        watch.expect(self.dimension() as u64);
        for place in 0..self.dimension() {
            self.prepare_for_search(watch)?;
            let found = self.least_extension(place, Norm::Square, &Subtask::quiet(watch))?;
            self.insert(place, 0, &found.coordinates);
            self.frozen = place + 1;
            watch.advance(1);
        }
        Ok(())
    }
}
