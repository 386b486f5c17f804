//! The peaks that tracking reads, side by side.

use crate::model::Peak;
use crate::numeric::lanes::{Block, lanewise};
use crate::numeric::simd::WIDTH;

lanewise! {
    /// The fields of a peak that tracking reads.
    pub(crate) struct Measure in Measures {
        frequency_hz: f32,
        chirp_hz_per_s: f32,
        amplitude: f32,
        noise_amplitude: f32,
        window_s: f32,
        misfit: f32,
        evidence: f32,
    }
}

impl Measures {
    /// The lanes beyond the last of `peaks` are all zero.
    #[inline(always)]
    pub fn of<'a>(peaks: impl Iterator<Item = &'a Peak>) -> Self {
        let mut measures = Self::default();
        for (lane, peak) in (0..WIDTH).zip(peaks) {
            let Peak { frequency_hz, chirp_hz_per_s, amplitude, noise_amplitude, .. } = *peak;
            let Peak { window_s, misfit, evidence, .. } = *peak;
            measures.set(
                lane,
                Measure {
                    frequency_hz,
                    chirp_hz_per_s,
                    amplitude,
                    noise_amplitude,
                    window_s,
                    misfit,
                    evidence,
                },
            );
        }
        measures
    }

    #[inline(always)]
    pub fn peak(&self, lane: usize) -> Peak {
        let Measure { frequency_hz, chirp_hz_per_s, amplitude, noise_amplitude, .. } =
            self.get(lane);
        let Measure { window_s, misfit, evidence, .. } = self.get(lane);
        Peak {
            frequency_hz,
            chirp_hz_per_s,
            amplitude,
            noise_amplitude,
            window_s,
            misfit,
            evidence,
            ..Peak::default()
        }
    }
}
