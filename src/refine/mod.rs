//! Refinement of tracks over a sliding window.

mod bridge;
mod contest;
mod flow;
pub mod hmm;
mod lattice;
mod lp;
mod mend;
pub mod paths;
mod refiner;
#[cfg(test)]
mod tests;

pub(crate) use refiner::{Cue, Lookahead, MAX_LOOKAHEAD, MIN_LOOKAHEAD, Refiner, Scratch};
