use num_bigint::{BigInt, BigUint};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use super::lower_form::LowerForm;
use super::walk::Reach;
use super::*;

/// A first column of `bits` bits, and a small diagonal.
fn random_basis(rng: &mut ChaCha8Rng, dimension: usize, bits: u64) -> Basis {
    let mut draw = |bits: u64| {
        let words = (0..bits.div_ceil(32)).map(|_| rng.random()).collect();
        BigInt::from(BigUint::new(words) >> (bits.next_multiple_of(32) - bits)) + 1
    };
    let mut row = |i: usize| {
        let mut entries = vec![BigInt::ZERO; dimension];
        entries[i] = draw(3);
        entries[0] = draw(bits);
        Vector::new(entries)
    };
    Basis::new((0..dimension).map(&mut row))
}

/// The least square by the walk in integers.
fn least_exactly(basis: &Basis, kept: usize) -> BigUint {
    let mut least = basis.rows[kept].exact.square();
    exact_walk::walk(basis, least.clone(), kept, &(), &mut |point| {
        least = basis.combination(0, point).square();
        least.clone()
    })
    .unwrap();
    least
}

#[test]
fn floating_point_keeps_the_vectors_that_lie_exactly_on_the_bound() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for _ in 0..300 {
        let (dimension, bits) = (rng.random_range(2..=12), [40, 200, 900, 2000][rng.random_range(0..4)]);
        let mut basis = random_basis(&mut rng, dimension, bits);
        basis.reduce(&()).unwrap();
        let wanted: Vec<i64> = (0..dimension).map(|i| i64::from(i == 0 || i + 1 == dimension)).collect();
        let square = basis.combination(0, &wanted.iter().map(|&x| x.into()).collect::<Vec<_>>()).square();

        let lower = LowerForm::new(&basis, &square).unwrap();
        let reach = Reach { bound: lower.bound(&square), floor: 0, coprime_from: 0 };
        let (mut rounded, mut exact) = (Vec::<Vec<BigInt>>::new(), Vec::new());
        let mut keep = |point: &[f64], _| {
            rounded.push(point.iter().map(|&x| (x as i64).into()).collect());
            reach.bound
        };
        lower.form.walk(&lower.form.root(), reach, &(), &mut keep).unwrap();
        exact_walk::walk(&basis, square.clone(), 0, &(), &mut |point| {
            exact.push(point.to_vec());
            square.clone()
        })
        .unwrap();
        assert!(exact.contains(&wanted.into_iter().map(BigInt::from).collect()));
        assert!(exact.iter().all(|point| rounded.contains(point)), "{dimension} {bits}");
    }
}

#[test]
fn a_lead_of_one_unit_in_a_thousand_bits_is_found() {
    // The rows have squares 2 x^2 + 4 x + 4 and more; their difference, 2 x^2 + 4 x + 3.
    let x = BigInt::from(1) << 500_u32;
    let rows =
        [[&x + 2, x.clone(), 0.into()], [1.into(), &x * 2 + 1, 1.into()], [0.into(), 0.into(), &x * 9]];
    let basis = Basis::new(rows.map(|row: [BigInt; 3]| Vector::new(row.to_vec())));
    let (square, entries) = basis.shortest(Norm::Square, &()).unwrap();
    assert_eq!(BigInt::from(square), &x * &x * 2 + &x * 4 + 3);
    assert_eq!(entries, [&x + 1, -&x - 1, BigInt::from(-1)]);
}

#[test]
fn a_basis_too_skew_for_doubles_still_gives_the_shortest_vector() {
    let x = BigInt::from(1) << 80_u32;
    let skew =
        Basis::new([[3.into(), 0.into()], [x, 1.into()]].map(|row: [BigInt; 2]| Vector::new(row.to_vec())));
    assert!(LowerForm::new(&skew, &8_u32.into()).is_none());
    // 2^80 is 1 modulo 3.
    assert_eq!(skew.shortest(Norm::Square, &()).unwrap(), (2_u32.into(), vec![1.into(), 1.into()]));
}

#[test]
fn each_row_of_a_minkowski_basis_is_the_least_that_extends_those_before() {
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    for _ in 0..60 {
        let (dimension, bits) = (rng.random_range(2..=12), rng.random_range(8..300));
        let mut basis = random_basis(&mut rng, dimension, bits);
        basis.reduce_minkowski(&()).unwrap();
        for kept in 0..dimension {
            assert_eq!(basis.rows[kept].exact.square(), least_exactly(&basis, kept), "{dimension} {bits}");
        }
    }
}
