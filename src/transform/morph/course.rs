//! What the morph does to one sound between its partials, so that its residual can follow.

use std::f32::consts::LN_2;
use std::ops::RangeInclusive;

use fearless_simd::{f32x16, prelude::*};

use super::members::Member;
use super::noise::{Drift, Treatment, band_of};
use crate::model::{MAX_NOTES, STRANGER_POWER};
use crate::numeric::fast_math::exp;
use crate::numeric::simd::{WIDTH, splat, wide};
use crate::transform::{Controls, Guide, Warp};

/// Every peak is held against each of these loudest notes, which lead the residual.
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

    /// The factors on the frequencies of peaks with these powers, and their gains. Each goes with
    /// the note that expects most there, unless it is too loud to be that note's.
    #[inline(always)]
    pub(crate) fn of_peaks<S: Simd>(
        &self,
        frequencies_hz: f32x16<S>,
        powers: f32x16<S>,
    ) -> [f32x16<S>; 2] {
        let (Treatment { gains, tonality }, simd) = (&self.treatment, powers.simd);
        let members = if self.way * tonality == 0.0 { &[] } else { &self.members[..] };
        let [mut best, mut intervals] = [splat(simd, 0.0); 2];
        for Member { comb, interval, .. } in members {
            let teeth = comb.teeth(frequencies_hz);
            let expected = teeth.expected();
            let owns = expected.simd_gt(best) & (teeth.powers * STRANGER_POWER).simd_gt(powers);
            (best, intervals) =
                (owns.select(expected, best), owns.select(splat(simd, *interval), intervals));
        }
        let (mut ratios, mut bands, lanes_hz) =
            (intervals.to_array(), [0; WIDTH], frequencies_hz.to_array());
        for lane in 0..WIDTH {
            ratios[lane] = exp(self.way * self.drift.over(tonality * ratios[lane]) * (LN_2 / 12.0));
            bands[lane] = band_of(ratios[lane] * lanes_hz[lane]);
        }
        let is_inside = frequencies_hz.simd_ge(*self.range_hz.start())
            & frequencies_hz.simd_le(*self.range_hz.end());
        [
            is_inside.select(wide(simd, &ratios), splat(simd, 1.0)),
            is_inside
                .select(wide(simd, &bands.map(|band| gains[band])), splat(simd, self.stray_gain)),
        ]
    }
}
