//! The tracks in order of frequency: which bend or hide each other, and which contend.

use fearless_simd::{f32x16, mask32x16, prelude::*, u32x16};

use super::beam::MAX_RIVALS;
use super::fragments::{ABSENT, View};
use super::search::{Search, warm_columns};
use super::track::CROWDED_BINS;
use super::tracks::Tracks;
use crate::numeric::fast_math::greatest;
use crate::numeric::lanes::{Block, pick};
use crate::numeric::order::Sorter;
use crate::numeric::simd::{WIDTH, widest};
use crate::tracking::Slot;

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
fn window<S: Simd>(simd: S, row: &[f32], place: usize) -> f32x16<S> {
    f32x16::from_slice(simd, &row[place..place + WIDTH])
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
            row.resize(count.next_multiple_of(WIDTH) + 2 * REACH, f32::NAN);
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
        for (number, slots) in self.slots.chunks(WIDTH).enumerate() {
            let marks = widest!(simd => marks(simd, &self.rows, number * WIDTH));
            for (lane, (&slot, mark)) in slots.iter().zip(marks).enumerate() {
                self.hidden[count] = ((number * WIDTH + lane) as u32, mark);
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
                if searches == 0 {
                    warm_columns(view);
                }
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
        for place in (REACH..REACH + self.slots.len()).step_by(WIDTH) {
            self.gaps.extend(widest!(simd => gaps(simd, &self.rows, place)));
        }
    }
}

#[inline(always)]
fn gaps<S: Simd>(simd: S, [hz, variance, bin_hz, ..]: &[Vec<f32>; 5], low: usize) -> [f32; WIDTH] {
    let spread_hz = (window(simd, variance, low) + window(simd, variance, low + 1)).sqrt();
    let bin_hz = window(simd, bin_hz, low).max(window(simd, bin_hz, low + 1));
    let reach_hz = bin_hz * CONTENDING_BINS + spread_hz * 2.0;
    ((window(simd, hz, low + 1) - window(simd, hz, low)) / reach_hz).to_array()
}

/// The mark of a track whose peak is bent: the bit of its own place among its neighbours'.
const BENT: u32 = 1 << REACH;

/// For a block of tracks from `place`: `BENT`, or a bit for each neighbour that it may hide in.
#[inline(always)]
fn marks<S: Simd>(simd: S, rows: &[Vec<f32>; 5], place: usize) -> [u32; WIDTH] {
    let [hz, seen_bin_hz, own_bin_hz, weight, tolerance] = rows;
    let (zero, own) = (u32x16::splat(simd, 0), place + REACH);
    let (mut hosts, mut bent, mut is_next_near) = (zero, zero, mask32x16::splat(simd, true));
    // A track reaches the next but one only past the next.
    for (low, high) in [(0, 1), (0, 2), (1, 2), (2, 3), (2, 4)] {
        let (low, high) = (place + low, place + high);
        let (low_bin_hz, high_bin_hz) =
            (window(simd, seen_bin_hz, low), window(simd, seen_bin_hz, high));
        let bin_hz = high_bin_hz.is_finite().select(high_bin_hz, window(simd, own_bin_hz, low));
        let bin_hz = low_bin_hz.is_finite().select(low_bin_hz, bin_hz);
        let apart_hz = (window(simd, hz, low) - window(simd, hz, high)).abs();
        let mut is_near = apart_hz.simd_lt(bin_hz * CROWDED_BINS);
        if high == low + 1 {
            is_next_near = is_near;
        }
        is_near &= is_next_near;
        if low == own || high == own {
            let other = low + high - own;
            let is_host = is_near & window(simd, seen_bin_hz, other).is_finite();
            let bends = is_near & window(simd, weight, other).simd_gt(window(simd, tolerance, own));
            hosts = is_host.select(hosts | 1 << (other - place), hosts);
            bent = bends.select(u32x16::splat(simd, BENT), bent);
        }
    }
    window(simd, seen_bin_hz, own).is_finite().select(bent, hosts).to_array()
}
