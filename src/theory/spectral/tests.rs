use num_traits::ToPrimitive;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use super::*;

struct Case {
    modulus: i64,
    multipliers: Vec<i64>,
    indices: Vec<usize>,
}

impl Case {
    /// Moduli that are not prime, and multipliers that are not units, are meant.
    fn random(rng: &mut ChaCha8Rng, order: usize, greatest_modulus: i64, dimension: usize) -> Self {
        let modulus = rng.random_range(2..=greatest_modulus);
        let multipliers = (0..order).map(|lag| rng.random_range(i64::from(lag == 0)..modulus)).collect();
        let widest_gap = if rng.random() { 1 } else { 9 };
        let mut index = 0;
        let mut next = |_| {
            index += rng.random_range(1..=widest_gap);
            index - 1
        };
        Self { modulus, multipliers, indices: (0..dimension).map(&mut next).collect() }
    }

    fn figures(&self) -> Figures {
        let multipliers: Vec<BigUint> = self.multipliers.iter().map(|&a| (a as u64).into()).collect();
        let recurrence = Recurrence::new((self.modulus as u64).into(), &multipliers).unwrap();
        let indices = self.indices.iter().map(|&index| index.into()).collect();
        let projections = Projections::new(Some(vec![self.indices.len()]), Some(indices), 1).unwrap();
        Spectral::run(recurrence, projections, true, &()).unwrap().results.remove(0)
    }

    /// The point, times m, that stepping from this state gives.
    fn point(&self, mut values: Vec<i64>) -> Vec<i64> {
        while values.len() <= self.indices[self.indices.len() - 1] {
            values.push(
                values.iter().rev().zip(&self.multipliers).map(|(x, a)| x * a).sum::<i64>() % self.modulus,
            );
        }
        self.indices.iter().map(|&index| values[index]).collect()
    }

    fn unit_points(&self) -> Vec<Vec<i64>> {
        let order = self.multipliers.len();
        (0..order).map(|word| self.point((0..order).map(|l| i64::from(l == word)).collect())).collect()
    }
}

fn dot(left: &[i64], right: &[i64]) -> i64 {
    left.iter().zip(right).map(|(x, y)| x * y).sum()
}

/// Every vector but 0 with entries from -`reach` to `reach`.
fn cube(dimension: usize, reach: i64) -> impl Iterator<Item = Vec<i64>> {
    let side = 2 * reach + 1;
    let vector = move |code: i64| (0..dimension as u32).map(|i| code / side.pow(i) % side - reach).collect();
    (0..side.pow(dimension as u32)).map(vector).filter(|vector: &Vec<i64>| vector.iter().any(|&x| x != 0))
}

#[test]
fn brute_force_agrees_on_random_small_moduli() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let shapes =
        [(1, 5000, 2), (1, 1000, 3), (1, 300, 4), (1, 100, 5), (2, 40, 2), (2, 30, 3), (2, 15, 4), (3, 8, 4)];
    for (order, greatest_modulus, dimension) in shapes.into_iter().cycle().take(600) {
        let case = Case::random(&mut rng, order, greatest_modulus, dimension);
        let (figures, points) = (case.figures(), case.unit_points());
        let is_dual = |h: &Vec<i64>| points.iter().all(|point| dot(h, point) % case.modulus == 0);
        let shortest: Vec<i64> = figures.shortest.iter().map(|entry| entry.to_i64().unwrap()).collect();
        let (nu2, planes) = (figures.nu2.to_i64(), figures.hyperplanes.unwrap().to_i64().unwrap());
        let name = format!("{} {:?} {:?}", case.modulus, case.multipliers, case.indices);
        assert!(is_dual(&shortest) && Some(dot(&shortest, &shortest)) == nu2, "{name}");

        // A better vector, in either norm, would lie in this cube.
        let duals: Vec<Vec<i64>> =
            cube(dimension, shortest.iter().map(|x| x.abs()).sum()).filter(is_dual).collect();
        assert_eq!(duals.iter().map(|h| dot(h, h)).min(), nu2, "{name}");
        assert_eq!(duals.iter().map(|h| h.iter().map(|x| x.abs()).sum()).min(), Some(planes + 1), "{name}");
        assert!(planes < figures.marsaglia_bound.to_i64().unwrap() && figures.log10_merit < 1e-12, "{name}");
    }
}

/// Up to dimension 3, the lengths in a Minkowski basis are the successive minima.
#[test]
fn beyer_lengths_are_the_successive_minima_in_three_dimensions() {
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    for (order, greatest_modulus) in [(1, 150), (2, 14)].into_iter().cycle().take(200) {
        let case = Case::random(&mut rng, order, greatest_modulus, 3);
        let m = case.modulus;
        let mut vectors = Vec::new();
        for code in 0..m.pow(order as u32) {
            let point = case.point(vec![code % m, code / m][..order].to_vec());
            let moves = cube(3, 1).chain([vec![0; 3]]);
            vectors.extend(moves.map(|by| [0, 1, 2].map(|i| point[i] + m * by[i])).filter(|v| *v != [0; 3]));
        }
        vectors.sort_by_key(|v| dot(v, v));
        let first = vectors[0];
        let cross = |v: &[i64; 3]| [(1, 2), (2, 0), (0, 1)].map(|(i, j)| first[i] * v[j] - first[j] * v[i]);
        let normal = vectors.iter().map(cross).find(|normal| *normal != [0; 3]).unwrap();
        let last = vectors.iter().find(|v| dot(*v, &normal) != 0).unwrap();

        let beyer = case.figures().beyer.unwrap();
        let found = [beyer.least_square, beyer.greatest_square].map(|square| square.to_i64().unwrap());
        assert_eq!(
            found,
            [dot(&first, &first), dot(last, last)],
            "{m} {:?} {:?}",
            case.multipliers,
            case.indices
        );
    }
}

#[test]
fn a_search_keeps_the_best_of_a_full_ranking() {
    let (modulus, projections) = (BigUint::from(1021_u32), Projections::new(None, None, 1).unwrap());
    let merit = |a: u32| {
        let recurrence = Recurrence::new(modulus.clone(), &[a.into()]).unwrap();
        Spectral::run(recurrence, projections.clone(), false, &()).unwrap().worst_merit().unwrap().1
    };
    let mut expected: Vec<(BigUint, f64)> = (1..1021).map(|a| (a.into(), merit(a))).collect();
    expected.sort_by(|a, b| b.1.total_cmp(&a.1));
    // Multipliers tie in fours, so most of these cut through a tie.
    for top in [1, 2, 7, 30, 1020] {
        let candidates = Candidates::Consecutive { first: 1_u32.into(), count: 1020 };
        let search = Search {
            modulus: modulus.clone(),
            candidates,
            projections: projections.clone(),
            top,
            full_period: None,
        };
        let found: Vec<_> =
            search.run(&()).best.into_iter().map(|r| (r.multipliers[0].clone(), r.log10_merit)).collect();
        assert_eq!(found, expected[..top]);
    }
}

#[test]
fn combining_keeps_each_component() {
    let part = |m: u32, a: &[u32]| {
        Recurrence::new(m.into(), &a.iter().map(|&a| a.into()).collect::<Vec<_>>()).unwrap()
    };
    let whole = Recurrence::combined(&[part(31, &[3, 7]), part(16, &[5])]).unwrap();
    assert_eq!([31_u32, 16].map(|m| whole.modulo(&m.into())), [part(31, &[3, 7]), part(16, &[5, 0])]);
    assert!(Recurrence::combined(&[part(6, &[5]), part(16, &[5])]).is_err());
}
