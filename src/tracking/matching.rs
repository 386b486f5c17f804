//! Deciding which track gets which peak.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::reserve_total;

/// How disputes over peaks are settled (Marks and Gonzalez, section 2.2).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Matching {
    /// The cheapest of all pairs is matched, then the cheapest of the rest, and so on.
    #[default]
    Global,
    /// Tracks choose in rising order of frequency, and each defers only to the next.
    Local,
}

/// The track that holds a peak, and at what cost.
#[derive(Clone, Copy)]
struct Claim {
    track: u32,
    cost: f32,
}

const NOBODY: u32 = u32::MAX;
const UNCLAIMED: Claim = Claim { track: NOBODY, cost: f32::INFINITY };

/// One frame's matches. A pair whose cost is infinite or not a number is never matched.
#[derive(Default)]
pub(super) struct Matcher {
    claims: Vec<Claim>,
    peak_of_track: Vec<u32>,
    by_frequency: Vec<(f32, usize)>,
}

impl Matcher {
    pub fn reserve(&mut self, max_partials: usize) {
        reserve_total(&mut self.claims, max_partials);
        reserve_total(&mut self.peak_of_track, 2 * max_partials);
        reserve_total(&mut self.by_frequency, 2 * max_partials);
    }

    pub fn peak_of(&self, track: usize) -> Option<usize> {
        let peak = self.peak_of_track[track];
        (peak != NOBODY).then_some(peak as usize)
    }

    pub fn track_of(&self, peak: usize) -> Option<usize> {
        let track = self.claims[peak].track;
        (track != NOBODY).then_some(track as usize)
    }

    /// Each track takes the cheapest peak that no cheaper claim holds, and whoever loses that peak
    /// looks again. This gives the best-first matching with no matrix and no sort.
    pub fn match_globally(
        &mut self,
        (tracks, peaks): (usize, usize),
        candidates: impl Fn(usize) -> Range<usize>,
        cost: impl Fn(usize, usize) -> f32,
    ) {
        self.clear(tracks, peaks);
        for mut track in 0..tracks {
            loop {
                let wins = |peak: usize, cost| cost < self.claims[peak].cost;
                let best = cheapest(candidates(track), |peak| cost(track, peak), wins);
                let Some((peak, cost)) = best else { break };
                let Some(loser) = self.claim(track, peak, cost) else { break };
                track = loser;
            }
        }
    }

    /// McAulay and Quatieri's sweep: where the next track up suits a track's candidate better,
    /// the track gets the peak below the candidate or nothing.
    pub fn match_locally(
        &mut self,
        (tracks, peaks): (usize, usize),
        frequency_hz: impl Fn(usize) -> f32,
        candidates: impl Fn(usize) -> Range<usize>,
        cost: impl Fn(usize, usize) -> f32,
    ) {
        self.clear(tracks, peaks);
        self.by_frequency.clear();
        let seeking = (0..tracks).filter(|&track| !candidates(track).is_empty());
        self.by_frequency.extend(seeking.map(|track| (frequency_hz(track), track)));
        self.by_frequency.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        for place in 0..self.by_frequency.len() {
            let track = self.by_frequency[place].1;
            let choose = |among: Range<usize>| {
                cheapest(among, |peak| cost(track, peak), |peak, _| self.track_of(peak).is_none())
            };
            let reach = candidates(track);
            let mut choice = choose(reach.clone());
            if let (Some((peak, own)), Some(&(_, next))) =
                (choice, self.by_frequency.get(place + 1))
                && candidates(next).contains(&peak)
                && cost(next, peak) < own
            {
                choice = choose(peak.saturating_sub(1).max(reach.start)..peak);
            }
            if let Some((peak, cost)) = choice {
                self.claim(track, peak, cost);
            }
        }
    }

    fn clear(&mut self, tracks: usize, peaks: usize) {
        self.claims.clear();
        self.claims.resize(peaks, UNCLAIMED);
        self.peak_of_track.clear();
        self.peak_of_track.resize(tracks, NOBODY);
    }

    /// Returns the track that held the peak before.
    fn claim(&mut self, track: usize, peak: usize, cost: f32) -> Option<usize> {
        let loser = self.track_of(peak);
        self.claims[peak] = Claim { track: track as u32, cost };
        self.peak_of_track[track] = peak as u32;
        loser.inspect(|&loser| self.peak_of_track[loser] = NOBODY)
    }
}

fn cheapest(
    among: Range<usize>,
    cost: impl Fn(usize) -> f32,
    is_open: impl Fn(usize, f32) -> bool,
) -> Option<(usize, f32)> {
    let mut best = (0, f32::INFINITY);
    for peak in among {
        let cost = cost(peak);
        best = select_unpredictable((cost < best.1) & is_open(peak, cost), (peak, cost), best);
    }
    (best.1 < f32::INFINITY).then_some(best)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The paper's loop, literally: take the matrix's minimum, strike its row and column.
    fn best_first(costs: &[Vec<f32>]) -> Vec<Option<usize>> {
        let mut matches = vec![None; costs.len()];
        loop {
            let pairs = (0..costs.len()).flat_map(|t| (0..costs[t].len()).map(move |p| (t, p)));
            let best = pairs
                .filter(|&(t, p)| matches[t].is_none() && !matches.contains(&Some(p)))
                .filter(|&(t, p)| costs[t][p].is_finite())
                .min_by(|a, b| costs[a.0][a.1].total_cmp(&costs[b.0][b.1]));
            let Some((track, peak)) = best else { return matches };
            matches[track] = Some(peak);
        }
    }

    #[test]
    fn global_matching_equals_the_matrix_search() {
        let (mut rng, mut matcher) = (fastrand::Rng::with_seed(1), Matcher::default());
        for _ in 0..500 {
            let (tracks, peaks) = (rng.usize(..9), rng.usize(..9));
            let mut cost = |_| if rng.bool() { rng.f32() - 0.5 } else { f32::INFINITY };
            let costs: Vec<Vec<_>> =
                (0..tracks).map(|_| (0..peaks).map(&mut cost).collect()).collect();
            matcher.match_globally((tracks, peaks), |_| 0..peaks, |t, p| costs[t][p]);
            let found: Vec<_> = (0..tracks).map(|track| matcher.peak_of(track)).collect();
            assert_eq!(found, best_first(&costs));
        }
    }

    #[test]
    fn local_matching_defers_to_the_next_track_only() {
        let mut matcher = Matcher::default();
        for (costs, winner) in [([2.0, 1.0, 3.0], 1), ([2.0, 3.0, 1.0], 0)] {
            matcher.match_locally((3, 1), |track| track as f32, |_| 0..1, |track, _| costs[track]);
            assert_eq!(matcher.track_of(0), Some(winner));
        }
    }
}
