//! Modular, GF(2) and vector arithmetic.

pub(crate) mod factor;
pub(crate) mod gf2;
pub(crate) mod modular;
pub(crate) mod simd;
