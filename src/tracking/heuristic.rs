//! The frame loop that the papers' trackers share: tracks emerge, evolve and vanish (Nunes, Merched
//! and Biscainho, section 2.1). They differ in their [`Rule`] for continuing a track.

use std::ops::Range;

use super::Tracker;
use super::matching::{Matcher, Matching};
use super::roster::{Entry, Roster, is_usable};
use crate::model::{Peak, TrackPoint, TrackingSetup};

/// Enough for a glide to coast through a crossing; see [`leash_hz`].
const LEASH_INTERVALS: f32 = 2.0;

/// How long a track must last to count, and how long it may lack a peak.
///
/// The defaults are the 5 and 20 frames of Nunes, Merched and Biscainho, at their hop of 11.6 ms.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Lifecycle {
    /// The paper's `E`: a track that misses a peak sooner is discarded. A birth cost of 0 skips it.
    pub emerging_s: f32,
    /// The paper's `S`: a track that lacks a peak for longer has ended.
    pub vanishing_s: f32,
}

impl Default for Lifecycle {
    fn default() -> Self {
        Self { emerging_s: 0.058, vanishing_s: 0.232 }
    }
}

/// Where a track looks for its next peak.
pub(super) struct Gate {
    pub centre_hz: f32,
    pub reach_hz: f32,
}

impl Gate {
    fn admit(&self, peaks: &[Peak]) -> Range<usize> {
        let first =
            peaks.partition_point(|peak| peak.frequency_hz < self.centre_hz - self.reach_hz);
        let is_inside = |peak: &&Peak| peak.frequency_hz <= self.centre_hz + self.reach_hz;
        first..first + peaks[first..].iter().take_while(is_inside).count()
    }
}

/// What a rule is told of a track.
pub(super) struct Track<M> {
    /// The last peak that was measured.
    pub last: Peak,
    /// Frames from `last` to the frame that is being linked: 1 unless the track has had a gap.
    pub elapsed: u32,
    /// Peaks so far.
    pub length: u32,
    pub memory: M,
    evidence: f32,
    evolving: bool,
}

/// How one method continues a track.
pub(super) trait Rule: Send + 'static {
    /// What it keeps for each track.
    type Memory: Send;

    fn start(&self, peak: &Peak) -> Self::Memory;

    fn gate(&self, track: &Track<Self::Memory>) -> Gate;

    /// The cost of a peak inside the gate; infinite where it does not suit.
    fn cost(&self, track: &Track<Self::Memory>, peak: &Peak) -> f32;

    /// Learns from `peak`, which is about to become `track.last`.
    fn extend(&self, track: &mut Track<Self::Memory>, peak: &Peak, hop_s: f32);

    /// The track's place in a frame that has no peak for it.
    fn coast(&self, track: &mut Track<Self::Memory>, hop_s: f32) -> Peak;

    /// Frames from a peak to the next that its band can give.
    fn period(&self, _last: &Peak, _hop_s: f32) -> u32 {
        1
    }
}

pub(super) struct Heuristic<R: Rule> {
    rule: R,
    lifecycle: Lifecycle,
    matching: Matching,
    roster: Roster<Track<R::Memory>>,
    matcher: Matcher,
}

impl<R: Rule> Heuristic<R> {
    pub fn boxed(
        rule: R,
        lifecycle: Lifecycle,
        matching: Matching,
        setup: &TrackingSetup,
    ) -> Box<dyn Tracker> {
        let (roster, matcher) = (Roster::new(setup), Matcher::default());
        let mut tracker = Self { rule, lifecycle, matching, roster, matcher };
        tracker.retune(setup);
        Box::new(tracker)
    }

    /// The papers' detectors pass only peaks above a threshold. Ours leaves that to the evidence.
    fn is_detected(&self, peak: &Peak) -> bool {
        is_usable(peak) && (peak.evidence > 0.0 || self.roster.setup.birth_cost <= 0.0)
    }

    fn match_peaks(&mut self, peaks: &[Peak]) {
        let mut matcher = std::mem::take(&mut self.matcher);
        let (tracks, hop_s) = (&self.roster.tracks, self.roster.setup.hop_s);
        let candidates = |track: usize| {
            let state = &tracks[track].state;
            if state.elapsed < self.rule.period(&state.last, hop_s) {
                return 0..0;
            }
            self.rule.gate(state).admit(peaks)
        };
        let cost = |track: usize, peak: usize| match &peaks[peak] {
            peak if self.is_detected(peak) => self.rule.cost(&tracks[track].state, peak),
            _ => f32::INFINITY,
        };
        let counts = (tracks.len(), peaks.len());
        match self.matching {
            Matching::Global => matcher.match_globally(counts, candidates, cost),
            Matching::Local => {
                let frequency_hz = |track: usize| tracks[track].state.last.frequency_hz;
                matcher.match_locally(counts, frequency_hz, candidates, cost);
            }
        }
        self.matcher = matcher;
    }
}

impl<R: Rule> Tracker for Heuristic<R> {
    fn reset(&mut self, setup: &TrackingSetup) {
        self.roster.clear();
        self.retune(setup);
    }

    fn retune(&mut self, setup: &TrackingSetup) {
        self.roster.retune(setup);
        self.matcher.reserve(setup.max_partials);
    }

    fn track(&mut self, peaks: &[Peak], points: &mut Vec<TrackPoint>) {
        let peaks = self.roster.admit(peaks);
        self.match_peaks(peaks);

        let TrackingSetup { hop_s, birth_cost, .. } = self.roster.setup;
        let emerging = frames_in(self.lifecycle.emerging_s, hop_s);
        let vanishing = frames_in(self.lifecycle.vanishing_s, hop_s);
        let has_emerged = |frames: u32, evidence: f32| {
            birth_cost <= 0.0 || frames >= emerging && evidence >= birth_cost
        };
        let mut matches = (0..).map(|track| self.matcher.peak_of(track));
        self.roster.tracks.retain_mut(|Entry { point, rank, state: track }| {
            let period = self.rule.period(&track.last, hop_s);
            point.peak_index = matches.next().flatten().map(|index| index as u16);
            if let Some(index) = point.peak_index {
                point.peak = peaks[usize::from(index)];
                self.rule.extend(track, &point.peak, hop_s);
                (track.last, track.elapsed) = (point.peak, 1);
                track.length = track.length.saturating_add(1);
                track.evidence += point.peak.evidence;
                track.evolving |= has_emerged(track.length.saturating_mul(period), track.evidence);
                point.tentative = !track.evolving;
                return true;
            }
            let is_due = track.elapsed >= period;
            if is_due && (!track.evolving || track.elapsed - period >= vanishing) {
                return false;
            }
            point.peak = Peak { evidence: 0.0, ..self.rule.coast(track, hop_s) };
            point.tentative |= is_due;
            *rank = track.length as f32 / track.elapsed as f32;
            track.elapsed += 1;
            true
        });

        self.roster.make_room(|_| ());
        for (index, peak) in peaks.iter().enumerate() {
            if self.matcher.track_of(index).is_none() && self.is_detected(peak) {
                let (memory, evidence) = (self.rule.start(peak), peak.evidence);
                let evolving = has_emerged(1, evidence);
                let track =
                    Track { last: *peak, elapsed: 1, length: 1, memory, evidence, evolving };
                self.roster.start(peak, index, !evolving, track);
            }
        }
        self.roster.emit(points);
    }
}

/// How far a prediction may stray from the last peak. Without a limit, one wrong link sends a
/// vanishing track across the spectrum, kept alive by each partial that it passes.
pub(super) fn leash_hz(share: f32, last: &Peak) -> f32 {
    LEASH_INTERVALS * interval_hz(share, last)
}

/// The nearest whole number of hops.
pub(super) fn frames_in(duration_s: f32, hop_s: f32) -> u32 {
    (duration_s / hop_s + 0.5) as u32
}

/// The papers' `Δf`. Its floor of a quarter of a bin keeps it open for low partials, whose
/// frequency is measured no better than that of high ones.
pub(super) fn interval_hz(share: f32, last: &Peak) -> f32 {
    (share * last.frequency_hz).max(0.25 / last.window_s)
}
