//! Integer lattices: reduction, shortest vectors and Minkowski bases.
//!
//! A basis is always exact. Floating point chooses the row operations that reduce it, where an error
//! costs only time, and prunes the search by a form that is proved never to overstate a length.

mod basis;
mod blocks;
mod exact_walk;
mod lower_form;
mod minkowski;
mod shortest;
mod vector;
mod walk;

pub(crate) use basis::Basis;
pub(super) use shortest::Norm;
pub(crate) use vector::Vector;

pub(crate) const HIGHEST_DIMENSION: usize = 48;

#[cfg(test)]
mod tests;
