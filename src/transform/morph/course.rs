//! What the morph does to one sound between its partials, so that its residual can follow.

use std::f32::consts::LN_2;
use std::ops::RangeInclusive;

use super::members::{Member, owner};
use super::noise::{Drift, Treatment, band_of};
use crate::model::MAX_NOTES;
use crate::model::fast_math::exp;
use crate::transform::{Controls, Guide, Warp};

/// Asking every note about every peak would take an eighth of the whole load. These loudest lead the residual.
const MOST_NOTES: usize = 6;
const LEAST_SHARE: f32 = 0.05;
/// A note is one of a chord if it has this share of the loudest one's amplitude.
const CHORD_SHARE: f32 = 0.2;

pub(crate) struct Course {
    /// From each partial as it came to the output, in rising order of input frequency.
    pub(crate) guides: Vec<Guide>,
    /// Whether the residual has to be worked on. If not, it is silent.
    pub(crate) is_needed: bool,
    members: Vec<Member>,
    /// Its share of the way to the other sound's pitch.
    way: f32,
    drift: Drift,
    treatment: Treatment,
    range_hz: RangeInclusive<f32>,
    /// The gain outside that range.
    stray_gain: f32,
}

impl Course {
    pub(super) fn new(max_partials: usize, is_input: bool) -> Self {
        Self {
            guides: Vec::with_capacity(max_partials),
            is_needed: false,
            members: Vec::with_capacity(MAX_NOTES),
            way: 0.0,
            drift: Drift::default(),
            treatment: Treatment::default(),
            range_hz: 0.0..=0.0,
            stray_gain: is_input.into(),
        }
    }

    pub(super) fn steer(
        &mut self,
        members: &[Member],
        (way, drift, treatment): (f32, Drift, Treatment),
        is_heard: bool,
        controls: &Controls,
    ) {
        self.members.clear();
        self.members.extend_from_slice(members);
        self.members.sort_unstable_by_key(|it| (!it.note.amplitude.to_bits(), it.note.line));
        let least = LEAST_SHARE * self.members.first().map_or(0.0, |it| it.note.amplitude);
        self.members.truncate(MOST_NOTES);
        self.members.retain(|it| it.note.amplitude >= least);
        if self.members.iter().all(|it| it.interval == 0.0) {
            self.members.clear();
        }
        (self.way, self.drift, self.treatment) = (way, drift, treatment);
        let warp = Warp::within(controls, 1.0);
        self.range_hz = warp.range_hz();
        let strays = self.stray_gain > 0.0 && (warp.low_hz.is_some() || warp.high_hz.is_some());
        // The other side may need its centre.
        self.is_needed = is_heard || strays || drift.share > 0.0 && way != 1.0;
    }

    /// Whether several notes go their own ways.
    pub(crate) fn parts_notes(&self) -> bool {
        let amplitudes = self.members.iter().map(|member| member.note.amplitude);
        let least = CHORD_SHARE * amplitudes.clone().fold(0.0, f32::max);
        self.way != 0.0 && amplitudes.filter(|&amplitude| amplitude > least).count() > 1
    }

    /// The factor on the frequency of a peak with this power, and its gain.
    pub(crate) fn of_peak(&self, frequency_hz: f32, power: f32) -> (f32, f32) {
        if !self.range_hz.contains(&frequency_hz) {
            return (1.0, self.stray_gain);
        }
        let Treatment { gains, tonality } = &self.treatment;
        let members = if self.way * tonality == 0.0 { &[] } else { &self.members[..] };
        let note = owner(members, (frequency_hz, power), None, |_| true)
            .map_or(0.0, |it| members[it].interval);
        let ratio = exp(self.way * self.drift.over(tonality * note) * (LN_2 / 12.0));
        (ratio, gains[band_of(ratio * frequency_hz)])
    }
}
