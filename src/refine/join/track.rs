//! What the joiner knows of one track, and when that track sounds, waits and ends.

use super::guide::{Guide, Past};
use super::{View, reading};
use crate::model::fast_math::ln;
use crate::model::{Peak, TrackId, TrackPoint};
use crate::tracking::{Entry, Motion, Reading};

// Fitted by benches/score/fit.py.
/// Tracks nearer than this bend each other's peaks.
const CROWDED_BINS: f32 = 2.2;
/// A track this much stronger in log amplitude is not bent by a near one.
const DOMINANCE: f32 = 1.2;
/// A track this much weaker in log amplitude cannot hide another.
const HIDING_LEVEL: f32 = 0.7;
/// A peak with less misfit than this, for each squared bin between them, hides no such track.
const LONE_MISFIT: f32 = 0.002;
/// A track that has had clear peaks for this long has a claim to its fragment.
const MATURE_S: f32 = 0.08;
/// The level is averaged over this long.
const LEVEL_MEMORY_S: f32 = 0.04;
/// How long a track waits in the open: in windows, and besides that if it is faint or guided.
const PAUSE_WINDOWS: f32 = 0.8;
const FAINT_PAUSE_S: f32 = 0.3;
const GUIDED_PAUSE_S: f32 = 0.25;
/// At this SNR a track gets half of a faint one's pause.
const FAINT_SNR: f32 = 10.0;
/// How long a track waits while another hides it, and what a guided moment counts towards that.
const HIDING_S: f32 = 0.5;
const GUIDED_HIDING_SHARE: f32 = 0.3;
/// What a peak's distance from the prediction takes from its evidence, and the most nats that count.
const ROUGHNESS_WEIGHT: f32 = 0.45;
const MOST_ROUGHNESS: f32 = 8.0;
/// The share of the birth cost that a track must earn again after a pause.
const RETURN_SHARE: f32 = 0.5;
/// A clear track sounds for this many windows after its last peak: an abrupt end hides itself.
const RING_WINDOWS: f32 = 0.33;

pub(super) type Track = Entry<State>;

#[derive(Clone, Copy, Debug)]
pub(super) struct State {
    /// The fragment that it follows, or followed last.
    pub(super) fragment: TrackId,
    /// That fragment's point in the frame being decided.
    pub(super) seen: Option<TrackPoint>,
    pub(super) motion: Motion,
    pub(super) guide: Option<Guide>,
    pub(super) past: Past,
    pub(super) born: u64,
    pub(super) bin_hz: f32,
    /// Mean log amplitude and log SNR of its clear peaks.
    pub(super) level: f32,
    clarity: f32,
    clear_s: f32,
    evidence: f32,
    pub(super) is_believed: bool,
    /// A neighbour bends its peak.
    pub(super) is_bent: bool,
    /// The peak that it hides in, if it has none of its own.
    pub(super) host: Option<Peak>,
    /// A peak nearby may be its own partial, or cannot be told from it, so it must not sound as well.
    pub(super) is_covered: bool,
    /// Time without a peak of its own: in the open, and hidden.
    exposed_s: f32,
    hidden_s: f32,
    /// Frames since it last had a clear peak.
    unclear_frames: usize,
}

impl State {
    pub(super) fn new(point: &TrackPoint, view: &View) -> Self {
        let reading = reading(point, view.setup.hop_s);
        Self {
            fragment: point.id,
            seen: Some(*point),
            motion: Motion::new(&reading),
            guide: None,
            past: Past::default(),
            born: view.frame,
            bin_hz: reading.bin_hz,
            level: point.peak.level(),
            clarity: 0.0,
            clear_s: 0.0,
            evidence: 0.0,
            is_believed: false,
            is_bent: false,
            host: None,
            is_covered: false,
            exposed_s: 0.0,
            hidden_s: 0.0,
            unclear_frames: 0,
        }
    }

    /// From 0 at birth to 1.
    pub(super) fn maturity(&self) -> f32 {
        (self.clear_s / MATURE_S).min(1.0)
    }

    fn faintness(&self) -> f32 {
        FAINT_SNR / (FAINT_SNR + self.clarity.exp())
    }

    /// Its own measured peak, if no neighbour bends that.
    pub(super) fn clear_point(&self) -> Option<&TrackPoint> {
        self.seen.as_ref().filter(|point| point.peak_index.is_some() && !self.is_bent)
    }

    pub(super) fn is_near(&self, other: &Self) -> bool {
        let bin_hz = self.seen.or(other.seen).map_or(self.bin_hz, |at| 1.0 / at.peak.window_s);
        shares_lobe(&self.motion, other.motion.frequency_hz, bin_hz)
    }

    pub(super) fn is_bent_by(&self, other: &Self) -> bool {
        other.maturity() >= 1.0 && other.level > self.level - DOMINANCE
    }

    /// Takes note of a track that is near.
    pub(super) fn meet(&mut self, other: &Self) {
        let Some(host) = other.seen.filter(|_| self.seen.is_none()) else {
            self.is_bent |= self.seen.is_some() && self.is_bent_by(other);
            return;
        };
        if host.peak.level() > self.level - HIDING_LEVEL {
            self.host = Some(host.peak);
        }
        // The peak's own chirp rate is a blend of both tracks'.
        let passing = Peak { chirp_hz_per_s: other.motion.chirp_hz_per_s, ..host.peak };
        let is_sure = self.motion.stands_out_from(&passing, self.clarity.exp());
        let bins = (host.peak.frequency_hz - self.motion.frequency_hz) * host.peak.window_s;
        let would_show = host.peak.misfit < LONE_MISFIT * bins * bins;
        self.is_covered |= other.maturity() < 1.0 || would_show || !is_sure;
    }

    fn follow(&mut self, peak: &Peak, reading: &Reading, hop_s: f32) {
        self.motion.follow(reading, hop_s);
        self.clear_s += hop_s;
        let rate = (hop_s / LEVEL_MEMORY_S.min(self.clear_s)).min(1.0);
        self.level += (peak.level() - self.level) * rate;
        self.clarity += (ln(peak.snr().clamp(1.0, 1e12)) - self.clarity) * rate;
        (self.unclear_frames, self.hidden_s) = (0, 0.0);
    }

    /// Passes a frame with no peak. False once it has waited long enough.
    fn wait(&mut self, hop_s: f32) -> bool {
        match self.host {
            Some(_) if self.guide.is_some() => self.hidden_s += GUIDED_HIDING_SHARE * hop_s,
            Some(host) => {
                self.motion.correct(&Reading::new(&host, hop_s).shared());
                self.hidden_s += hop_s;
            }
            None => self.exposed_s += hop_s,
        }
        let guided_s = if self.guide.is_some() { GUIDED_PAUSE_S } else { 0.0 };
        let maturity = self.maturity();
        let pause_s =
            PAUSE_WINDOWS / self.bin_hz + maturity * guided_s.max(self.faintness() * FAINT_PAUSE_S);
        self.exposed_s < pause_s && self.hidden_s < maturity * HIDING_S + hop_s
    }
}

pub(super) fn shares_lobe(motion: &Motion, frequency_hz: f32, bin_hz: f32) -> bool {
    (motion.frequency_hz - frequency_hz).abs() < CROWDED_BINS * bin_hz
}

/// Takes in the frame and sets the track's point. False if the track has ended.
///
/// A point with no peak is tentative, so that it sounds only if the track returns. That can be
/// awaited for `patience` frames, after which a hidden or guided track sounds all the same.
pub(super) fn update(track: &mut Track, view: &View, patience: usize) -> bool {
    let (Track { point, rank, state }, setup) = (track, view.setup);
    state.unclear_frames += 1;
    point.peak_index = state.seen.and_then(|seen| seen.peak_index);
    let mut is_alive = true;
    if let Some(seen) = state.seen {
        let reading = reading(&seen, setup.hop_s);
        (point.peak, state.bin_hz, state.exposed_s) = (seen.peak, reading.bin_hz, 0.0);
        let cost = state.motion.cost(&reading).min(MOST_ROUGHNESS);
        state.evidence += seen.peak.evidence - ROUGHNESS_WEIGHT * reading.novelty * cost;
        if state.is_bent {
            state.motion.correct(&reading.shared());
        } else if seen.peak_index.is_some() {
            state.follow(&seen.peak, &reading, setup.hop_s);
        }
    } else {
        (point.peak.evidence, point.peak.chirp_hz_per_s) = (0.0, 0.0);
        point.peak.amplitude = if state.is_covered { 0.0 } else { state.level.exp() };
        is_alive = state.wait(setup.hop_s);
        // The longer it has been missing, the more a return must prove.
        let owed = RETURN_SHARE * (state.exposed_s * state.bin_hz).min(1.0);
        state.evidence = state.evidence.min((1.0 - owed) * setup.birth_cost);
    }
    let keeps_noise = setup.birth_cost <= 0.0;
    let is_proven = keeps_noise || state.evidence >= setup.birth_cost;
    state.is_believed |= is_proven;
    let is_known = state.unclear_frames == 0 || state.guide.is_some();
    state.past.record(is_known.then_some(state.motion.frequency_hz), view);

    let is_firm = if state.seen.is_some() {
        is_proven
    } else {
        let is_there = state.host.is_some() || state.guide.is_some();
        let missing_windows = (state.exposed_s + state.hidden_s) * state.bin_hz;
        let rings = !point.tentative && missing_windows < RING_WINDOWS * (1.0 - state.faintness());
        rings && !keeps_noise || is_there && state.is_believed && state.unclear_frames >= patience
    };
    (point.tentative, *rank) = (!is_firm, state.level);
    match state.seen {
        // Where noise is kept, only the measured frequency fits it.
        Some(_) if keeps_noise => {}
        Some(_) if state.guide.is_none() => state.motion.steady(&mut point.peak),
        // The last peaks of a note are bent by its end, and point anywhere.
        None if is_firm && state.host.is_none() && state.guide.is_none() => {}
        _ => state.motion.replace(&mut point.peak),
    }
    is_alive && state.motion.is_sane() && point.peak.frequency_hz > 0.0
}
