//! Arithmetic that knows nothing of sound: SIMD, spectra and the FFT.

mod fourier;
pub(crate) mod simd;
mod spectrum;

pub(crate) use fourier::Fourier;
pub(crate) use spectrum::Spectrum;
