//! Arithmetic that knows nothing of sound: SIMD, quick functions, sorting and the FFT.

mod cache;
pub(crate) mod fast_math;
mod fourier;
pub(crate) mod lanes;
pub(crate) mod order;
mod portable;
pub(crate) mod ranking;
pub(crate) mod records;
pub(crate) mod simd;
mod spectrum;
pub(crate) mod wide_math;

pub(crate) use cache::warm;
pub(crate) use fourier::Fourier;
pub(crate) use portable::Portable;
pub(crate) use spectrum::Spectrum;

/// The modified Bessel function that Kaiser's window is made of, for arguments up to 20.
pub(crate) fn bessel_i0(argument: f64) -> f64 {
    let terms = (1..40).scan(1.0, |term, k| {
        *term *= (0.5 * argument / f64::from(k)).powi(2);
        Some(*term)
    });
    1.0 + terms.sum::<f64>()
}
