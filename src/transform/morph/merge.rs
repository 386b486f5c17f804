//! Makes one oscillator of two partials that have met.
//!
//! Each gives way to the other by the other's share of their amplitude, in frequency and in phase.
//! So the two add up, and one can come or go without a jump.

use std::f32::consts::TAU;

use num_complex::Complex32;

use super::side::Side;
use crate::model::units::{semitones, wrap_cycles_f64};
use crate::model::{Partial, TrackId};
use crate::numeric::Portable;
use crate::numeric::fast_math::{angle_rad, phasor};
use crate::transform::Timing;
use crate::transform::ids::FIRST_MORPHED;
use crate::transform::voice::Voice;

/// Partners merge within this many semitones, and part beyond the second.
const MERGING: f32 = 0.5;
const PARTING: f32 = 1.0;
/// The most that pulling their phases together changes a frequency.
const PULL_HZ: f32 = 25.0;
/// The input's oscillator goes on, unless the sidechain's is this many times as loud.
const HEIR_AMPLITUDE: f32 = 4.0;

/// The side and the index of a voice.
type Place = (usize, usize);

pub(super) struct Merger {
    /// See [`Morphed`](super::Morphed).
    pub(super) partials: Vec<Partial>,
    pub(super) tracks: Vec<(TrackId, TrackId)>,
    /// The partials, each with the voice that has more of it, and any other.
    oscillators: Vec<(Partial, Place, Option<Place>)>,
    /// Those voices in rising order of their oscillators' frequency.
    leads: Vec<(u32, Place)>,
    next_id: TrackId,
}

fn amplitude(voice: &Voice) -> f32 {
    voice.power.sqrt() * voice.change.gain * voice.change.weight
}

/// The sidechain's share of a pair.
fn share(input: &Voice, sidechain: &Voice) -> f32 {
    amplitude(sidechain) / (amplitude(input) + amplitude(sidechain))
}

/// Decides which partners are merged, and gives each such pair one frequency.
pub(super) fn attract([input, sidechain]: &mut [Side; 2]) {
    sidechain.roster.voices.iter_mut().for_each(|voice| voice.memory.tie.merged_with = None);
    for a in &mut input.roster.voices {
        let earlier = a.memory.tie.merged_with.take();
        let Some(b) = a.memory.tie.mate.map(|mate| &mut sidechain.roster.voices[mate]) else {
            continue;
        };
        let distance = semitones(b.output_hz()) - semitones(a.output_hz());
        let reach = if earlier == Some(b.input.id) { PARTING } else { MERGING };
        let is_whole = |voice: &Voice| voice.share == 1.0 && amplitude(voice) > 0.0;
        if distance.abs() < reach && is_whole(a) && is_whole(b) {
            let share = share(a, b);
            (a.memory.tie.merged_with, b.memory.tie.merged_with) =
                (Some(b.input.id), Some(a.input.id));
            a.change.transpose += share * distance;
            b.change.transpose -= (1.0 - share) * distance;
            (a.change.moved, b.change.moved) = (true, true);
        }
    }
}

impl Merger {
    pub(super) fn new(max_partials: usize) -> Self {
        Self {
            partials: Vec::with_capacity(2 * max_partials),
            tracks: Vec::with_capacity(max_partials),
            oscillators: Vec::with_capacity(2 * max_partials),
            leads: Vec::with_capacity(2 * max_partials),
            next_id: FIRST_MORPHED,
        }
    }

    pub(super) fn reset(&mut self) {
        self.next_id = FIRST_MORPHED;
    }

    /// The voice that has most of the oscillator at just this frequency.
    pub(super) fn lead_at(&self, frequency_hz: f32) -> Option<Place> {
        let found = self.leads.binary_search_by_key(&frequency_hz.to_bits(), |lead| lead.0);
        Some(self.leads[found.ok()?].1)
    }

    /// Makes `partials` of the voices, whose phases have reached this frame.
    pub(super) fn merge(&mut self, sides: &mut [Side; 2], timing: &Timing) {
        let mut voices = sides.each_mut().map(|side| &mut side.roster.voices[..]);
        self.oscillators.clear();
        for side in 0..2 {
            for index in 0..voices[side].len() {
                let tie = voices[side][index].memory.tie;
                match tie.merged_with.and(tie.mate) {
                    Some(_) if side == 1 => {}
                    Some(mate) => self.add_pair(&mut voices, [index, mate], timing),
                    None => self.add_single(&mut voices[side][index], (side, index), timing),
                }
            }
        }
        // Of partners that have parted, the louder keeps their id.
        let by_id = |it: &(Partial, Place, Option<Place>)| (it.0.id, !it.0.power().to_bits(), it.1);
        self.oscillators.sort_unstable_by_key(by_id);
        let mut earlier = None;
        for (partial, lead, other) in &mut self.oscillators {
            if earlier.replace(partial.id) == Some(partial.id) {
                partial.id = take(&mut self.next_id);
            }
            for (side, index) in other.iter().chain([&*lead]).copied() {
                voices[side][index].memory.tie.id = Some(partial.id);
            }
        }
        self.partials.clear();
        self.partials.extend(self.oscillators.iter().map(|it| it.0));
        self.partials.sort_unstable_by_key(|partial| partial.id);
        self.tracks.clear();
        self.tracks
            .extend(voices[0].iter().filter_map(|it| Some((it.memory.tie.id?, it.input.id))));
        self.tracks.sort_unstable();
        self.leads.clear();
        self.leads.extend(self.oscillators.iter().map(|it| (it.0.frequency_hz.to_bits(), it.1)));
        self.leads.sort_unstable();
    }

    fn add_single(&mut self, voice: &mut Voice, place: Place, timing: &Timing) {
        let id = voice.memory.tie.id.take().or((place.0 == 0).then_some(voice.input.id));
        if let Some(partial) = weighed(voice, timing) {
            let id = id.unwrap_or_else(|| take(&mut self.next_id));
            self.oscillators.push((Partial { id, ..partial }, place, None));
        }
    }

    fn add_pair(
        &mut self,
        [input, sidechain]: &mut [&mut [Voice]; 2],
        [index, mate]: [usize; 2],
        timing: &Timing,
    ) {
        let (a, b) = (&mut input[index], &mut sidechain[mate]);
        let share = share(a, b);
        lock(a, b, share, timing);
        let ids = [a.memory.tie.id.take(), b.memory.tie.id.take()];
        let is_heir = share > HEIR_AMPLITUDE * (1.0 - share);
        let id = if is_heir { ids[1].or(ids[0]) } else { ids[0].or(ids[1]) }.unwrap_or(a.input.id);
        let (Some(first), Some(second)) = (weighed(a, timing), weighed(b, timing)) else { return };
        let mut sum = Partial::silent(id, first.frequency_hz);
        for channel in 0..timing.channels {
            let value = value(&first, channel) + value(&second, channel);
            (sum.amplitude[channel], sum.phase_rad[channel]) =
                (value.norm_sqr().sqrt(), angle_rad(value));
        }
        let [lead, other] =
            if share > 0.5 { [(1, mate), (0, index)] } else { [(0, index), (1, mate)] };
        self.oscillators.push((sum, lead, Some(other)));
    }
}

fn take(next_id: &mut TrackId) -> TrackId {
    *next_id += 1;
    *next_id
}

fn value(partial: &Partial, channel: usize) -> Complex32 {
    phasor(partial.phase_rad[channel] / TAU) * partial.amplitude[channel]
}

fn weighed(voice: &Voice, timing: &Timing) -> Option<Partial> {
    let mut partial = voice.output(timing)?;
    partial.amplitude.iter_mut().for_each(|amplitude| *amplitude *= voice.change.weight);
    (partial.power() > 0.0).then_some(partial)
}

/// Pulls two voices into phase. One that has only just come goes all the way.
fn lock(a: &mut Voice, b: &mut Voice, share: f32, timing: &Timing) {
    let channels = 0..timing.channels;
    let agreement: Complex32 =
        channels.map(|channel| value(&b.input, channel) * value(&a.input, channel).conj()).sum();
    let error = wrap_cycles_f64(
        f64::from(angle_rad(agreement) / TAU) + b.rotation.cycles - a.rotation.cycles,
    );
    // Where their stereo images have nothing in common, no phase is better than another.
    let likeness = agreement.re.portable_hypot(agreement.im) / (a.power.sqrt() * b.power.sqrt());
    let most = f64::from(PULL_HZ * likeness * likeness) * timing.hop_s;
    let (error, share) = match (a.entering, b.entering) {
        (false, false) => (error.clamp(-most, most), f64::from(share)),
        (true, true) => (error, f64::from(share)),
        (is_new, _) => (error, f64::from(u8::from(is_new))),
    };
    for (voice, turn) in [(a, share * error), (b, (share - 1.0) * error)] {
        voice.rotation.cycles = wrap_cycles_f64(voice.rotation.cycles + turn);
    }
}
