//! The spectral test and the Beyer quotient.

mod compare;
mod merit;
mod relations;
mod search;

use num_bigint::{BigInt, BigUint};

pub(crate) use compare::{Comparison, Dominance};
pub(crate) use search::{Candidates, Ranking, Search};

use super::lattice::{Basis, HIGHEST_DIMENSION, Norm, Vector};
use super::magnitude::log10;
use super::recurrence::Recurrence;
use crate::error::{Error, Result};
use crate::progress::{Stoppable, Watch};
use merit::Ideal;
use relations::Relations;

const HIGHEST_BEYER_DIMENSION: usize = 40;
/// The search for the fewest hyperplanes covers a ball up to sqrt(t) times as wide as that for nu_t.
const HIGHEST_HYPERPLANE_DIMENSION: usize = 8;
const MOST_INDEX_BITS: u64 = 2048;
const DEFAULT_HIGHEST_DIMENSION: usize = 8;

/// Which outputs make a point, and the dimensions in which to look at the points.
#[derive(Clone)]
pub(crate) struct Projections {
    /// Increasing. Dimension t takes the first t.
    pub indices: Vec<BigUint>,
    /// Increasing, and not empty.
    pub dimensions: Vec<usize>,
}

impl Projections {
    /// Successive outputs unless `indices` are given. `order` guides the default dimensions.
    pub fn new(dimensions: Option<Vec<usize>>, indices: Option<Vec<BigUint>>, order: usize) -> Result<Self> {
        if let Some(indices) = &indices {
            if !(2..=HIGHEST_DIMENSION).contains(&indices.len()) || !indices.is_sorted_by(|a, b| a < b) {
                return Err(Error::usage(format!(
                    "give 2 to {HIGHEST_DIMENSION} indices, in increasing order"
                )));
            }
            if indices.iter().any(|index| index.bits() > MOST_INDEX_BITS) {
                return Err(Error::usage(format!(
                    "an index is past the limit; keep them below 2^{MOST_INDEX_BITS}"
                )));
            }
        }
        let dimensions = match (dimensions, &indices) {
            (Some(dimensions), _) => dimensions,
            (None, Some(indices)) => (2..=indices.len()).collect(),
            (None, None) if order >= HIGHEST_DIMENSION => (2..=DEFAULT_HIGHEST_DIMENSION).collect(),
            (None, None) => (order + 1..=DEFAULT_HIGHEST_DIMENSION.max(order + 1)).collect(),
        };
        let highest = dimensions[dimensions.len() - 1];
        let indices = indices.unwrap_or_else(|| (0..highest).map(BigUint::from).collect());
        if indices.len() < highest {
            return Err(Error::usage(format!(
                "dimension {highest} needs {highest} indices, but {} are given; add some, or lower --dims",
                indices.len()
            )));
        }
        Ok(Self { indices, dimensions })
    }

    pub fn highest(&self) -> usize {
        self.dimensions[self.dimensions.len() - 1]
    }

    pub fn is_lacunary(&self) -> bool {
        self.indices.iter().zip(0_u32..).any(|(index, place)| *index != place.into())
    }
}

/// The figures of one dimension.
pub(crate) struct Figures {
    pub dimension: usize,
    pub nu2: BigUint,
    pub shortest: Vec<BigInt>,
    /// Of S_t.
    pub log10_merit: f64,
    pub hyperplanes: Option<BigUint>,
    pub marsaglia_bound: BigUint,
    pub beyer: Option<Beyer>,
}

impl Figures {
    /// Of d_t.
    pub fn log10_distance(&self) -> f64 {
        -log10(&self.nu2) / 2.0
    }
}

/// A Minkowski-reduced basis of m times the lattice of points, and its extreme squared lengths.
pub(crate) struct Beyer {
    pub basis: Vec<Vec<BigInt>>,
    pub least_square: BigUint,
    pub greatest_square: BigUint,
}

impl Beyer {
    /// Of q_t.
    pub fn log10_quotient(&self) -> f64 {
        (log10(&self.least_square) - log10(&self.greatest_square)) / 2.0
    }
}

pub(crate) struct Spectral {
    pub recurrence: Recurrence,
    pub projections: Projections,
    /// One for each dimension, or fewer if the watch stopped the work.
    pub results: Vec<Figures>,
}

impl Spectral {
    pub fn run(
        recurrence: Recurrence,
        projections: Projections,
        beyer: bool,
        watch: &dyn Watch,
    ) -> Result<Self> {
        if beyer && projections.highest() > HIGHEST_BEYER_DIMENSION {
            return Err(Error::usage(format!(
                "the Beyer quotient's limit is dimension {HIGHEST_BEYER_DIMENSION}; lower --dims, or drop --beyer"
            )));
        }
        let mut lattices = Lattices::new(&recurrence, &projections.indices, beyer);
        let results = projections.dimensions.iter().map_while(|&t| lattices.figures(t, watch).ok()).collect();
        Ok(Self { recurrence, projections, results })
    }

    pub fn is_complete(&self) -> bool {
        self.results.len() == self.projections.dimensions.len()
    }

    /// The dimension of M_T, the least S_t, and its log10. None until every dimension is known.
    pub fn worst_merit(&self) -> Option<(usize, f64)> {
        self.least(|figures| Some(figures.log10_merit))
    }

    /// The same for Q_T, the least q_t.
    pub fn worst_beyer(&self) -> Option<(usize, f64)> {
        self.least(|figures| figures.beyer.as_ref().map(Beyer::log10_quotient))
    }

    fn least(&self, value: impl Fn(&Figures) -> Option<f64>) -> Option<(usize, f64)> {
        let values = self.results.iter().filter_map(|figures| Some((figures.dimension, value(figures)?)));
        values.min_by(|a, b| a.1.total_cmp(&b.1)).filter(|_| self.is_complete())
    }
}

/// A recurrence's lattices in growing dimension. Each starts from the reduced basis of the one before.
struct Lattices<'a> {
    recurrence: &'a Recurrence,
    relations: Relations<'a>,
    dual: Basis,
    primal: Option<Basis>,
}

impl<'a> Lattices<'a> {
    fn new(recurrence: &'a Recurrence, indices: &'a [BigUint], with_primal: bool) -> Self {
        let relations = Relations::new(recurrence, indices);
        Self { recurrence, relations, dual: Basis::default(), primal: with_primal.then(Basis::default) }
    }

    /// nu_t^2 and a vector of that squared length.
    fn shortest(&mut self, dimension: usize, watch: &dyn Watch) -> Stoppable<(BigUint, Vec<BigInt>)> {
        while self.dual.dimension() < dimension {
            watch.stage(format_args!("t = {}: reducing", self.dual.dimension() + 1));
            let relation = self.relations.next(watch)?;
            if let Some(primal) = &mut self.primal {
                *primal = relations::extend_primal(primal, &relation, &self.recurrence.modulus);
                primal.reduce(watch)?;
            }
            self.dual.extend(Vector::new(relation));
            self.dual.reduce(watch)?;
        }
        self.dual.prepare_for_search(watch)?;
        watch.stage(format_args!("t = {dimension}: shortest vector"));
        self.dual.shortest(Norm::Square, watch)
    }

    fn figures(&mut self, dimension: usize, watch: &dyn Watch) -> Stoppable<Figures> {
        watch.check()?;
        let (modulus, order) = (&self.recurrence.modulus, self.recurrence.order());
        let (nu2, shortest) = self.shortest(dimension, watch)?;
        let fewest = || self.dual.shortest(Norm::Sum, watch).map(|(sum, _)| sum - 1_u32);
        let hyperplanes = (dimension <= HIGHEST_HYPERPLANE_DIMENSION).then(fewest).transpose()?;
        let beyer = self.primal.as_mut().map(|primal| {
            watch.stage(format_args!("t = {dimension}: Minkowski basis"));
            primal.reduce_minkowski(watch)?;
            let squares: Vec<BigUint> = primal.vectors().map(Vector::square).collect();
            Ok(Beyer {
                basis: primal.vectors().map(Vector::entries).collect(),
                least_square: squares[0].clone(),
                greatest_square: squares[dimension - 1].clone(),
            })
        });
        Ok(Figures {
            dimension,
            log10_merit: Ideal::new(modulus, order, dimension).log10_merit(&nu2),
            nu2,
            shortest,
            hyperplanes,
            marsaglia_bound: merit::marsaglia_bound(modulus, order, dimension),
            beyer: beyer.transpose()?,
        })
    }
}

#[cfg(test)]
mod tests;
