//! One sinusoid measured in one frame.

use crate::numeric::fast_math::ln;

/// A spectral peak, described at its frame's time.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Peak {
    /// Instantaneous frequency.
    pub frequency_hz: f32,
    /// Rate of change of the frequency.
    pub chirp_hz_per_s: f32,
    /// Linear peak amplitude: the root of the channels' mean power.
    pub amplitude: f32,
    /// Rate of change of the amplitude's natural logarithm.
    pub amplitude_slope_per_s: f32,
    /// Cosine phase in the strongest channel.
    pub phase_rad: f32,
    /// The amplitude that the local noise floor alone would show through the same window.
    pub noise_amplitude: f32,
    /// Length of the Hann window that measured the peak. Its inverse is one bin.
    pub window_s: f32,
    /// Share of the main lobe that one chirp does not explain: near 0 for a lone partial.
    pub misfit: f32,
    /// Log-likelihood ratio of "partial" against "noise" that this frame adds, in nats. It allows
    /// for window overlap and selectivity, so a track's sum compares with the cost of a birth.
    pub evidence: f32,
    /// Like `noise_amplitude`, for the quietest broad stretch of the spectrum.
    pub(crate) background_amplitude: f32,
}

impl Peak {
    /// A steady peak 40 dB above the noise, as a 46 ms window would measure it.
    pub fn new(frequency_hz: f32, amplitude: f32) -> Self {
        Self {
            frequency_hz,
            amplitude,
            noise_amplitude: 0.01 * amplitude,
            window_s: 0.046,
            evidence: 2.0,
            ..Self::default()
        }
    }

    /// Peak power over noise power.
    #[inline(always)]
    pub fn snr(&self) -> f32 {
        (self.amplitude / self.noise_amplitude.max(1e-12)).powi(2)
    }

    /// The natural logarithm of the amplitude.
    #[inline(always)]
    pub(crate) fn level(&self) -> f32 {
        ln(self.amplitude.max(1e-12))
    }

    /// Expected squared error of the frequency, from noise and from neighbours in the main lobe.
    #[inline(always)]
    pub fn frequency_variance_hz2(&self) -> f32 {
        0.2 * self.disturbance() / self.window_s.powi(2)
    }

    /// Expected squared error of the chirp rate, in (Hz/s)².
    #[inline(always)]
    pub fn chirp_variance(&self) -> f32 {
        24.0 * self.disturbance() / self.window_s.powi(4)
    }

    /// The chirp rate, shrunk towards zero as far as it may be measurement error.
    #[inline(always)]
    pub(crate) fn likely_chirp_hz_per_s(&self) -> f32 {
        let square = self.chirp_hz_per_s.powi(2);
        self.chirp_hz_per_s * square / (square + 2.0 * self.chirp_variance())
    }

    #[inline(always)]
    fn disturbance(&self) -> f32 {
        (1.0 / self.snr().max(1.0) + 4.0 * self.misfit).max(1e-5)
    }
}
