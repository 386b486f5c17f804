//! From samples to peaks.

mod analyser;
mod bands;
mod boundaries;
mod ddm;
mod describe;
mod evidence;
mod floor;
mod garbage;
pub(crate) mod hann;
mod lanes;
mod maxima;
mod onset;
mod reassign;
mod resolution;
mod spectra;
mod wigner;

pub(crate) use analyser::Analyser;
pub(crate) use bands::Bands;
pub(crate) use garbage::GarbageWatch;
pub(crate) use onset::{OnsetDetector, Span};
