//! What the shifter's stages know of one step.

use fearless_simd::prelude::*;

use crate::model::NoteFrame;
use crate::numeric::fast_math::wrap_cycles;
use crate::numeric::simd::{Lanes, splat, wide};
use crate::transform::{Course, Edits, Guide, Warp, loudest_neighbour};

/// An attack is played as one for this long.
const ATTACK_S: f64 = 0.026;
/// How much earlier than its date an attack may have begun.
const DOUBT_S: f64 = 0.002;

/// A hop, or a part of a long one.
pub(super) struct Step<'a> {
    pub(super) sample_rate_hz: f64,
    pub(super) channels: usize,
    pub(super) warp: &'a Warp,
    /// As at the hop's end, in rising order of input frequency.
    pub(super) guides: &'a [Guide],
    /// The notes and what is done to each, if anything is.
    pub(super) notes: Option<(&'a NoteFrame, &'a Edits)>,
    /// What a morph does first.
    pub(super) course: Option<&'a Course>,
    /// The share of the hop that comes after this step.
    pub(super) share_left: f64,
    /// Output time over input time.
    pub(super) stretch: f64,
    /// The time between frames in the input.
    pub(super) frame_s: f32,
    /// Samples of output.
    pub(super) length: usize,
    /// Samples of input since the last step, and between the two windows, which lie on whole samples.
    pub(super) advance: f64,
    pub(super) whole_advance: usize,
    pub(super) attack: Option<Attack>,
    pub(super) is_garbage: bool,
    /// Whether the window starts or ends in digital silence.
    pub(super) touches_silence: bool,
}

/// What a morph does to some peaks' frequencies and levels, and then what their notes do.
pub(super) struct Ways {
    pub(super) ratios: Lanes,
    pub(super) weights: Lanes,
    pub(super) detunes: Lanes,
    pub(super) note_gains: Lanes,
}

impl Step<'_> {
    /// Where a frequency goes, detuned as the loudest partial near it is, and the slope there.
    pub(super) fn map(&self, frequency_hz: f32) -> (f32, f32) {
        self.warp.map(frequency_hz, self.detune_near(frequency_hz))
    }

    fn detune_near(&self, frequency_hz: f32) -> f32 {
        let guides = if self.warp.is_guided || self.warp.edits_notes() { self.guides } else { &[] };
        loudest_neighbour(guides, frequency_hz).map_or(0.0, |guide| guide.detune)
    }

    /// Whether peaks go ways of their own, beside the warp's.
    pub(super) fn parts_peaks(&self) -> bool {
        self.course.is_some() || self.notes.is_some() || self.warp.is_guided
    }

    /// The own ways of some peaks of the input, which go with their notes.
    #[inline(always)]
    pub(super) fn ways_of<S: Simd>(&self, simd: S, inputs_hz: &Lanes, powers: &Lanes) -> Ways {
        let (one, mut frequencies_hz, mut powers) =
            (splat(simd, 1.0), wide(simd, inputs_hz), wide(simd, powers));
        let [mut ratios, mut weights, mut detunes, mut gains] = [one, one, splat(simd, 0.0), one];
        if let Some(course) = self.course {
            [ratios, weights] = course.of_peaks(frequencies_hz, powers);
            (frequencies_hz, powers) = (ratios * frequencies_hz, weights * weights * powers);
        }
        if let Some((notes, edits)) = self.notes {
            [detunes, gains] = edits.of_peaks(notes, frequencies_hz, powers);
        }
        let mut note_gains = gains.to_array();
        for (gain, &frequency_hz) in note_gains.iter_mut().zip(frequencies_hz.as_array()) {
            *gain = self.shared(frequency_hz, *gain);
        }
        let detunes = if self.warp.is_guided {
            inputs_hz.map(|hz| self.detune_near(hz))
        } else {
            detunes.to_array()
        };
        Ways { ratios: ratios.to_array(), weights: weights.to_array(), detunes, note_gains }
    }

    /// A gain, as far as the residual takes it.
    #[inline(always)]
    fn shared(&self, frequency_hz: f32, gain: f32) -> f32 {
        1.0 + self.warp.share(frequency_hz) * (gain - 1.0)
    }

    /// A guide's rotation at this step's end.
    pub(super) fn cycles_of(&self, guide: &Guide) -> f32 {
        wrap_cycles((guide.cycles - guide.step_cycles * self.share_left) as f32)
    }

    pub(super) fn input_s(&self) -> f64 {
        self.advance / self.sample_rate_hz
    }

    pub(super) fn output_s(&self) -> f64 {
        self.length as f64 / self.sample_rate_hz
    }
}

/// An attack in the window.
#[derive(Clone, Copy, Debug)]
pub(super) struct Attack {
    pub(super) position: i64,
    /// Samples of input since it came; negative before it.
    pub(super) since: f64,
    /// Whether it is as close in the output, where time may be stretched.
    pub(super) is_near: bool,
    /// In samples: how long it is played as an attack, and how early it may sound.
    pub(super) length: f32,
    pub(super) doubt: f32,
}

impl Attack {
    /// The nearest to `position`, of those that a window reaching `future` samples ahead has to do with.
    pub(super) fn around(
        attacks: &[i64],
        position: f64,
        future: usize,
        stretch: f64,
        sample_rate_hz: f64,
    ) -> Option<Self> {
        let zone = -(future as f64)..ATTACK_S * sample_rate_hz;
        let next = attacks.partition_point(|&attack| (attack as f64) < position);
        let neighbours = attacks[next.saturating_sub(1)..].iter().take(2);
        let in_zone = neighbours
            .map(|&attack| (attack, position - attack as f64))
            .filter(|(_, since)| zone.contains(since));
        let (position, since) = in_zone.min_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))?;
        let (is_near, doubt) =
            (zone.contains(&(since * stretch)), (DOUBT_S * sample_rate_hz) as f32);
        Some(Self { position, since, is_near, length: zone.end as f32, doubt })
    }
}
