//! From samples to peaks, and from tracks to fitted amplitudes and phases.

mod analyser;
mod bands;
mod boundaries;
mod ddm;
mod describe;
mod evidence;
mod floor;
mod hann;
mod joint_fit;
mod lanes;
mod maxima;
mod onset;
mod probe;
mod reassign;
mod resolution;
mod signal;
mod spectra;
mod transforms;
mod wigner;

pub(crate) use analyser::Analyser;
pub(crate) use bands::Bands;
pub(crate) use joint_fit::{Atom, JointFit};
pub(crate) use onset::{OnsetDetector, Span};
pub(crate) use signal::Signal;
pub(crate) use transforms::Transforms;
