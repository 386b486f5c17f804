//! What the transforms do to the sound between the partials, so that the residual can follow.

use std::f32::consts::LN_2;
use std::ops::RangeInclusive;

use super::{Colouring, Controls};
use crate::model::units::semitones;
use crate::numeric::Portable;
use crate::numeric::fast_math::{exp, greatest};

/// A transformed partial, as a lead for the residual around it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Guide {
    pub(crate) input_hz: f32,
    /// It may be beyond 0 Hz or Nyquist.
    pub(crate) output_hz: f32,
    pub(crate) power: f32,
    /// The gain that its notes give it, and its whole gain.
    pub(crate) portion: f32,
    pub(crate) gain: f32,
    /// The gain of the residual that it leads, beside that of its notes.
    pub(crate) weight: f32,
    /// What is added to its phase, and what the last hop added to that.
    pub(crate) cycles: f64,
    pub(crate) step_cycles: f64,
    /// Semitones that it moves beyond what its frequency alone gives: retuning, the map and vibrato.
    pub(crate) detune: f32,
    /// Whether it is in the input, and not only ringing on.
    pub(crate) is_live: bool,
}

/// The transforms of one frame, as functions of frequency. The default changes nothing.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Warp {
    /// The share of every change that the residual takes.
    pub(crate) follow: f32,
    /// The ends of the processed range, where they are not open.
    pub(super) low_hz: Option<f32>,
    pub(super) high_hz: Option<f32>,
    /// In semitones.
    pub(super) transpose: f32,
    /// The inharmonic stretch's factor less 1, and its pivot as a note.
    pub(super) growth: f32,
    pub(super) pivot: f32,
    pub(super) shift_hz: f32,
    /// Whether the guides have detunings of their own, beyond their notes'.
    pub(crate) is_guided: bool,
    /// Whether notes have detunings, and gains, of their own.
    pub(super) moves_notes: bool,
    pub(super) weighs_notes: bool,
    /// Whether the guides have weights.
    pub(super) weighs_partials: bool,
    pub(crate) colouring: Option<Colouring>,
    pub(super) keep_formants: f32,
    pub(super) formant_semitones: f32,
    pub(crate) soften_depth: f32,
    pub(crate) soften_s: f32,
    pub(crate) holding: Option<Holding>,
}

/// The state of sustain and freeze.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Holding {
    /// The time of a fall by 60 dB, or 0.
    pub(crate) sustain_s: f32,
    pub(crate) is_frozen: bool,
    /// How far a freeze has muted the live sound.
    pub(crate) muting: f32,
}

impl Warp {
    /// One that changes nothing yet, in the range that `controls` give.
    pub(super) fn within(controls: &Controls, follow: f32) -> Self {
        let (lowest_hz, highest_hz) = Controls::RANGE_HZ;
        Self {
            follow,
            low_hz: Some(controls.low_hz).filter(|&hz| hz > lowest_hz),
            high_hz: Some(controls.high_hz).filter(|&hz| hz < highest_hz),
            ..Self::default()
        }
    }

    pub(crate) fn range_hz(&self) -> RangeInclusive<f32> {
        self.low_hz.unwrap_or(f32::MIN)..=self.high_hz.unwrap_or(f32::MAX)
    }

    /// How much of the changes the residual takes at an input frequency.
    #[inline(always)]
    pub(crate) fn share(&self, frequency_hz: f32) -> f32 {
        let (low_hz, high_hz) = self.range_hz().into_inner();
        if (low_hz <= frequency_hz) & (frequency_hz <= high_hz) { self.follow } else { 0.0 }
    }

    /// Whether the transforms move any frequency.
    pub(crate) fn moves(&self) -> bool {
        let moves_all = self.transpose != 0.0 || self.growth != 0.0 || self.shift_hz != 0.0;
        moves_all || self.is_guided || self.moves_notes
    }

    pub(crate) fn edits_notes(&self) -> bool {
        self.moves_notes || self.weighs_notes
    }

    pub(crate) fn shapes_formants(&self, is_morphed: bool) -> bool {
        self.formant_semitones != 0.0 || (self.keep_formants != 0.0 && (is_morphed || self.moves()))
    }

    pub(crate) fn changes_residual(&self) -> bool {
        let changes = self.moves() || self.shapes_formants(false) || self.colouring.is_some();
        let weighs = self.weighs_notes || self.weighs_partials;
        self.follow > 0.0 && (changes || weighs || self.holding.is_some())
    }

    /// Whether the residual moves just as the partials do, so that they can share their phases.
    pub(crate) fn keeps_step(&self) -> bool {
        self.follow == 1.0 || !self.moves()
    }

    /// The semitones by which the note `pitch` moves, before any detuning.
    pub(super) fn interval(&self, pitch: f32) -> f32 {
        self.transpose + self.growth * (pitch - self.pivot)
    }

    /// Where a frequency of the residual goes, and the factor on small distances from it.
    #[inline(always)]
    pub(crate) fn map(&self, frequency_hz: f32, detune: f32) -> (f32, f32) {
        let share = self.share(frequency_hz);
        let pitch = if self.growth == 0.0 { 0.0 } else { semitones(greatest(frequency_hz, 1.0)) };
        let ratio = exp(share * (self.interval(pitch) + detune) * (LN_2 / 12.0));
        (frequency_hz * ratio + share * self.shift_hz, ratio * (1.0 + share * self.growth))
    }

    /// For a frequency and where it goes, the frequency whose level in the envelope it takes.
    pub(crate) fn formant_sources(&self) -> impl Fn(f32, f32) -> f32 {
        let squeeze = (-self.follow * self.formant_semitones / 12.0).portable_exp2();
        move |input_hz, output_hz| {
            squeeze * (input_hz + self.keep_formants * (output_hz - input_hz))
        }
    }
}

/// Of the guides either side of a frequency, the one that is louder there. `guides` are in rising
/// order of input frequency.
pub(crate) fn loudest_neighbour(guides: &[Guide], frequency_hz: f32) -> Option<&Guide> {
    let above = guides.partition_point(|guide| guide.input_hz < frequency_hz);
    let distance = |guide: &Guide| (guide.input_hz - frequency_hz).powi(2);
    match (guides[..above].last(), guides.get(above)) {
        (Some(low), Some(high)) if high.power * distance(low) > low.power * distance(high) => {
            Some(high)
        }
        (low, high) => low.or(high),
    }
}
