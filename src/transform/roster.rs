//! Keeps a voice for each track, from frame to frame and through pauses.

use std::mem;

use super::Timing;
use super::hold::Hold;
use super::ids::{SECOND, is_ring};
use super::voice::Voice;
use crate::model::Partial;

/// How long a track that pauses keeps its voice.
const PAUSE_S: f32 = 0.25;
/// A younger track has nothing worth keeping.
const WORTH_KEEPING_S: f32 = 0.03;
/// The age of a track that began before anyone counted: more than any minimum.
const OLD_S: f32 = 10.0;

pub(super) struct Roster {
    /// In rising order of id.
    pub(super) voices: Vec<Voice>,
    earlier: Vec<Voice>,
    /// With the time that each has been away.
    paused: Vec<(Voice, f32)>,
}

impl Roster {
    pub(super) fn new(max_voices: usize, max_paused: usize) -> Self {
        Self {
            voices: Vec::with_capacity(max_voices),
            earlier: Vec::with_capacity(max_voices),
            paused: Vec::with_capacity(max_paused),
        }
    }

    /// Starts afresh from a frame that went out unchanged.
    pub(super) fn restart(&mut self, partials: &[Partial]) {
        self.paused.clear();
        self.voices.clear();
        self.voices.extend(partials.iter().map(|p| Voice { age_s: OLD_S, ..Voice::new(p) }));
    }

    /// Moves on to the next frame. `partials` are in rising order of id.
    pub(super) fn follow(&mut self, partials: &[Partial], hold: Option<&Hold>, timing: &Timing) {
        mem::swap(&mut self.voices, &mut self.earlier);
        self.voices.clear();
        let step_s = timing.source_hop_s() as f32;
        self.paused.retain_mut(|(_, away_s)| {
            *away_s += step_s;
            *away_s < PAUSE_S
        });
        let mut next = 0;
        for partial in partials {
            while self.earlier.get(next).is_some_and(|voice| voice.input.id < partial.id) {
                self.pause(next);
                next += 1;
            }
            if self.earlier.get(next).is_some_and(|voice| voice.input.id == partial.id) {
                // A voice is large, and `push` would copy it by way of the stack.
                self.voices.extend_from_slice(&self.earlier[next..=next]);
                next += 1;
                if let Some(voice) = self.voices.last_mut() {
                    voice.follow(partial, timing.source_hop_s(), timing.channels);
                    voice.age_s += if is_ring(partial.id) { 0.0 } else { step_s };
                }
            } else {
                let voice = hold
                    .and_then(|hold| self.heir(partial, hold, timing))
                    .or_else(|| self.resume(partial, timing));
                self.voices.push(voice.unwrap_or_else(|| Voice::new(partial)));
            }
        }
        // What a glide leaves behind is only as old as its passing.
        for voice in self.voices.iter_mut().filter(|voice| is_ring(voice.input.id)) {
            voice.age_s =
                hold.and_then(|hold| hold.steady_s(voice.input.id)).unwrap_or(voice.age_s);
        }
        (next..self.earlier.len()).for_each(|index| self.pause(index));
    }

    fn pause(&mut self, index: usize) {
        let voice = &self.earlier[index];
        let worthy = voice.age_s >= WORTH_KEEPING_S && !is_ring(voice.input.id);
        if worthy && self.paused.len() < self.paused.capacity() {
            self.paused.push((*voice, 0.0));
        }
    }

    /// A ring goes on where its track was: in phase with it, on its note and in its place.
    fn heir(&self, partial: &Partial, hold: &Hold, timing: &Timing) -> Option<Voice> {
        let track = hold.track_of(partial.id)?;
        let find = |id| self.earlier.binary_search_by_key(&id, |voice| voice.input.id).ok();
        let both = [track, track | SECOND].into_iter().filter_map(find);
        let index = both.max_by_key(|&index| self.earlier[index].portion.to_bits())?;
        let mut voice = self.earlier[index];
        voice.follow(partial, timing.source_hop_s(), timing.channels);
        if (voice.pitch - self.earlier[index].pitch).abs() > 0.5 {
            voice.recentre();
        }
        Some(voice)
    }

    fn resume(&mut self, partial: &Partial, timing: &Timing) -> Option<Voice> {
        let index = self.paused.iter().position(|(voice, _)| voice.input.id == partial.id)?;
        let (mut voice, away_s) = self.paused.swap_remove(index);
        voice.rotation.skip(away_s / timing.source_hop_s() as f32 + 1.0);
        voice.follow(partial, timing.source_hop_s(), timing.channels);
        voice.age_s += away_s;
        voice.entering = true;
        Some(voice)
    }
}
