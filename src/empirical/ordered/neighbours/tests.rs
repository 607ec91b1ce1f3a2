//! The searches against all pairs, and the cube's formula against a simulation.

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use super::*;

fn by_all_pairs(points: &Points) -> Vec<f64> {
    let nearest = |a: usize| {
        let others = (0..points.len()).filter(|&b| b != a);
        others.map(|b| points.square(points.get(a), points.get(b))).fold(f64::INFINITY, f64::min)
    };
    let mut squares: Vec<f64> = (0..points.len()).map(nearest).collect();
    squares.sort_by(f64::total_cmp);
    squares
}

#[test]
fn the_tree_and_the_grid_agree_with_all_pairs() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    // Uniform; hugging the faces; on a coarse lattice; all in one place.
    let shapes: [fn(f64) -> f64; 4] =
        [|u| u, |u| (0.99 + 0.02 * u).fract(), |u| (u * 9.0).floor() / 9.0, |_| 0.25];
    let mut found_by_grid = 0;
    for case in 0..200 {
        let (dimension, count) = (rng.random_range(1..=9), rng.random_range(2..400));
        let shape = shapes[if case < 170 { 0 } else { case % 4 }];
        let coordinates = (0..count * dimension).map(|_| shape(rng.random())).collect();
        let points = Points { coordinates, dimension, is_torus: rng.random() };
        let expected = by_all_pairs(&points);

        let tree = Tree::new(&points);
        let mut squares = tree.nearest_squares(&()).unwrap();
        squares.sort_by(f64::total_cmp);
        assert_eq!(squares, expected, "case {case}");
        assert_eq!(tree.least_square(&()).unwrap(), expected[0], "case {case}");
        let radius = expected[0].sqrt() * rng.random_range(1.01..1.5) + 1e-9;
        if let Some(square) = grid::least_square(&points, radius, &()).unwrap() {
            assert_eq!(square, expected[0], "case {case}");
            found_by_grid += 1;
        }
    }
    assert!(found_by_grid > 130, "{found_by_grid}");
}

#[test]
fn the_chance_of_a_pair_in_the_cube_matches_a_simulation() {
    const PAIRS: usize = 200_000;
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    let values = Values::of(&Source::open("minstd", &Start::Default).unwrap(), 0, 53).unwrap();
    for (dimension, distance) in [(1, 0.3), (4, 0.5), (9, 0.9)] {
        let chance = NearestPair(Cloud { values, count: 2, dimension, is_torus: false }).chance(distance);
        let mut square =
            || (0..dimension).map(|_| (rng.random::<f64>() - rng.random::<f64>()).powi(2)).sum::<f64>();
        let found = (0..PAIRS).filter(|_| square() < distance * distance).count() as f64 / PAIRS as f64;
        assert!(
            (found - chance).abs() < 4.0 * (chance / PAIRS as f64).sqrt(),
            "t={dimension}: {chance}, {found}"
        );
    }
}
