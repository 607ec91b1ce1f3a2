//! Points in the unit cube or on the unit torus.

pub(super) struct Points {
    /// Point after point.
    pub coordinates: Vec<f64>,
    pub dimension: usize,
    pub is_torus: bool,
}

impl Points {
    pub fn len(&self) -> usize {
        self.coordinates.len() / self.dimension
    }

    #[inline]
    pub fn get(&self, index: usize) -> &[f64] {
        &self.coordinates[index * self.dimension..][..self.dimension]
    }

    /// The distance along one axis.
    #[inline]
    pub fn gap(&self, a: f64, b: f64) -> f64 {
        let (direct, round) = ((a - b).abs(), if self.is_torus { 1.0 } else { 2.0 });
        if direct < round - direct { direct } else { round - direct }
    }

    /// The square of the distance.
    #[inline]
    pub fn square(&self, a: &[f64], b: &[f64]) -> f64 {
        a.iter().zip(b).map(|(&a, &b)| self.gap(a, b).powi(2)).sum()
    }

    /// The same points in another order.
    pub fn arranged(&self, order: &[u32]) -> Self {
        let mut coordinates = Vec::with_capacity(self.coordinates.len());
        for (at, &index) in order.iter().enumerate() {
            let later = order.get(at + 32).map_or(0, |&later| later as usize);
            prefetch_index::prefetch_index(&self.coordinates, later * self.dimension);
            coordinates.extend_from_slice(self.get(index as usize));
        }
        Self { coordinates, ..*self }
    }
}
