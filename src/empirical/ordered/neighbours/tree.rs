//! Nearest neighbours by a k-d tree, which copes with points however they lie.

use std::ops::Range;

use super::Points;
use crate::empirical::Halt;
use crate::progress::Watch;

const LEAF: usize = 12;
/// Searches between looks at whether to stop.
const SEARCHES_AT_ONCE: usize = 1 << 12;

/// The root is node 1. A node's points are halved between the nodes at twice its number and the next.
pub(super) struct Tree {
    points: Points,
    /// For each node and axis: the middle of its points' extent, and half its width.
    boxes: Vec<[f64; 2]>,
}

fn halves(range: &Range<usize>) -> [Range<usize>; 2] {
    let middle = range.start + range.len() / 2;
    [range.start..middle, middle..range.end]
}

impl Tree {
    pub fn new(points: &Points) -> Self {
        let nodes = 2 * points.len().div_ceil(LEAF).next_power_of_two();
        let mut boxes = vec![[0.0; 2]; nodes * points.dimension];
        let mut keyed: Vec<(f64, u32)> = (0..points.len() as u32).map(|index| (0.0, index)).collect();
        Self::split(points, &mut boxes, 1, &mut keyed);
        let order: Vec<u32> = keyed.into_iter().map(|(_, index)| index).collect();
        Self { points: points.arranged(&order), boxes }
    }

    fn split(points: &Points, boxes: &mut [[f64; 2]], node: usize, keyed: &mut [(f64, u32)]) {
        let own = &mut boxes[node * points.dimension..][..points.dimension];
        own.fill([1.0, 0.0]);
        for &(_, index) in keyed.iter() {
            for ([low, high], &x) in own.iter_mut().zip(points.get(index as usize)) {
                (*low, *high) = (if x < *low { x } else { *low }, if x > *high { x } else { *high });
            }
        }
        // A little wider than it is, so that rounding never hides a point.
        own.iter_mut()
            .for_each(|side| *side = [(side[0] + side[1]) / 2.0, (side[1] - side[0]) / 2.0 + 1e-15]);
        if keyed.len() > LEAF {
            let widest = (0..own.len()).max_by(|&a, &b| own[a][1].total_cmp(&own[b][1])).unwrap_or(0);
            keyed.iter_mut().for_each(|(key, index)| *key = points.get(*index as usize)[widest]);
            let middle = keyed.len() / 2;
            keyed.select_nth_unstable_by_key(middle, |(key, _)| key.to_bits());
            let (lower, upper) = keyed.split_at_mut(middle);
            Self::split(points, boxes, 2 * node, lower);
            Self::split(points, boxes, 2 * node + 1, upper);
        }
    }

    fn square_to_box(&self, point: &[f64], node: usize) -> f64 {
        let sides = point.iter().zip(&self.boxes[node * point.len()..]);
        let beyond = sides.map(|(&x, &[middle, half])| self.points.gap(x, middle) - half);
        beyond.map(|gap| if gap > 0.0 { gap * gap } else { 0.0 }).sum()
    }

    /// Lowers `least` to the square of the distance from point `index` to any other of the node.
    fn search(&self, index: usize, node: usize, range: Range<usize>, least: &mut f64) {
        let point = self.points.get(index);
        if range.len() <= LEAF {
            for other in range.filter(|&other| other != index) {
                *least = least.min(self.points.square(point, self.points.get(other)));
            }
            return;
        }
        let halves = halves(&range);
        let square = |half: usize| match halves[half].contains(&index) {
            true => 0.0,
            false => self.square_to_box(point, 2 * node + half),
        };
        let squares = [square(0), square(1)];
        let nearer = usize::from(squares[1] < squares[0]);
        for half in [nearer, 1 - nearer] {
            if squares[half] < *least {
                self.search(index, 2 * node + half, halves[half].clone(), least);
            }
        }
    }

    /// The square of the distance from point `index` to its nearest neighbour, or `bound` if that is less.
    fn nearest(&self, index: usize, mut bound: f64, watch: &dyn Watch) -> Result<f64, Halt> {
        if index.is_multiple_of(SEARCHES_AT_ONCE) {
            watch.check()?;
        }
        self.search(index, 1, 0..self.points.len(), &mut bound);
        Ok(bound)
    }

    /// The square of the least distance.
    pub fn least_square(&self, watch: &dyn Watch) -> Result<f64, Halt> {
        (0..self.points.len()).try_fold(f64::INFINITY, |least, index| self.nearest(index, least, watch))
    }

    /// The squares of the distances to the nearest neighbours, in no particular order.
    pub fn nearest_squares(&self, watch: &dyn Watch) -> Result<Vec<f64>, Halt> {
        (0..self.points.len()).map(|index| self.nearest(index, f64::INFINITY, watch)).collect()
    }
}
