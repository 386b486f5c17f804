//! Refinement of tracks over a sliding window.

mod bridge;
mod flow;
pub mod hmm;
mod join;
mod lattice;
mod lp;
pub mod paths;
mod refiner;
#[cfg(test)]
mod tests;

pub(crate) use refiner::{Lookahead, MAX_LOOKAHEAD, MIN_LOOKAHEAD, Refiner, Scratch};
