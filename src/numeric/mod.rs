//! Arithmetic that knows nothing of sound: SIMD, spectra and the FFT.

mod fourier;
pub(crate) mod simd;
mod spectrum;

pub(crate) use fourier::Fourier;
pub(crate) use spectrum::Spectrum;

/// The modified Bessel function that Kaiser's window is made of, for arguments up to 20.
pub(crate) fn bessel_i0(argument: f64) -> f64 {
    let terms = (1..40).scan(1.0, |term, k| {
        *term *= (0.5 * argument / f64::from(k)).powi(2);
        Some(*term)
    });
    1.0 + terms.sum::<f64>()
}
