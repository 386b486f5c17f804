//! Our own tracker: a Kalman filter per track, and a sequential test of whether it is a partial.
//!
//! A track's score sums its peaks' evidence less the cost of reaching them. It sounds once that
//! passes the birth cost, falls quiet when the score sinks, and waits a while under the same id.

use std::ops::Range;

use super::matching::Matcher;
use super::motion::{Motion, Reading};
use super::roster::{Entry, Roster, is_usable};
use super::{Tracker, reserve_total};
use crate::model::{Peak, TrackPoint, TrackingSetup};

// Fitted by benches/score/fit.py.
/// No link costs more than this, in nats.
const MOST_LINK_COST: f32 = 20.0;
/// In a dispute, a track that has sounded is this much ahead of one that has not.
const BELIEVED_LEAD: f32 = 2.5;
/// A track prefers a clear peak by this share of its evidence, which counts up to a limit.
const CLARITY_WEIGHT: f32 = 0.48;
const MOST_CLARITY: f32 = 6.0;
/// What a link adds to the score per independent measurement: a reward, less its weighted cost.
const LINK_REWARD: f32 = 0.9;
const LINK_WEIGHT: f32 = 1.1;
const MOST_LINK_LOSS: f32 = 12.0;
/// What a missing peak takes from it, before and after the track has sounded.
const YOUNG_MISS_LOSS: f32 = 4.3;
const MISS_LOSS: f32 = 13.0;
/// The score stops this far above the birth cost, so that a long past does not excuse noise.
const SCORE_RESERVE: f32 = 10.0;
/// A track that has sounded is quiet below this share of the birth cost.
const QUIET_SHARE: f32 = 0.4;
/// Evidence counts this many times more for a peak that holds all of its frame's power: waiting
/// on a loud partial is heard, and no peak of noise holds much of the power.
const URGENCY: f32 = 60.0;
/// Only evidence above this per independent measurement is urgent.
const URGENT_CLARITY: f32 = 13.0;
/// Where every peak sounds, a track needs this score all the same to be waited for.
const LEAST_BELIEF: f32 = 4.0;
/// How long a track outlives its last good peak: this, or two windows.
const COAST_S: f32 = 0.1;
/// It sounds for the first part of that time.
const SOUNDING_COAST_S: f32 = 0.014;
/// A track with no peak hides in another's that is this near, and at least this loud against it.
const HIDING_BINS: f32 = 1.6;
const HIDING_AMPLITUDE: f32 = 0.52;
/// A hidden track at least this loud against the peak bends it, for the holder too.
const SHARING_AMPLITUDE: f32 = 0.5;
/// How long it may hide. A frame with its own peak earns back only a share of one, so that of two
/// tracks that take turns on one partial, one ends.
const HIDING_S: f32 = 0.5;
const HIDING_REFUND: f32 = 0.3;

/// What is known of one of this frame's peaks.
struct Candidate {
    reading: Reading,
    /// Added to the cost of any link to it; infinite for a peak that is unusable.
    doubt: f32,
    evidence: f32,
    /// A track that has sounded holds it.
    is_believed: bool,
    /// Another hides in it.
    is_shared: bool,
}

struct State {
    motion: Motion,
    /// The peaks either side of the prediction, and what a link to each costs.
    neighbours: Range<usize>,
    costs: [f32; 2],
    /// Of its last peak.
    bin_hz: f32,
    novelty: f32,
    score: f32,
    /// It has sounded.
    is_believed: bool,
    /// Time without a peak that raised its score, since the last such peak while it sounded.
    unseen_s: f32,
    hidden_s: f32,
    /// The peak that it hides in.
    host: Option<usize>,
}

pub(super) struct Kalman {
    roster: Roster<State>,
    matcher: Matcher,
    frequencies_hz: Vec<f32>,
    candidates: Vec<Candidate>,
}

impl Kalman {
    pub fn new(setup: &TrackingSetup) -> Self {
        let (roster, matcher) = (Roster::new(setup), Matcher::default());
        let mut tracker =
            Self { roster, matcher, frequencies_hz: Vec::new(), candidates: Vec::new() };
        tracker.retune(setup);
        tracker
    }

    fn read(&mut self, peaks: &[Peak]) {
        let hop_s = self.roster.setup.hop_s;
        let power: f32 = peaks.iter().map(|peak| peak.amplitude.powi(2)).sum();
        let per_power = if power.is_normal() { 1.0 / power } else { 0.0 };
        self.frequencies_hz.clear();
        self.frequencies_hz.extend(peaks.iter().map(|peak| peak.frequency_hz));
        self.candidates.clear();
        self.candidates.extend(peaks.iter().map(|peak| {
            let reading = Reading::new(peak, hop_s);
            let clarity = (peak.evidence / reading.novelty).min(MOST_CLARITY);
            let share = peak.amplitude.powi(2) * per_power;
            let urgent = (peak.evidence - URGENT_CLARITY * reading.novelty).max(0.0);
            Candidate {
                reading,
                doubt: if is_usable(peak) { -CLARITY_WEIGHT * clarity } else { f32::INFINITY },
                evidence: peak.evidence + URGENCY * share * urgent,
                is_believed: false,
                is_shared: false,
            }
        }));
    }

    /// Separate loops with no branch to mispredict let the processor overlap many tracks.
    fn match_peaks(&mut self) {
        let Self { roster, matcher, frequencies_hz, candidates } = self;
        let tracks = &mut roster.tracks;
        for Entry { state, .. } in tracks.iter_mut() {
            state.motion.predict(roster.setup.hop_s);
            let above = frequencies_hz.partition_point(|&hz| hz < state.motion.frequency_hz);
            let first = above.saturating_sub(1).min(candidates.len().saturating_sub(2));
            state.neighbours = first..candidates.len().min(first + 2);
        }
        for Entry { state, .. } in tracks.iter_mut() {
            for (cost, candidate) in
                state.costs.iter_mut().zip(&candidates[state.neighbours.clone()])
            {
                *cost = state.motion.gated_cost(&candidate.reading);
            }
        }
        matcher.match_globally(
            (tracks.len(), candidates.len()),
            |track| tracks[track].state.neighbours.clone(),
            |track, peak| {
                let state = &tracks[track].state;
                let cost = state.cost_of(peak) + candidates[peak].doubt;
                let lead = if state.is_believed { BELIEVED_LEAD } else { 0.0 };
                if cost < MOST_LINK_COST { cost - lead } else { f32::INFINITY }
            },
        );
        for (peak, candidate) in candidates.iter_mut().enumerate() {
            candidate.is_believed =
                matcher.track_of(peak).is_some_and(|t| tracks[t].state.is_believed);
        }
    }

    fn find_hosts(&mut self, peaks: &[Peak]) {
        let Self { roster, matcher, candidates, .. } = self;
        for (track, Entry { point, state, .. }) in roster.tracks.iter_mut().enumerate() {
            state.host = None;
            if matcher.peak_of(track).is_none()
                && state.is_audible(&roster.setup)
                && state.hidden_s < HIDING_S
            {
                state.host = state.neighbours.clone().find(|&near| {
                    let distance_hz = (peaks[near].frequency_hz - state.motion.frequency_hz).abs();
                    distance_hz < HIDING_BINS * state.bin_hz
                        && candidates[near].is_believed
                        && peaks[near].amplitude > HIDING_AMPLITUDE * point.peak.amplitude
                });
                if let Some(host) = state.host {
                    candidates[host].is_shared |=
                        point.peak.amplitude > SHARING_AMPLITUDE * peaks[host].amplitude;
                }
            }
        }
    }

    fn continue_tracks(&mut self, peaks: &[Peak]) {
        let Self { roster, matcher, candidates, .. } = self;
        let setup = roster.setup;
        // A short loop of its own lets the processor overlap the filters of many tracks.
        for (peak, candidate) in candidates.iter().enumerate() {
            let Some(track) = matcher.track_of(peak) else { continue };
            let motion = &mut roster.tracks[track].state.motion;
            if candidate.is_shared {
                motion.correct(&candidate.reading.shared());
            } else {
                motion.follow(&candidate.reading, setup.hop_s);
            }
        }
        let mut matches = (0..).map(|track| matcher.peak_of(track));
        roster.tracks.retain_mut(|Entry { point, rank, state }| {
            let own = matches.next().flatten();
            point.peak_index = own.map(|index| index as u16);
            if let Some(index) = own {
                point.peak = peaks[index];
                point.tentative = !state.follow(&candidates[index], state.cost_of(index), &setup);
                if setup.birth_cost <= 0.0 {
                    // Noise is to be modelled too, and only the measured frequency fits that.
                    return true;
                }
            } else {
                let sounds = state.coast(state.host.map(|near| &candidates[near]), &setup);
                let stands_out =
                    |host: usize| state.motion.stands_out_from(&peaks[host], point.peak.snr());
                point.tentative = !(sounds && state.host.is_none_or(stands_out));
                point.peak.evidence = 0.0;
            }
            if own.is_some_and(|index| !candidates[index].is_shared) {
                state.motion.steady(&mut point.peak);
            } else {
                state.motion.replace(&mut point.peak);
            }
            *rank = state.score;
            state.is_alive()
        });
    }

    fn start_tracks(&mut self, peaks: &[Peak]) {
        let birth_cost = self.roster.setup.birth_cost;
        for (index, &Candidate { reading, doubt, evidence, .. }) in
            self.candidates.iter().enumerate()
        {
            let is_free = self.matcher.track_of(index).is_none() && doubt < f32::INFINITY;
            if is_free && (evidence > 0.0 || birth_cost <= 0.0) {
                let score = evidence.min(birth_cost + SCORE_RESERVE).max(0.0);
                let state = State {
                    motion: Motion::new(&reading),
                    neighbours: 0..0,
                    costs: [0.0; 2],
                    bin_hz: reading.bin_hz,
                    novelty: reading.novelty,
                    score,
                    is_believed: score >= birth_cost.max(LEAST_BELIEF),
                    unseen_s: 0.0,
                    hidden_s: 0.0,
                    host: None,
                };
                self.roster.start(
                    &peaks[index],
                    index,
                    birth_cost > 0.0 && !state.is_believed,
                    state,
                );
            }
        }
    }
}

impl State {
    fn cost_of(&self, peak: usize) -> f32 {
        self.costs[peak - self.neighbours.start]
    }

    /// Scores the track's own peak. True if it sounds.
    fn follow(&mut self, candidate: &Candidate, cost: f32, setup: &TrackingSetup) -> bool {
        let reading = &candidate.reading;
        let loss = (LINK_WEIGHT * cost).min(MOST_LINK_LOSS);
        let gain = candidate.evidence + reading.novelty * (LINK_REWARD - loss);

        (self.bin_hz, self.novelty) = (reading.bin_hz, reading.novelty);
        self.score = (self.score + gain).min(setup.birth_cost + SCORE_RESERVE).max(0.0);
        self.is_believed |= self.score >= setup.birth_cost.max(LEAST_BELIEF);
        self.hidden_s = (self.hidden_s - HIDING_REFUND * setup.hop_s).max(0.0);
        let sounds = self.is_audible(setup);
        if !self.is_believed || sounds && gain > 0.0 {
            self.unseen_s = 0.0;
        } else if gain <= 0.0 {
            self.unseen_s += setup.hop_s;
        }
        sounds || setup.birth_cost <= 0.0
    }

    /// Passes a frame with no peak, or hidden in the peak of a `host`. True if it sounds.
    fn coast(&mut self, host: Option<&Candidate>, setup: &TrackingSetup) -> bool {
        if let Some(host) = host {
            self.motion.correct(&host.reading.shared());
            self.hidden_s += setup.hop_s;
            return true;
        }
        let loss = if self.is_believed { MISS_LOSS } else { YOUNG_MISS_LOSS };
        self.score = (self.score - self.novelty * loss).max(0.0);
        self.unseen_s += setup.hop_s;
        self.is_audible(setup) && self.unseen_s <= SOUNDING_COAST_S
    }

    fn is_audible(&self, setup: &TrackingSetup) -> bool {
        self.is_believed && self.score > QUIET_SHARE * setup.birth_cost
    }

    fn is_alive(&self) -> bool {
        let is_awaited = self.unseen_s < COAST_S || self.unseen_s * self.bin_hz < 2.0;
        let has_hope = if self.is_believed { is_awaited } else { self.score > 0.0 };
        has_hope && self.motion.is_sane()
    }
}

impl Tracker for Kalman {
    fn reset(&mut self, setup: &TrackingSetup) {
        self.roster.clear();
        self.retune(setup);
    }

    fn retune(&mut self, setup: &TrackingSetup) {
        self.roster.retune(setup);
        self.matcher.reserve(setup.max_partials);
        reserve_total(&mut self.frequencies_hz, setup.max_partials);
        reserve_total(&mut self.candidates, setup.max_partials);
    }

    fn track(&mut self, peaks: &[Peak], points: &mut Vec<TrackPoint>) {
        let peaks = self.roster.admit(peaks);
        self.read(peaks);
        self.match_peaks();
        self.find_hosts(peaks);
        self.continue_tracks(peaks);
        self.roster.make_room();
        self.start_tracks(peaks);
        self.roster.emit(points);
    }
}
