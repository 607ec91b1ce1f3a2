//! The walk over short vectors in integers alone: slow, but at home with any basis.

use num_bigint::{BigInt, BigUint};
use num_integer::Integer;
use num_traits::{One, Signed, Zero};

use super::basis::Basis;
use super::vector::Vector;
use crate::progress::{Stoppable, Watch};

struct Walk<'a> {
    /// `minors[i]` is the Gram determinant of the first i rows.
    minors: Vec<BigInt>,
    /// `lambda[j][i]` is the Gram-Schmidt coefficient mu(j, i) times `minors[i + 1]`.
    lambda: Vec<Vec<BigInt>>,
    point: Vec<BigInt>,
    greatest_square: BigInt,
    coprime_from: usize,
    watch: &'a dyn Watch,
    visit: &'a mut dyn FnMut(&[BigInt]) -> BigUint,
}

/// As `Form::walk`, for the true squared length.
pub(super) fn walk(
    basis: &Basis,
    greatest_square: BigUint,
    coprime_from: usize,
    watch: &dyn Watch,
    visit: &mut dyn FnMut(&[BigInt]) -> BigUint,
) -> Stoppable<()> {
    let rows: Vec<Vec<BigInt>> = basis.vectors().map(Vector::entries).collect();
    let (mut minors, mut lambda) = (vec![BigInt::one()], Vec::<Vec<BigInt>>::new());
    for (j, row) in rows.iter().enumerate() {
        lambda.push(Vec::new());
        for (i, other) in rows[..=j].iter().enumerate() {
            watch.check()?;
            let product = row.iter().zip(other).map(|(x, y)| x * y).sum();
            let value = (0..i).fold(product, |sum: BigInt, l| {
                (sum * &minors[l + 1] - &lambda[j][l] * &lambda[i][l]) / &minors[l]
            });
            if i < j { lambda[j].push(value) } else { minors.push(value) }
        }
    }
    let point = vec![BigInt::ZERO; rows.len()];
    Walk { minors, lambda, point, greatest_square: greatest_square.into(), coprime_from, watch, visit }
        .choose(rows.len() - 1, &BigInt::ZERO)
}

impl Walk<'_> {
    /// `above` is what the higher coordinates add to the squared length, times `minors[i + 1]`.
    fn choose(&mut self, i: usize, above: &BigInt) -> Stoppable<()> {
        let unit = self.minors[i + 1].clone();
        let shift: BigInt = (i + 1..self.point.len()).map(|j| &self.point[j] * &self.lambda[j][i]).sum();
        let nearest = (&unit - &shift * 2_u32).div_floor(&(&unit * 2_u32));
        let (mut down, mut up) = (&nearest - 1_u32, nearest);
        loop {
            self.watch.check()?;
            let (below, beyond) = (&down * &unit + &shift, &up * &unit + &shift);
            let offset = if above.is_zero() || beyond.abs() <= below.abs() {
                self.point[i] = up.clone();
                up += 1;
                beyond
            } else {
                self.point[i] = down.clone();
                down -= 1;
                below
            };
            let length = (above * &self.minors[i] + &offset * &offset) / &unit;
            if length > &self.greatest_square * &self.minors[i] {
                return Ok(());
            }
            if i == self.coprime_from
                && !self.point[i..].iter().fold(BigInt::ZERO, |gcd, x| gcd.gcd(x)).is_one()
            {
                continue;
            }
            match i {
                0 => self.greatest_square = (self.visit)(&self.point).into(),
                _ => self.choose(i - 1, &length)?,
            }
        }
    }
}
