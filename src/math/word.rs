//! Wrapping operations that read the same on one word and on a vector of words, so that a generator
//! made of them is written once.

use std::ops::{BitAnd, BitOr, BitXor, Shl, Shr};

use fearless_simd::prelude::*;
use fearless_simd::{u32x16, u64x8};

use super::limbs;
use super::simd::{MOST_LANES, interleave_rows};

pub(crate) trait Word:
    Copy
    + BitXor<Output = Self>
    + BitAnd<Output = Self>
    + BitOr<Output = Self>
    + Shl<u32, Output = Self>
    + Shr<u32, Output = Self>
{
    const WIDTH: u32;

    /// `value`, cut to this type's width, in every lane.
    fn like(self, value: u64) -> Self;
    fn plus(self, other: Self) -> Self;
    fn times(self, other: Self) -> Self;

    /// To the left, by 1 to `WIDTH - 1` bits.
    #[inline(always)]
    fn rotated(self, bits: u32) -> Self {
        self << bits | self >> (Self::WIDTH - bits)
    }
}

/// A word that is not a vector.
pub(crate) trait Scalar: Word + Default + Into<u128> + Send + Sync + 'static {
    const LIMBS: usize = Self::WIDTH as usize / 32;
    /// 512 bits of them.
    type Vector<S: Simd>: Vector<S>;

    /// Word number `index` of a list of limbs.
    #[inline(always)]
    fn nth(limbs: &[u32], index: usize) -> Self {
        Self::default().like(limbs::read(&limbs[index * Self::LIMBS..][..Self::LIMBS]) as u64)
    }

    #[inline(always)]
    fn value(self) -> u64 {
        self.into() as u64
    }
}

pub(crate) trait Vector<S: Simd>: Word {
    const LANES: usize;

    fn of_lanes(simd: S, lane: impl FnMut(usize) -> u64) -> Self;
    fn lane(self, index: usize) -> u64;

    /// Takes lane 0 of each of the first `count` rows, then lane 1, and so on, and stores that as
    /// `count` vectors of 16 limbs, `stride` limbs apart.
    fn store_interleaved(rows: [Self; MOST_LANES], count: usize, to: &mut [u32], stride: usize);
}

macro_rules! implement {
    ($scalar:ty, $vector:ident) => {
        impl Word for $scalar {
            const WIDTH: u32 = <$scalar>::BITS;

            #[inline(always)]
            fn like(self, value: u64) -> Self {
                value as $scalar
            }

            #[inline(always)]
            fn plus(self, other: Self) -> Self {
                self.wrapping_add(other)
            }

            #[inline(always)]
            fn times(self, other: Self) -> Self {
                self.wrapping_mul(other)
            }
        }

        impl Scalar for $scalar {
            type Vector<S: Simd> = $vector<S>;
        }

        impl<S: Simd> Word for $vector<S> {
            const WIDTH: u32 = <$scalar>::BITS;

            #[inline(always)]
            fn like(self, value: u64) -> Self {
                Self::splat(self.token(), value as $scalar)
            }

            #[inline(always)]
            fn plus(self, other: Self) -> Self {
                self + other
            }

            #[inline(always)]
            fn times(self, other: Self) -> Self {
                self * other
            }
        }

        impl<S: Simd> Vector<S> for $vector<S> {
            const LANES: usize = 512 / <$scalar>::BITS as usize;

            #[inline(always)]
            fn of_lanes(simd: S, mut lane: impl FnMut(usize) -> u64) -> Self {
                Self::from_fn(simd, |index| lane(index) as $scalar)
            }

            #[inline(always)]
            fn lane(self, index: usize) -> u64 {
                self[index].value()
            }

            #[inline(always)]
            fn store_interleaved(rows: [Self; MOST_LANES], count: usize, to: &mut [u32], stride: usize) {
                for (i, row) in interleave_rows(rows, count)[..count].iter().enumerate() {
                    row.bitcast::<u32x16<S>>().store_slice(&mut to[i * stride..][..16]);
                }
            }
        }
    };
}

implement!(u32, u32x16);
implement!(u64, u64x8);
