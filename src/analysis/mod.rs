//! From samples to peaks.

mod analyser;
mod band_filters;
mod bands;
mod boundaries;
mod ddm;
mod decimator;
mod describe;
mod evidence;
mod floor;
mod garbage;
pub(crate) mod hann;
mod maxima;
mod onset;
mod reassign;
mod resolution;
mod spectra;
mod wigner;

pub(crate) use analyser::Analyser;
pub(crate) use bands::Bands;
pub(crate) use decimator::Decimator;
#[cfg(feature = "plugin")]
pub(crate) use decimator::MOST_HALVINGS;
pub(crate) use garbage::GarbageWatch;
pub(crate) use onset::{OnsetDetector, Span};
