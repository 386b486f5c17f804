//! Our own tracker: a Kalman filter per track, and a sequential test of whether it is a partial.
//!
//! A track's score sums its peaks' evidence less the cost of reaching them. It sounds once that
//! passes the birth cost, falls quiet when the score sinks, and waits a while under the same id.

mod candidate;
mod state;

use std::hint::select_unpredictable;

use fearless_simd::Simd;

use self::candidate::Candidate;
use self::state::{Outcome, State};
use super::auction::{Auction, NOBODY};
use super::measures::Measures;
use super::roster::{Entry, Roster};
use super::{Pool, Slot, Tracker, reserve_total};
use crate::model::{Peak, TrackPoint, TrackingSetup};
use crate::numeric::lanes::{Block, block_of, each_lane, pick};
use crate::numeric::order::places;
use crate::numeric::ranking::choose;
use crate::numeric::records::{Record, gather, padded, scatter};
use crate::numeric::simd::{WIDTH, widest};

/// Who has a hold on a peak.
#[derive(Clone, Copy, Default)]
struct Holders {
    /// A track that has sounded holds it.
    is_believed: bool,
    /// Another hides in it.
    is_shared: bool,
}

pub(super) struct Kalman {
    roster: Roster<Slot>,
    states: Pool<State>,
    auction: Auction,
    frequencies_hz: Vec<f32>,
    candidates: Vec<Record<Candidate>>,
    /// For each of `candidates`, padding included.
    holders: Vec<Holders>,
    /// For each slot, the peak that it hides in, or the padding after the last.
    hosts: Vec<u32>,
    /// Tracks that may hide, or peaks that start one.
    chosen: Vec<u32>,
}

impl Kalman {
    pub fn new(setup: &TrackingSetup) -> Self {
        let mut tracker = Self {
            roster: Roster::new(setup),
            states: Pool::new(0),
            auction: Auction::default(),
            frequencies_hz: Vec::new(),
            candidates: Vec::new(),
            holders: Vec::new(),
            hosts: Vec::new(),
            chosen: Vec::new(),
        };
        tracker.retune(setup);
        tracker
    }

    #[inline(always)]
    fn read<S: Simd>(&mut self, simd: S, peaks: &[Peak]) {
        let hop_s = self.roster.setup.hop_s;
        let power: f32 = peaks.iter().map(|peak| peak.amplitude.powi(2)).sum();
        let per_power = if power.is_normal() { 1.0 / power } else { 0.0 };
        self.frequencies_hz.clear();
        self.frequencies_hz.extend(peaks.iter().map(|peak| peak.frequency_hz));
        self.candidates.clear();
        for first in (0..=peaks.len()).step_by(WIDTH) {
            let measures = Measures::of(peaks[first..].iter());
            let block = block_of(
                #[inline(always)]
                |lane| Candidate::new(&measures.peak(lane), per_power, hop_s),
            );
            self.candidates.extend_from_slice(&scatter(simd, &block));
        }
    }

    /// Predicts each track, and weighs the peak on either side.
    #[inline(always)]
    fn find_prospects<S: Simd>(&mut self, simd: S) {
        let (setup, candidates) = (self.roster.setup, &self.candidates[..]);
        let last_lower = self.frequencies_hz.len().saturating_sub(2) as u32;
        for (_, block) in self.states.blocks_mut() {
            each_lane(
                &mut block.motion,
                #[inline(always)]
                |_, motion| motion.predict(setup.hop_s),
            );
            let above = places(simd, &self.frequencies_hz, &block.motion.frequency_hz);
            let first = block_of(|lane| above.get(lane).saturating_sub(1).min(last_lower));
            let lower = gather::<Candidate, S>(
                simd,
                #[inline(always)]
                |lane| candidates[first.get(lane) as usize].words(),
            );
            let upper = gather::<Candidate, S>(
                simd,
                #[inline(always)]
                |lane| candidates[first.get(lane) as usize + 1].words(),
            );
            each_lane(
                block,
                #[inline(always)]
                |lane, state| {
                    state.lower_index = first.get(lane);
                    state.lower = state.prospect(&lower.get(lane), &setup);
                    state.upper = state.prospect(&upper.get(lane), &setup);
                },
            );
        }
    }

    fn match_peaks(&mut self) {
        let Self { roster, states, auction, frequencies_hz, .. } = self;
        let tracks = roster.tracks.iter().map(|&Entry { state: slot, .. }| {
            let state = states.get(slot);
            (slot, state.lower_index, [state.lower.bid, state.upper.bid])
        });
        auction.run((states.slots(), frequencies_hz.len()), tracks);
    }

    fn find_hosts(&mut self) {
        let Self { roster, states, auction, holders, hosts, chosen, .. } = self;
        let padding = self.frequencies_hz.len() as u32;
        holders.clear();
        holders.resize(padding as usize + 2, Holders::default());
        hosts.clear();
        hosts.resize(states.slots(), padding);
        let holders = &mut holders[..];
        let seekers = roster.tracks.iter().map(|&Entry { state: slot, .. }| {
            let (state, own) = (states.get(slot), auction.peak_of(slot));
            holders[own.min(padding) as usize].is_believed = state.is_believed & (own != NOBODY);
            (slot, (own == NOBODY) & (state.lower.hides | state.upper.hides))
        });
        choose(chosen, seekers);
        for &slot in &*chosen {
            let State { lower, upper, lower_index, .. } = states.get(slot);
            let in_lower = lower.hides & holders[lower_index as usize].is_believed;
            let in_upper = upper.hides & holders[lower_index as usize + 1].is_believed;
            let host = pick(in_lower, lower_index, pick(in_upper, lower_index + 1, padding));
            holders[host as usize].is_shared |= pick(in_lower, lower.bends, upper.bends);
            hosts[slot as usize] = host;
        }
    }

    #[inline(always)]
    fn update_states<S: Simd>(&mut self, simd: S) {
        let (setup, padding) = (self.roster.setup, self.frequencies_hz.len() as u32);
        for (number, block) in self.states.blocks_mut() {
            let own = self.auction.peaks_of_block(number);
            let hosts = self.hosts.as_chunks::<WIDTH>().0[number];
            let index = block_of(|lane| pick(own[lane] == NOBODY, hosts[lane], own[lane]));
            let candidates = gather::<Candidate, S>(
                simd,
                #[inline(always)]
                |lane| self.candidates[index.get(lane) as usize].words(),
            );
            let shared = block_of(|lane| self.holders[index.get(lane) as usize].is_shared);
            each_lane(
                block,
                #[inline(always)]
                |lane, state| {
                    let outcome = Outcome {
                        candidate: candidates.get(lane),
                        is_own: own[lane] != NOBODY,
                        is_host: hosts[lane] != padding,
                        is_upper: own[lane] != state.lower_index,
                        is_shared: shared.get(lane),
                    };
                    state.update(&outcome, &setup);
                },
            );
        }
    }

    fn continue_tracks(&mut self, peaks: &[Peak]) {
        let Self { roster, states, auction, .. } = self;
        let last = peaks.len().saturating_sub(1);
        roster.renew(|&Entry { ref point, state: slot, .. }| {
            let (State { course, sounds, score, is_alive, .. }, own) =
                (states.get(slot), auction.peak_of(slot));
            states.free_if(slot, !is_alive);
            let is_own = own != NOBODY;
            let found = peaks.get(last.min(own as usize)).unwrap_or(&point.peak);
            let latest = select_unpredictable(is_own, found, &point.peak);
            let peak = Peak {
                frequency_hz: course.frequency_hz,
                chirp_hz_per_s: course.chirp_hz_per_s,
                evidence: f32::from_bits(pick(is_own, latest.evidence.to_bits(), 0)),
                ..*latest
            };
            let peak_index = is_own.then_some(own as u16);
            let point = TrackPoint { id: point.id, peak, peak_index, tentative: !sounds };
            (Entry { point, rank: score, state: slot }, is_alive)
        });
        roster.make_room(|&slot| states.free_if(slot, true));
    }

    fn start_tracks(&mut self, peaks: &[Peak]) {
        let birth_cost = self.roster.setup.birth_cost;
        let births = (0..peaks.len()).map(|index| {
            let Candidate { doubt, evidence, .. } = self.candidates[index].get();
            let is_free = !self.auction.is_claimed(index) & (doubt < f32::INFINITY);
            (index as u32, is_free & ((evidence > 0.0) | (birth_cost <= 0.0)))
        });
        choose(&mut self.chosen, births);
        for index in self.chosen.iter().map(|&index| index as usize) {
            let state = State::new(&self.candidates[index].get(), birth_cost);
            let tentative = (birth_cost > 0.0) & !state.is_believed;
            self.roster.start(&peaks[index], index, tentative, self.states.insert(state));
        }
        self.states.trim();
    }
}

impl Tracker for Kalman {
    fn reset(&mut self, setup: &TrackingSetup) {
        self.roster.clear();
        self.states.clear();
        self.retune(setup);
    }

    fn retune(&mut self, setup: &TrackingSetup) {
        let (peaks, slots) = (setup.max_partials, (2 * setup.max_partials).next_multiple_of(WIDTH));
        self.roster.retune(setup);
        self.states.reserve(slots);
        self.auction.reserve(slots, peaks);
        reserve_total(&mut self.frequencies_hz, peaks);
        reserve_total(&mut self.candidates, padded(peaks));
        reserve_total(&mut self.holders, peaks + 2);
        reserve_total(&mut self.hosts, slots);
        reserve_total(&mut self.chosen, slots);
    }

    fn track(&mut self, peaks: &[Peak], points: &mut Vec<TrackPoint>) {
        let peaks = self.roster.admit(peaks);
        widest!(simd => self.read(simd, peaks));
        widest!(simd => self.find_prospects(simd));
        self.match_peaks();
        self.find_hosts();
        widest!(simd => self.update_states(simd));
        self.continue_tracks(peaks);
        self.start_tracks(peaks);
        self.roster.emit(points);
    }
}
