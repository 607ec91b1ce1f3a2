//! An instruction of NEON that the compiler does not find by itself.

use std::arch::aarch64::*;

use fearless_simd::prelude::*;
use fearless_simd::{Neon, kernel, u64x2};

kernel!(
    /// NEON cannot multiply 64-bit lanes, so the portable form moves each lane to a scalar register and back.
    #[inline(always)]
    pub(super) fn multiply_halves(token: Neon, a: u64x2<Neon>, b: u64x2<Neon>) -> u64x2<Neon> {
        vmull_u32(vmovn_u64(a.into()), vmovn_u64(b.into())).simd_into(token)
    }
);
