//! The HMM's part in `Refine::Both`: where two of the LP's tracks meet, decides who leaves by
//! which way.
//!
//! The LP scores pairs of peaks, so two partials that cross cost it as much as two that bounce
//! apart. The HMM's three-frame score tells them apart. Its frames are taken from either side of
//! the meeting, because the peaks within it are bent by each other.

use super::hmm::Criterion;
use super::hmm::score::{bend_mismatch, crowds, mismatch};
use crate::model::{History, Mirror, Peak, TrackId, TrackPoint, TrackingSetup, Transfer};

/// Tracks contend while they are this many bins apart or less.
const CONTEST_BINS: f32 = 4.0;
/// Bounds the work of one frame.
const MAX_CONTESTS: usize = 48;
/// The 1993 criterion's weight beside the paper's, which is blind to a symmetric bounce.
const BEND_WEIGHT: f32 = 20.0;
/// An exchange must cut the mismatch to this share, and by this much.
const EXCHANGE_SHARE: f32 = 0.5;
const EXCHANGE_GAIN: f32 = 0.5;

/// A track of the LP that goes on under another's id.
#[derive(Clone, Copy, Debug)]
struct Alias {
    given: TrackId,
    shown: TrackId,
    last_seen: u64,
}

#[derive(Debug)]
pub(crate) struct Contest {
    hop_s: f32,
    /// The LP's points, each frame in order of id.
    given: History<TrackPoint>,
    /// The points passed on, likewise.
    shown: History<TrackPoint>,
    /// In order of the given id.
    aliases: Vec<Alias>,
}

/// Two tracks' peaks in one frame, and its time from the due frame.
type Sighting<'a> = ([&'a Peak; 2], f32);

impl Contest {
    /// Frames by which the output lags.
    pub(crate) const LAG: usize = 3;
    /// The depth of a copy that runs. No track of the LP pauses for so long.
    pub(crate) const DEPTH: usize = 32;

    pub(crate) fn new(max_partials: usize, depth: usize) -> Self {
        Self {
            hop_s: 0.0,
            given: History::new(depth.min(Self::LAG + 1), max_partials),
            shown: History::new(depth, max_partials),
            aliases: Vec::with_capacity(2 * max_partials),
        }
    }

    pub(crate) fn reset(&mut self, setup: &TrackingSetup) {
        self.hop_s = setup.hop_s;
        self.given.clear();
        self.shown.clear();
        self.aliases.clear();
    }

    /// Takes one frame's points, and replaces `points` with those of [`Self::LAG`] frames before,
    /// rising in frequency.
    pub(crate) fn push(&mut self, selected: &[TrackPoint], points: &mut Vec<TrackPoint>) {
        record(&mut self.given, selected);
        points.clear();
        points.extend_from_slice(self.given.back(Self::LAG));
        points.sort_unstable_by(|a, b| a.peak.frequency_hz.total_cmp(&b.peak.frequency_hz));
        let contending = points.windows(2).filter(|pair| {
            let [low, high] = [&pair[0].peak, &pair[1].peak];
            (high.frequency_hz - low.frequency_hz) * low.window_s <= CONTEST_BINS
        });
        for pair in contending.take(MAX_CONTESTS) {
            let ids = [pair[0].id, pair[1].id];
            if self.exchange_is_smoother(ids) == Some(true) {
                self.exchange(ids);
            }
        }
        let now = self.given.pushed();
        for point in points.iter_mut() {
            if let Ok(at) = self.find_alias(point.id) {
                self.aliases[at].last_seen = now;
                point.id = self.aliases[at].shown;
            }
        }
        self.aliases.retain(|alias| now - alias.last_seen < Self::DEPTH as u64);
        record(&mut self.shown, points);
    }

    /// `None` unless the tracks are parting, and were seen apart before they met.
    fn exchange_is_smoother(&self, ids: [TrackId; 2]) -> Option<bool> {
        let coming = |step: usize| {
            Some((both(self.given.back(Self::LAG - step), ids)?, step as f32 * self.hop_s))
        };
        let gap_hz = |(peaks, _): Sighting| peaks[1].frequency_hz - peaks[0].frequency_hz;
        let (next, last) = (coming(0)?, coming(Self::LAG)?);
        if gap_hz(last) <= gap_hz(next) {
            return None;
        }
        let shown = ids.map(|id| self.shown_id(id));
        let mut past = (0..Self::DEPTH).filter_map(|age| {
            Some((both(self.shown.back(age), shown)?, -self.hop_s * (age + 1) as f32))
        });
        let apart = past.find(|([a, b], _)| !crowds(a, b) && !crowds(b, a))?;
        let first = past.find(|(peaks, time_s)| apart.1 - time_s > 0.3 * peaks[0].window_s)?;

        let cost = |before: usize, after: usize| -> f32 {
            let path = [(first, before), (apart, before), (next, after), (last, after)]
                .map(|((peaks, time_s), track)| (peaks[track], time_s));
            let triples = path.windows(3).map(|triple| {
                let peaks = [triple[0].0, triple[1].0, triple[2].0];
                let steps_s = [triple[1].1 - triple[0].1, triple[2].1 - triple[1].1];
                mismatch(Criterion::MeasuredChirp, peaks, steps_s)
                    + BEND_WEIGHT * bend_mismatch(peaks, steps_s)
            });
            triples.sum()
        };
        let (kept, exchanged) = (cost(0, 0) + cost(1, 1), cost(0, 1) + cost(1, 0));
        Some(exchanged < (EXCHANGE_SHARE * kept).min(kept - EXCHANGE_GAIN))
    }

    fn exchange(&mut self, ids: [TrackId; 2]) {
        if self.aliases.len() + 2 > self.aliases.capacity() {
            return;
        }
        let [low, high] = ids.map(|id| self.shown_id(id));
        for (given, shown) in [(ids[0], high), (ids[1], low)] {
            let alias = Alias { given, shown, last_seen: self.given.pushed() };
            match self.find_alias(given) {
                Ok(at) => self.aliases[at] = alias,
                Err(at) => self.aliases.insert(at, alias),
            }
        }
    }

    fn find_alias(&self, given: TrackId) -> Result<usize, usize> {
        self.aliases.binary_search_by_key(&given, |alias| alias.given)
    }

    fn shown_id(&self, given: TrackId) -> TrackId {
        self.find_alias(given).map_or(given, |at| self.aliases[at].shown)
    }
}

impl Mirror for Contest {
    fn mirror(&mut self, source: &mut Self, transfer: Transfer) {
        self.hop_s = source.hop_s;
        self.given.mirror(&mut source.given, transfer);
        self.shown.mirror(&mut source.shown, transfer);
        self.aliases.mirror(&mut source.aliases, transfer);
    }
}

fn record(history: &mut History<TrackPoint>, points: &[TrackPoint]) {
    let frame = history.push();
    frame.extend_from_slice(points);
    frame.sort_unstable_by_key(|point| point.id);
}

fn both(points: &[TrackPoint], ids: [TrackId; 2]) -> Option<[&Peak; 2]> {
    let find = |id| Some(&points[points.binary_search_by_key(&id, |point| point.id).ok()?].peak);
    Some([find(ids[0])?, find(ids[1])?])
}

#[cfg(test)]
mod tests {
    use super::*;

    const HOP_S: f32 = 0.005;

    /// Runs two tracks `offset_hz(time)` either side of 2 kHz, the upper always under id 1, on a
    /// worker and its mirror by turns. Returns the upper track's id in the last frame.
    fn upper_id_after(offset_hz: impl Fn(f32) -> f32) -> TrackId {
        let [mut worker, mut audio] = [(); 2].map(|()| Contest::new(2, Contest::DEPTH));
        let mut message = Contest::new(2, 1);
        let [mut points, mut mirrored] = [(); 2].map(|()| Vec::with_capacity(2));
        worker.reset(&TrackingSetup::new(HOP_S, 2, 0.5));
        for frame in 0..120 {
            let time_s = (frame as f32 - 40.3) * HOP_S;
            let slope = (offset_hz(time_s + 1e-4) - offset_hz(time_s)) / 1e-4;
            let given = [(0, -1.0), (1, 1.0)].map(|(id, side)| {
                let mut peak = Peak::new(2000.0 + side * offset_hz(time_s), 0.5);
                (peak.chirp_hz_per_s, peak.phase_rad) = (side * slope, frame as f32);
                TrackPoint::measured(id, peak, id as usize)
            });
            assert_no_alloc::assert_no_alloc(|| {
                worker.push(&given, &mut points);
                if frame % 3 == 2 {
                    audio.push(&given, &mut mirrored);
                    assert_eq!(points, mirrored);
                } else {
                    message.mirror(&mut worker, Transfer::Copy);
                    audio.mirror(&mut message, Transfer::Swap);
                }
            });
            assert_eq!(points.len(), if frame < Contest::LAG { 0 } else { 2 });
            assert!(points.iter().all(|p| p.peak.phase_rad as usize + Contest::LAG == frame));
        }
        assert_eq!(assert_no_alloc::violation_count(), 0);
        assert_eq!(points[0].id + points[1].id, 1);
        points[1].id
    }

    #[test]
    fn a_bounce_becomes_a_crossing() {
        assert_eq!(upper_id_after(|time_s| 900.0 * time_s.abs()), 0);
    }

    #[test]
    fn tracks_that_only_come_close_keep_their_ids() {
        assert_eq!(upper_id_after(|time_s| 20.0 + 4000.0 * time_s * time_s), 1);
    }
}
