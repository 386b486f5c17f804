//! A frame while it is being fitted.
//!
//! A track keeps one slot from frame to frame, and sixteen slots make a group. What is done along
//! tracks is thus done to whole groups, in SIMD. An empty slot holds harmless numbers.

use std::f32::consts::TAU;

use fearless_simd::{f32x16, prelude::*};

use crate::analysis::Span;
use crate::model::units::semitones;
use crate::model::{Partial, Peak, TrackId, TrackPoint};
use crate::numeric::fast_math::{greatest, least};
use crate::numeric::simd::{ComplexLanes, Lanes, WIDTH, Wide, bits, lanes_of, splat, wide, widest};
use crate::numeric::wide_math::{angle_rad, phasor};
use crate::synthesis::bank::{Knot, Segment};

// Fitted by benches/score/fit.py.
/// The fit takes as noise the background, with a margin, but at least this share of the floor.
const BACKGROUND_MARGIN: f32 = 1.5;
const LEAST_NOISE_SHARE: f32 = 0.0006;

/// What the fit knows of sixteen tracks beside their values. A `u16` has a bit for each.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Group {
    pub(super) frequency_hz: Lanes,
    pub(super) chirp_hz_per_s: Lanes,
    /// The tracker's frequency, also in semitones, and the expected squared errors of that and of
    /// the chirp rate.
    pub(super) measured_hz: Lanes,
    pub(super) pitch: Lanes,
    pub(super) frequency_variance: Lanes,
    pub(super) chirp_variance: Lanes,
    pub(super) window_s: Lanes,
    /// The frequency at the first fit, and its running integral.
    pub(super) carrier_hz: Lanes,
    pub(super) carrier_cycles: Lanes,
    /// The first fit's amplitude: the root of the channels' mean power.
    pub(super) level: Lanes,
    /// The amplitude that the tracker gave.
    pub(super) expected_amplitude: Lanes,
    /// Noise power through a window of one second.
    pub(super) noise_density: Lanes,
    pub(super) is_live: u16,
    /// The previous frame has the same track there.
    pub(super) continues: u16,
    /// It does not, but an earlier frame had the track.
    pub(super) returns: u16,
    /// A note begins here, on a track that was there before.
    pub(super) begins_note: u16,
}

impl Group {
    const EMPTY: Self = Self {
        frequency_hz: [1.0; WIDTH],
        chirp_hz_per_s: [0.0; WIDTH],
        measured_hz: [1.0; WIDTH],
        pitch: [0.0; WIDTH],
        frequency_variance: [1.0; WIDTH],
        chirp_variance: [1.0; WIDTH],
        window_s: [1.0; WIDTH],
        carrier_hz: [1.0; WIDTH],
        carrier_cycles: [0.0; WIDTH],
        level: [0.0; WIDTH],
        expected_amplitude: [1.0; WIDTH],
        noise_density: [1.0; WIDTH],
        is_live: 0,
        continues: 0,
        returns: 0,
        begins_note: 0,
    };

    /// Until `complete`, the variances' rows hold the misfit and the background, and the noise's its amplitude.
    #[inline]
    fn take(&mut self, lane: usize, peak: &Peak) {
        self.is_live |= 1 << lane;
        (self.measured_hz[lane], self.chirp_hz_per_s[lane]) =
            (peak.frequency_hz, peak.chirp_hz_per_s);
        (self.frequency_variance[lane], self.chirp_variance[lane]) =
            (peak.misfit, peak.background_amplitude);
        (self.expected_amplitude[lane], self.noise_density[lane]) =
            (peak.amplitude, peak.noise_amplitude);
        self.window_s[lane] = peak.window_s;
    }

    /// Works out what follows from the peaks that it has taken.
    #[inline(always)]
    fn complete(&mut self) {
        (self.frequency_hz, self.carrier_hz) = (self.measured_hz, self.measured_hz);
        for lane in 0..WIDTH {
            let peak = Peak {
                chirp_hz_per_s: self.chirp_hz_per_s[lane],
                amplitude: self.expected_amplitude[lane],
                noise_amplitude: self.noise_density[lane],
                window_s: self.window_s[lane],
                misfit: self.frequency_variance[lane],
                ..Peak::default()
            };
            let chirp_hz_per_s = peak.likely_chirp_hz_per_s();
            // A floor that rises with the partials is partly their own modulation.
            let background = self.chirp_variance[lane] / peak.noise_amplitude.max(1e-12);
            let share = (BACKGROUND_MARGIN * background.powi(2)).clamp(LEAST_NOISE_SHARE, 1.0);
            self.pitch[lane] = semitones(self.measured_hz[lane]);
            self.chirp_hz_per_s[lane] =
                if chirp_hz_per_s.abs() < 1e7 { chirp_hz_per_s } else { 0.0 };
            self.frequency_variance[lane] = share * peak.frequency_variance_hz2();
            self.chirp_variance[lane] = share * peak.chirp_variance();
            self.expected_amplitude[lane] = least(greatest(peak.amplitude, 1e-12), 1e12);
            self.noise_density[lane] = share * peak.noise_amplitude.powi(2) * peak.window_s;
        }
    }
}

/// One channel of a group.
#[derive(Clone, Copy, Default)]
pub(super) struct Values {
    pub(super) amplitude: Lanes,
    pub(super) phase_rad: Lanes,
    /// The first fit against the carrier.
    pub(super) baseband: ComplexLanes,
}

impl Values {
    #[inline(always)]
    pub(super) fn set<S: Simd>(&mut self, values: Wide<S>) {
        (self.amplitude, self.phase_rad) =
            (values.norm_sqr().sqrt().to_array(), angle_rad(values).to_array());
    }

    /// As complex numbers, `cycles` further on.
    #[inline(always)]
    pub(super) fn turned<S: Simd>(&self, simd: S, cycles: f32x16<S>) -> Wide<S> {
        phasor(wide(simd, &self.phase_rad) / TAU + cycles).scale(wide(simd, &self.amplitude))
    }
}

pub(crate) struct OpenFrame {
    pub(super) channels: usize,
    pub(super) position: i64,
    pub(super) span: Span,
    /// Above the id of every track so far.
    next_id: TrackId,
    /// The tracker's ids, rising, with their slots.
    pub(super) tracks: Vec<(TrackId, u16)>,
    pub(super) groups: Vec<Group>,
    /// Each group's channels in turn.
    values: Vec<Values>,
    /// The slots in rising order of frequency, once sorted.
    pub(super) order: Vec<u16>,
}

/// A slot's group, and its lane there.
#[inline(always)]
pub(super) fn locate(slot: u16) -> (usize, usize) {
    (usize::from(slot) / WIDTH, usize::from(slot) % WIDTH)
}

impl OpenFrame {
    pub(crate) fn new(channels: usize, max_partials: usize) -> Self {
        let groups = max_partials.div_ceil(WIDTH);
        Self {
            channels,
            position: 0,
            next_id: 0,
            span: Span { samples: 0..0, follows_attack: false, ends_in_attack: false },
            tracks: Vec::with_capacity(max_partials),
            groups: Vec::with_capacity(groups),
            values: Vec::with_capacity(channels * groups),
            order: Vec::with_capacity(max_partials),
        }
    }

    pub(super) fn clear(&mut self) {
        self.next_id = 0;
        self.tracks.clear();
        self.groups.clear();
        self.values.clear();
        self.order.clear();
    }

    #[inline(always)]
    pub(super) fn values(&self, group: usize) -> &[Values] {
        &self.values[group * self.channels..][..self.channels]
    }

    #[inline(always)]
    pub(super) fn group_mut(&mut self, group: usize) -> (&mut Group, &mut [Values]) {
        (&mut self.groups[group], &mut self.values[group * self.channels..][..self.channels])
    }

    /// The bits of a group's tracks that come from the previous frame.
    #[inline(always)]
    pub(super) fn continues(&self, group: usize) -> u16 {
        self.groups.get(group).map_or(0, |group| group.continues)
    }

    /// The sum of the channels' squared amplitudes.
    #[inline(always)]
    pub(super) fn power<S: Simd>(&self, simd: S, group: usize) -> f32x16<S> {
        let mut power = splat(simd, 0.0);
        for values in self.values(group) {
            power += wide(simd, &values.amplitude) * wide(simd, &values.amplitude);
        }
        power
    }

    /// The bits of a group's tracks for which [`Partial::is_sane`] holds.
    #[inline(always)]
    pub(super) fn sane<S: Simd>(&self, simd: S, group: usize) -> u16 {
        let frequency_hz = wide(simd, &self.groups[group].frequency_hz);
        let mut is_sane = frequency_hz.simd_ge(Partial::FREQUENCY_HZ.start)
            & frequency_hz.simd_lt(Partial::FREQUENCY_HZ.end)
            & self.power(simd, group).simd_lt(Partial::MAX_POWER);
        for values in self.values(group) {
            is_sane &= wide(simd, &values.phase_rad).is_finite();
        }
        bits(is_sane)
    }

    #[inline(always)]
    pub(super) fn frequency_hz(&self, slot: u16) -> f32 {
        let (group, lane) = locate(slot);
        self.groups[group].frequency_hz[lane]
    }

    /// Takes up the points, as yet silent.
    pub(super) fn start(
        &mut self,
        points: &[TrackPoint],
        previous: &Self,
        position: i64,
        span: Span,
        sample_rate_hz: f64,
    ) {
        self.clear();
        self.groups.resize(previous.groups.len(), Group::EMPTY);
        self.order.extend(0..if position < 0 { 0 } else { points.len() as u16 });
        self.order.sort_unstable_by_key(|&index| points[usize::from(index)].id);
        let to_attack_s = if span.ends_in_attack {
            (span.samples.end - position) as f64 / sample_rate_hz
        } else {
            f64::MAX
        };
        // New tracks wait in `order` until the others have their slots, and note their points.
        let (mut earlier, mut births) = (&previous.tracks[..], 0);
        for rank in 0..self.order.len() {
            let TrackPoint { id, peak, .. } = &points[usize::from(self.order[rank])];
            while earlier.first().is_some_and(|track| track.0 < *id) {
                earlier = &earlier[1..];
            }
            let is_audible =
                peak.frequency_hz > 0.0 && f64::from(peak.frequency_hz) < 0.5 * sample_rate_hz;
            if !is_audible || self.tracks.last().is_some_and(|last| last.0 == *id) {
                continue;
            }
            if let Some(&track) = earlier.first().filter(|track| track.0 == *id) {
                let (group, lane) = locate(track.1);
                self.groups[group].take(lane, peak);
                self.tracks.push(track);
            // Otherwise the window saw the attack coming, and the partial starts when that does.
            } else if to_attack_s >= 0.5 * f64::from(peak.window_s) {
                let point = self.order[rank];
                (self.order[births], births) = (self.tracks.len() as u16, births + 1);
                self.tracks.push((*id, point));
            }
        }
        self.groups.iter_mut().for_each(|group| group.continues = group.is_live);
        self.place_births(births, points, previous.next_id);
        while self.groups.pop_if(|group| group.is_live == 0).is_some() {}
        widest!(_ => for group in &mut self.groups {
            group.complete();
        });
        self.values.resize(self.channels * self.groups.len(), Values::default());
        (self.position, self.span) = (position, span);
        self.next_id =
            previous.next_id.max(self.tracks.last().map_or(0, |last| last.0.saturating_add(1)));
    }

    /// Gives the first `count` tracks that `order` names the lowest free slots.
    fn place_births(&mut self, count: usize, points: &[TrackPoint], next_id: TrackId) {
        let mut group = 0;
        for &track in &self.order[..count] {
            while self.groups.get(group).is_some_and(|group| group.is_live == u16::MAX) {
                group += 1;
            }
            if group == self.groups.len() {
                self.groups.push(Group::EMPTY);
            }
            let ((id, slot), own) = (&mut self.tracks[usize::from(track)], &mut self.groups[group]);
            let lane = own.is_live.trailing_ones() as usize % WIDTH;
            own.take(lane, &points[usize::from(*slot)].peak);
            // Ids rise, so a track that starts with an old one returns from a pause.
            own.returns |= u16::from(*id < next_id) << lane;
            *slot = (group * WIDTH + lane) as u16;
        }
        self.order.clear();
    }

    /// One channel of a partial.
    #[inline(always)]
    fn knot(&self, (group, lane): (usize, usize), channel: usize, sample_s: f64) -> Knot {
        let values = &self.values[group * self.channels + channel];
        Knot {
            cycles_per_sample: f64::from(self.groups[group].frequency_hz[lane]) * sample_s,
            amplitude: values.amplitude[lane],
            phase_rad: values.phase_rad[lane].into(),
        }
    }

    /// The oscillators of one channel over the `samples` up to the frame `after`. If there is none,
    /// they go on steadily.
    #[inline]
    pub(super) fn segments(
        &self,
        after: Option<&Self>,
        channel: usize,
        (samples, sample_rate_hz): (usize, f64),
        mut add: impl FnMut(Segment),
    ) {
        let (samples, sample_s) = (samples as f64, 1.0 / sample_rate_hz);
        let own = |place| self.knot(place, channel, sample_s);
        let Some(after) = after else {
            return self.tracks.iter().for_each(|track| add(Segment::steady(own(locate(track.1)))));
        };
        let later = |place| after.knot(place, channel, sample_s);
        let live = |frame: &Self, group: usize| frame.groups.get(group).map_or(0, |it| it.is_live);
        for group in 0..self.groups.len().max(after.groups.len()) {
            let continues = after.continues(group) & live(self, group);
            for lane in lanes_of(continues) {
                add(Segment::between(own((group, lane)), later((group, lane)), samples));
            }
            for lane in lanes_of(live(self, group) & !continues) {
                add(Segment::fading_out(own((group, lane)), samples));
            }
            for lane in lanes_of(live(after, group) & !continues) {
                add(Segment::fading_in(later((group, lane)), samples));
            }
        }
    }
}

#[cfg(test)]
impl OpenFrame {
    pub(crate) fn hold(&mut self, partials: &[Partial]) {
        self.clear();
        self.groups.resize(partials.len().div_ceil(WIDTH), Group::EMPTY);
        self.values.resize(self.channels * self.groups.len(), Values::default());
        for (slot, partial) in (0..).zip(partials) {
            self.tracks.push((partial.id, slot));
            let ((group, values), lane) = (self.group_mut(locate(slot).0), locate(slot).1);
            group.frequency_hz[lane] = partial.frequency_hz;
            for (channel, values) in values.iter_mut().enumerate() {
                values.amplitude[lane] = partial.amplitude[channel];
                values.phase_rad[lane] = partial.phase_rad[channel];
            }
        }
    }
}
