//! The tracks in order of frequency: which bend or hide each other, and which contend.

use super::fragments::{ABSENT, View};
use super::search::{MAX_RIVALS, Search};
use super::track::shares_lobe;
use super::tracks::Tracks;
use crate::model::fast_math::greatest;
use crate::tracking::Slot;
use crate::tracking::lanes::{Block, LANES, block_of, pick, vectorised};
use crate::tracking::order::Sorter;

/// This bounds the work of one frame. What is left over is tried in the next.
const MAX_SEARCHES: usize = 16;
/// Tracks that are only close are searched once in this many frames.
const SEARCH_PERIOD: u64 = 3;
/// A track meets this many neighbours on each side.
const REACH: usize = 2;

// Fitted by benches/score/fit.py.
/// Tracks contend while they are this many bins apart or less, plus their own uncertainty.
const CONTENDING_BINS: f32 = 3.0;

pub(super) struct Crowd {
    /// The tracks, in rising order of their predicted frequency.
    slots: Vec<Slot>,
    /// Fields of theirs in that order, between margins that are not numbers.
    rows: [Vec<f32>; 5],
    /// Places of tracks that have no point, with a bit for each near track that has one.
    hidden: Vec<(u32, u32)>,
    /// For each track, how far the next is, as a share of the distance at which they contend.
    gaps: Vec<f32>,
}

/// A block of `row`, from the track at `place` less `REACH`.
#[inline(always)]
fn window(row: &[f32], place: usize) -> [f32; LANES] {
    row[place..].first_chunk().copied().unwrap_or_default()
}

impl Crowd {
    pub fn new(slots: usize) -> Self {
        Self {
            slots: Vec::with_capacity(slots),
            rows: [(); 5].map(|()| Vec::with_capacity(slots + 2 * REACH)),
            hidden: Vec::with_capacity(slots),
            gaps: Vec::with_capacity(slots),
        }
    }

    pub fn sort(&mut self, tracks: &Tracks, sorter: &mut Sorter) {
        let roster = &tracks.roster.tracks;
        let frequency_hz = |slot| greatest(tracks.states.get(slot).motion.frequency_hz, 0.0);
        let order =
            sorter.sort(roster.iter().map(|track| frequency_hz(track.state).to_bits().into()));
        self.slots.clear();
        self.slots.extend(order.iter().map(|&at| roster[at as usize].state));
    }

    #[inline(always)]
    fn fill<const N: usize>(&mut self, fields: impl Fn(Slot) -> [f32; N]) {
        let count = self.slots.len();
        let mut rows = self.rows.each_mut().map(|row| {
            row.resize(count.next_multiple_of(LANES) + 2 * REACH, f32::NAN);
            row[REACH + count..].fill(f32::NAN);
            &mut row[REACH..][..count]
        });
        for (place, &slot) in self.slots.iter().enumerate() {
            for (row, field) in rows.iter_mut().zip(fields(slot)) {
                row[place] = field;
            }
        }
    }

    /// Notes for each track whether a neighbour bends or hides its peak.
    pub fn meet(&mut self, tracks: &mut Tracks, view: &View) {
        self.fill(|slot| {
            let state = tracks.states.get(slot);
            // The bin of the padding is infinite, which marks a track that has no point.
            let seen_bin_hz = view.now.sight(state.seen).reading.bin_hz;
            [
                state.motion.frequency_hz,
                seen_bin_hz,
                state.bin_hz,
                state.weight(),
                state.tolerance(),
            ]
        });
        self.hidden.resize(self.slots.len(), (0, 0));
        let mut count = 0;
        for (number, slots) in self.slots.chunks(LANES).enumerate() {
            let marks = vectorised(
                #[inline(always)]
                || marks(&self.rows, number * LANES),
            );
            for (lane, (&slot, mark)) in slots.iter().zip(marks).enumerate() {
                self.hidden[count] = ((number * LANES + lane) as u32, mark);
                count += usize::from(mark & !BENT != 0);
                let (block, lane) = tracks.states.lane_mut(slot);
                block.is_bent.set(lane, mark == BENT);
            }
        }
        for &(place, mut hosts) in &self.hidden[..count] {
            let slot = self.slots[place as usize];
            let (state, mut host, mut is_covered) = (tracks.states.get(slot), ABSENT, false);
            while hosts != 0 {
                let other = self.slots[(place + hosts.trailing_zeros()) as usize - REACH];
                let other = tracks.states.get(other);
                let (hides, covers) = state.meet(&other, &view.now.sight(other.seen));
                (host, is_covered) = (pick(hides, other.seen, host), is_covered | covers);
                hosts &= hosts - 1;
            }
            let (block, lane) = tracks.states.lane_mut(slot);
            block.host.set(lane, host);
            block.is_covered.set(lane, is_covered);
        }
    }

    /// Searches each run of tracks that are close enough to be confused.
    pub fn resolve_contention(&mut self, tracks: &mut Tracks, view: &View, search: &Search) {
        self.measure_gaps(tracks);
        let (mut first, mut searches) = (0, 0);
        while searches < MAX_SEARCHES {
            let Some(skipped) = self.gaps[first..].iter().position(|&gap| gap < 1.0) else { break };
            first += skipped;
            let gaps = &self.gaps[first..];
            let run = gaps.iter().take(MAX_RIVALS).take_while(|&&gap| gap < 1.0).count();
            let widest = || (0..MAX_RIVALS).max_by(|&a, &b| gaps[a].total_cmp(&gaps[b]));
            let count = 1 + if run == MAX_RIVALS { widest().unwrap_or(0) } else { run };
            let rivals = &self.slots[first..first + count];
            let id = tracks.ties[rivals[0] as usize].id;
            let mut is_due = (view.number + id).is_multiple_of(SEARCH_PERIOD);
            let (mut is_seen, mut is_believed) = (false, false);
            for state in rivals.iter().map(|&slot| tracks.states.get(slot)) {
                is_due |= state.born == view.number as u32;
                is_seen |= state.is_seen();
                is_believed |= state.is_believed;
            }
            if (count > 1) & is_due & is_seen & is_believed {
                search.reassign(tracks, rivals, view);
                searches += 1;
            }
            first += count;
        }
    }

    fn measure_gaps(&mut self, tracks: &Tracks) {
        self.fill(|slot| {
            let state = tracks.states.get(slot);
            [state.motion.frequency_hz, state.motion.frequency_variance, state.bin_hz]
        });
        self.gaps.clear();
        vectorised(
            #[inline(always)]
            || {
                for place in (REACH..REACH + self.slots.len()).step_by(LANES) {
                    let pair = |row: usize| {
                        [window(&self.rows[row], place), window(&self.rows[row], place + 1)]
                    };
                    let (hz, variance, bin_hz) = (pair(0), pair(1), pair(2));
                    let gaps = block_of(
                        #[inline(always)]
                        |lane| {
                            let spread_hz = (variance[0][lane] + variance[1][lane]).sqrt();
                            let reach_hz = CONTENDING_BINS
                                * greatest(bin_hz[0][lane], bin_hz[1][lane])
                                + 2.0 * spread_hz;
                            (hz[1][lane] - hz[0][lane]) / reach_hz
                        },
                    );
                    self.gaps.extend_from_slice(&gaps.0);
                }
            },
        );
    }
}

/// The mark of a track whose peak is bent: the bit of its own place among its neighbours'.
const BENT: u32 = 1 << REACH;

/// For a block of tracks from `place`: `BENT`, or a bit for each neighbour that it may hide in.
#[inline(always)]
fn marks(rows: &[Vec<f32>; 5], place: usize) -> [u32; LANES] {
    let around = |row: usize| &rows[row][place..][..LANES + 2 * REACH];
    let (hz, seen_bin_hz, bin_hz) = (around(0), around(1), around(2));
    let (weight, tolerance) = (around(3), around(4));
    let marks = block_of(
        #[inline(always)]
        |lane| {
            let is_seen = |at: usize| seen_bin_hz[lane + at] < f32::INFINITY;
            let is_near = |low: usize, high: usize| {
                let unseen_bin_hz =
                    pick(is_seen(high), seen_bin_hz[lane + high], bin_hz[lane + low]);
                let bin_hz = pick(is_seen(low), seen_bin_hz[lane + low], unseen_bin_hz);
                shares_lobe(hz[lane + low], hz[lane + high], bin_hz)
            };
            // A track reaches the next but one only past the next.
            let near = [
                is_near(0, 1) & is_near(0, 2),
                is_near(1, 2),
                false,
                is_near(2, 3),
                is_near(2, 3) & is_near(2, 4),
            ];
            let (mut hosts, mut is_bent) = (0, false);
            for (at, is_near) in near.into_iter().enumerate() {
                hosts |= u32::from(is_near & is_seen(at)) << at;
                is_bent |= is_near & (weight[lane + at] > tolerance[lane + REACH]);
            }
            pick(is_seen(REACH), pick(is_bent, BENT, 0), hosts)
        },
    );
    marks.0
}
