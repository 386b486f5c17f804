//! The living tracks of one tracker: their ids, and the caps on their number.

use std::hint::select_unpredictable;

use super::reserve_total;
use crate::model::{Mirror, Peak, TrackId, TrackPoint, TrackingSetup, Transfer};
use crate::numeric::ranking::choose;

/// One track, with what its tracker remembers of it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Entry<S> {
    /// Where it is in the newest frame.
    pub point: TrackPoint,
    /// Of the tracks that lack a peak, those of lowest rank end first when room runs out.
    pub rank: f32,
    pub state: S,
}

/// At most `max_partials` tracks with a peak, and as many without. They rise in id.
pub(crate) struct Roster<S> {
    pub tracks: Vec<Entry<S>>,
    pub setup: TrackingSetup,
    next_id: TrackId,
    ranks: Vec<i32>,
}

impl<S> Roster<S> {
    pub fn new(setup: &TrackingSetup) -> Self {
        let mut roster = Self { tracks: Vec::new(), setup: *setup, next_id: 0, ranks: Vec::new() };
        roster.retune(setup);
        roster
    }

    pub fn clear(&mut self) {
        self.tracks.clear();
        self.next_id = 0;
    }

    pub fn retune(&mut self, setup: &TrackingSetup) {
        self.setup = *setup;
        reserve_total(&mut self.tracks, 2 * setup.max_partials);
        reserve_total(&mut self.ranks, 2 * setup.max_partials);
    }

    /// The peaks that fit under the cap.
    pub fn admit<'a>(&self, peaks: &'a [Peak]) -> &'a [Peak] {
        &peaks[..peaks.len().min(self.setup.max_partials)]
    }

    /// Ends tracks that lack a peak until each peak of this frame can have a track.
    pub fn make_room(&mut self, mut on_end: impl FnMut(&S)) {
        let room = self.setup.max_partials;
        if self.tracks.len() <= room {
            return;
        }
        let lacks_peak = |track: &Entry<S>| track.point.peak_index.is_none();
        if self.tracks.iter().filter(|track| lacks_peak(track)).count() <= room {
            return;
        }
        choose(
            &mut self.ranks,
            self.tracks.iter().map(|track| (ordinal(track.rank), lacks_peak(track))),
        );
        let mut excess = self.ranks.len() - room;
        let (lower, &mut bar, _) = self.ranks.select_nth_unstable(excess - 1);
        excess -= lower.iter().filter(|&&rank| rank < bar).count();
        let mut kept = 0;
        for at in 0..self.tracks.len() {
            let track = &self.tracks[at];
            let rank = select_unpredictable(lacks_peak(track), ordinal(track.rank), i32::MAX);
            let is_tied = lacks_peak(track) & (rank == bar) & (excess > 0);
            if is_tied | (rank < bar) {
                excess -= usize::from(is_tied);
                on_end(&track.state);
            } else {
                self.tracks.swap(kept, at);
                kept += 1;
            }
        }
        self.tracks.truncate(kept);
    }

    /// Starts a track on `peaks[peak_index]`, and returns its id.
    #[inline]
    pub fn start(&mut self, peak: &Peak, peak_index: usize, tentative: bool, state: S) -> TrackId {
        let point = TrackPoint::measured(self.next_id, *peak, peak_index);
        self.tracks.push(Entry { point: TrackPoint { tentative, ..point }, rank: 0.0, state });
        self.next_id += 1;
        point.id
    }

    /// Pushes the frame's points. Under either cap, measured points come before predicted ones.
    pub fn emit(&self, points: &mut Vec<TrackPoint>) {
        let all = || self.tracks.iter().map(|track| track.point);
        let cap = self.setup.max_partials;
        if self.tracks.len() <= cap {
            return points.extend(all());
        }
        let (mut measured, mut measured_firm, mut firm) = (0, 0, 0);
        for point in all() {
            measured += usize::from(point.peak_index.is_some());
            measured_firm += usize::from(point.peak_index.is_some() & !point.tentative);
            firm += usize::from(!point.tentative);
        }
        points.extend(all());
        let mut excess = firm.saturating_sub(cap);
        for point in points.iter_mut().rev() {
            if excess == 0 {
                break;
            }
            let yields = point.peak_index.is_none() & !point.tentative;
            point.tentative |= yields;
            excess -= usize::from(yields);
        }
        if points.len() - firm.min(cap) > cap {
            let mut room = cap - (measured - measured_firm);
            points.retain(|point| {
                let is_spare = point.peak_index.is_none() & point.tentative;
                let fits = !is_spare | (room > 0);
                room -= usize::from(is_spare & fits);
                fits
            });
        }
    }
}

/// Orders as `f32::total_cmp` does.
fn ordinal(rank: f32) -> i32 {
    let bits = rank.to_bits() as i32;
    bits ^ ((bits >> 31) as u32 >> 1) as i32
}

impl<S: Copy> Roster<S> {
    /// Rewrites each track, and ends those for which `renew` gives false, without a branch.
    #[inline(always)]
    pub fn renew(&mut self, mut renew: impl FnMut(&Entry<S>) -> (Entry<S>, bool)) {
        let (tracks, mut kept) = (&mut self.tracks[..], 0);
        for at in 0..tracks.len() {
            let (track, lives) = renew(&tracks[at]);
            tracks[kept] = track;
            kept += usize::from(lives);
        }
        self.tracks.truncate(kept);
    }
}

impl<S: Copy> Mirror for Roster<S> {
    fn mirror(&mut self, source: &mut Self, transfer: Transfer) {
        let Self { tracks, setup, next_id, ranks: _scratch } = source;
        self.tracks.mirror(tracks, transfer);
        (self.setup, self.next_id) = (*setup, *next_id);
    }
}

/// Whether a track can be built on `peak`.
#[inline(always)]
pub(crate) fn is_usable(peak: &Peak) -> bool {
    let sum = peak.frequency_hz + peak.chirp_hz_per_s + peak.amplitude + peak.evidence;
    sum.is_finite() & (peak.frequency_hz > 0.0) & (peak.amplitude > 0.0) & (peak.window_s > 0.0)
}
