//! What a source's outputs mean.

use ethnum::U256;

use crate::math::modular::Modulus;

/// An output z stands for u = z / range.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Output {
    pub range: Modulus,
    /// Some generators define a real u, and a native integer only by its leading bits. Their outputs
    /// carry this many bits more than the native integer.
    pub extra_bits: u32,
}

impl Output {
    /// 64 bits of a real u, whose native integer is floor(2^32 u).
    pub const REAL: Self = Self { range: Modulus::of_bits(64), extra_bits: 32 };

    pub const fn below(range: Modulus) -> Self {
        Self { range, extra_bits: 0 }
    }

    pub const fn of_bits(bits: u32) -> Self {
        Self::below(Modulus::of_bits(bits))
    }

    pub fn limbs(self) -> usize {
        self.range.limbs()
    }

    pub fn native(self, output: u128) -> u128 {
        output >> self.extra_bits
    }

    pub fn native_bits(self) -> f64 {
        self.range.log2() - f64::from(self.extra_bits)
    }

    /// floor(u * divisions), for up to 2^64 divisions.
    #[inline]
    pub fn digit(self, output: u128, divisions: u128) -> u64 {
        match self.range.largest.checked_add(1).zip(output.checked_mul(divisions)) {
            Some((range, product)) => (product / range) as u64,
            None => (U256::from(output) * divisions / (U256::from(self.range.largest) + 1)).as_u64(),
        }
    }

    /// u, always below 1. Of a wide integer it keeps the leading 53 bits, as is customary.
    pub fn real(self, output: u128) -> f64 {
        const GRID: f64 = (1_u64 << 53) as f64;
        if self.range.largest >> 53 == 0 || self.extra_bits > 0 {
            (output as f64 / (self.range.largest + 1) as f64).min(1.0 - 1.0 / GRID)
        } else {
            self.digit(output, 1 << 53) as f64 / GRID
        }
    }
}
