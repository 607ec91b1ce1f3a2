//! Modular, GF(2) and vector arithmetic.

pub(crate) mod bit_string;
pub(crate) mod factor;
pub(crate) mod gf2;
pub(crate) mod limbs;
pub(crate) mod modular;
pub(crate) mod recurrence;
pub(crate) mod simd;
pub(crate) mod word;
