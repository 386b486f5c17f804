//! The spectral envelope: a smooth curve of log amplitude through the partials that stand out.

use crate::numeric::fast_math::ln;
use crate::transform::voice::Voice;

/// Of two partials closer than this share of the harmonics' spacing, only the stronger counts.
const CROWDED: f32 = 0.7;
/// A partial this far below both its neighbours (12 dB) is a hole rather than a valley.
const HOLE: f32 = 1.4;
/// Above the last partial the envelope falls by 12 dB per octave.
const ROLL_OFF: f32 = 2.0;

#[derive(Clone, Copy, Debug)]
struct Knot {
    frequency_hz: f32,
    /// The natural logarithm of the amplitude.
    level: f32,
    slope_per_hz: f32,
}

pub(super) struct Envelope {
    knots: Vec<Knot>,
}

impl Envelope {
    pub(super) fn new(max_voices: usize) -> Self {
        Self { knots: Vec::with_capacity(max_voices) }
    }

    pub(super) fn fit(&mut self, voices: &[Voice], spacing_hz: f32) {
        let knots = &mut self.knots;
        knots.clear();
        knots.extend(voices.iter().map(|voice| Knot {
            frequency_hz: voice.input.frequency_hz,
            level: 0.5 * ln(voice.power),
            slope_per_hz: 0.0,
        }));
        knots.sort_unstable_by_key(|knot| knot.frequency_hz.to_bits());
        knots.dedup_by(|next, kept| {
            let crowded = next.frequency_hz - kept.frequency_hz < CROWDED * spacing_hz;
            if crowded && next.level > kept.level {
                *kept = *next;
            }
            crowded
        });
        for index in 1..knots.len().saturating_sub(1) {
            let rim = knots[index - 1].level.min(knots[index + 1].level);
            knots[index].level = knots[index].level.max(rim - HOLE);
        }
        for index in 1..knots.len().saturating_sub(1) {
            let (below, above) = (knots[index - 1], knots[index + 1]);
            knots[index].slope_per_hz =
                (above.level - below.level) / (above.frequency_hz - below.frequency_hz);
        }
    }

    /// The natural logarithm of the amplitude. A cubic lets a formant peak between two harmonics.
    pub(super) fn level(&self, frequency_hz: f32) -> f32 {
        let index = self.knots.partition_point(|knot| knot.frequency_hz <= frequency_hz);
        match (self.knots[..index].last(), self.knots.get(index)) {
            (Some(below), Some(above)) => {
                let span_hz = above.frequency_hz - below.frequency_hz;
                let share = (frequency_hz - below.frequency_hz) / span_hz;
                let rise = above.level - below.level;
                let bulge = (1.0 - share) * (below.slope_per_hz * span_hz - rise)
                    - share * (above.slope_per_hz * span_hz - rise);
                below.level + share * (rise + (1.0 - share) * bulge)
            }
            (Some(last), None) => last.level - ROLL_OFF * ln(frequency_hz / last.frequency_hz),
            (None, first) => first.map_or(0.0, |first| first.level),
        }
    }
}
