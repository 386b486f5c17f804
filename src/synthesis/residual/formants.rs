//! The residual's own spectral envelope, and the gains that hold or move it.

use super::bands::{MAX_BANDS, bands, mean, middle};
use super::field::LEAST_POWER;
use super::region::Region;
use super::step::Step;
use crate::numeric::fast_math::{exp, ln};

const SMOOTHING_S: f32 = 0.015;
/// Weights of a band's neighbours. They span the harmonics of a voice, which are no formants.
const NEIGHBOURS: [f32; 5] = [1.0, 2.0, 3.0, 2.0, 1.0];
/// The natural logarithm of the most gain or loss: 24 dB.
const MOST_GAIN: f32 = 2.76;
/// What lies 45 dB under the envelope's top is skirts and rounding, and has no shape.
const FLOOR: f32 = 3e-5;
/// A lone tone has no envelope to move. Making up for all its loss would only raise what is around it.
const MOST_RESTORED: f32 = 2.0;

pub(super) struct Formants {
    powers: [f32; MAX_BANDS],
    /// Each band's middle bin, and the natural logarithm of its amplitude.
    knots: Vec<(f32, f32)>,
    /// Of the regions in the processed range.
    gains: Vec<Option<f32>>,
}

impl Formants {
    pub(super) fn new(most_regions: usize) -> Self {
        Self {
            powers: [0.0; MAX_BANDS],
            knots: Vec::with_capacity(MAX_BANDS),
            gains: Vec::with_capacity(most_regions),
        }
    }

    pub(super) fn reset(&mut self) {
        self.knots.clear();
    }

    /// The gains of `regions` whose bins have this `power`. Their loudness stays.
    pub(super) fn gains(
        &mut self,
        regions: &mut dyn Iterator<Item = Region>,
        power: &[f32],
        bin_hz: f32,
        step: &Step,
    ) -> impl Iterator<Item = f32> + use<'_> {
        self.measure(power, bin_hz, step);
        let source_hz = step.warp.formant_sources();
        let (mut plain, mut shaped) = (LEAST_POWER, LEAST_POWER);
        self.gains.clear();
        for Region { bins, input, output, .. } in regions {
            let gain = (step.warp.share(input * bin_hz) > 0.0).then(|| {
                let source = source_hz(input * bin_hz, output * bin_hz) / bin_hz;
                let gain =
                    exp((self.level(source) - self.level(input)).clamp(-MOST_GAIN, MOST_GAIN));
                let power = power[bins].iter().sum::<f32>();
                (plain, shaped) = (plain + power, shaped + power * gain * gain);
                gain
            });
            self.gains.push(gain);
        }
        let restored = (plain / shaped).sqrt().min(MOST_RESTORED);
        self.gains.iter().map(move |gain| gain.map_or(1.0, |gain| gain * restored))
    }

    fn measure(&mut self, power: &[f32], bin_hz: f32, step: &Step) {
        let is_fresh = self.knots.is_empty() || step.is_garbage;
        let news = if is_fresh { 1.0 } else { (step.output_s() as f32 / SMOOTHING_S).min(1.0) };
        self.knots.clear();
        for (band, smoothed) in bands(power.len(), bin_hz).zip(&mut self.powers) {
            self.knots.push((middle(&band), 0.0));
            *smoothed = (1.0 - news) * *smoothed + news * (mean(&power[band]) + LEAST_POWER);
        }
        let last = self.knots.len() - 1;
        let floor = FLOOR * self.powers[..=last].iter().copied().fold(0.0, f32::max);
        for (index, (_, level)) in self.knots.iter_mut().enumerate() {
            let power = |offset: usize| {
                floor + self.powers[(index + offset).saturating_sub(NEIGHBOURS.len() / 2).min(last)]
            };
            *level = 0.5
                * ln(NEIGHBOURS
                    .iter()
                    .enumerate()
                    .map(|(offset, weight)| weight * power(offset))
                    .sum());
        }
    }

    fn level(&self, bin: f32) -> f32 {
        let above = self.knots.partition_point(|knot| knot.0 < bin).clamp(1, self.knots.len() - 1);
        let (low, high) = (self.knots[above - 1], self.knots[above]);
        low.1 + (high.1 - low.1) * ((bin - low.0) / (high.0 - low.0)).clamp(0.0, 1.0)
    }
}
