//! Rounds samples to integers, with dither and a count of those that clip.

use fastrand::Rng;

use crate::model::MAX_CHANNELS;
use crate::model::units::nearest_whole;
use crate::numeric::Portable;

/// A sample this near to a step is on it, but for the rounding of floats.
const ON_STEP: f64 = 1.0 / 64.0;
/// After so many samples on a step, dither pauses: silence stays silent, and 16-bit sound that
/// passes unchanged keeps its bits. Other sound has no such runs.
const EXACT_RUN: u32 = 32;

pub(super) struct Quantiser {
    full_scale: f64,
    dither: Option<[Dither; MAX_CHANNELS]>,
    clipped: u64,
    peak: f32,
}

/// Each channel has its own, so that the noise does not depend on the size of blocks.
struct Dither {
    random: Rng,
    exact_run: u32,
}

impl Dither {
    /// Triangular over two steps, which makes the error's mean and power independent of the signal.
    fn steps(&mut self, signal: f64) -> f64 {
        let is_exact = (signal - nearest_whole(signal)).abs() < ON_STEP;
        self.exact_run = if is_exact { EXACT_RUN.min(self.exact_run + 1) } else { 0 };
        if self.exact_run == EXACT_RUN { 0.0 } else { self.random.f64() - self.random.f64() }
    }
}

impl Quantiser {
    pub(super) fn new(bits: u32, dithers: bool) -> Self {
        let mut seeds = Rng::with_seed(0);
        let channel = |_| Dither { random: seeds.fork(), exact_run: EXACT_RUN };
        let dither = dithers.then(|| std::array::from_fn(channel));
        Self { full_scale: f64::from(1u32 << (bits - 1)), dither, clipped: 0, peak: 0.0 }
    }

    pub(super) fn steps(&mut self, channel: usize, sample: f32) -> i32 {
        // Full scale itself loses one step, which is no clipping that anyone could mend.
        if sample.abs() > 1.0 + 1e-6 {
            self.clipped += 1;
            self.peak = self.peak.max(sample.abs());
        }
        let signal = f64::from(sample) * self.full_scale;
        let noise = self.dither.as_mut().map_or(0.0, |dither| dither[channel].steps(signal));
        nearest_whole((signal + noise).clamp(-self.full_scale, self.full_scale - 1.0)) as i32
    }

    pub(super) fn warning(&self) -> Option<String> {
        (self.clipped > 0).then(|| {
            format!(
                "{} samples clipped, with a peak of {:+.1} dBFS; lower the gain or write floats",
                self.clipped,
                20.0 * self.peak.portable_log10()
            )
        })
    }
}
