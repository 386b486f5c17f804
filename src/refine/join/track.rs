//! What the joiner knows of one track, and when that track sounds, waits and ends.

use super::fragments::{ABSENT, Sight};
use crate::model::TrackingSetup;
use crate::numeric::fast_math::exp;
use crate::numeric::fast_math::{greatest, least};
use crate::numeric::lanes::{lanewise, pick};
use crate::tracking::{Course, Motion};

// Fitted by benches/score/fit.py.
/// Tracks nearer than this bend each other's peaks.
pub(super) const CROWDED_BINS: f32 = 2.2;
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

lanewise! {
    pub(super) struct State in States {
        pub motion: Motion,
        /// The low bits of its first frame's number.
        pub born: u32,
        pub bin_hz: f32,
        /// Mean log amplitude and log SNR of its clear peaks.
        pub level: f32,
        clarity: f32,
        clear_s: f32,
        evidence: f32,
        pub is_believed: bool,
        /// Time without a peak of its own: in the open, and hidden.
        exposed_s: f32,
        hidden_s: f32,
        /// Frames since it last had a clear peak.
        unclear_frames: u32,
        /// In the frame being decided, the index of its fragment's point, and whether that is a peak.
        pub seen: u32,
        pub is_measured: bool,
        /// A neighbour bends its peak.
        pub is_bent: bool,
        /// The index of the point that it hides in, if it has none of its own.
        pub host: u32,
        /// A peak nearby may be its own partial, or cannot be told from it, so it must not sound as well.
        pub is_covered: bool,
        pub is_guided: bool,
        /// Its point in the frame last decided. The amplitude is for one that it did not see.
        pub course: Course,
        pub amplitude: f32,
        pub is_firm: bool,
        pub is_alive: bool,
    }
}

impl State {
    /// A track that begins at the point of that `index` in that `frame`.
    #[inline(always)]
    pub fn new(sight: &Sight, index: u32, frame: u64) -> Self {
        Self {
            motion: Motion::new(&sight.reading),
            born: frame as u32,
            bin_hz: sight.reading.bin_hz,
            level: sight.level,
            seen: index,
            is_measured: sight.is_measured,
            host: ABSENT,
            ..Self::default()
        }
    }

    /// Moves on to the next frame, where it has yet to find its point and meet its neighbours.
    #[inline(always)]
    pub fn advance(&mut self, hop_s: f32) {
        self.motion.predict(hop_s);
        (self.seen, self.host) = (ABSENT, ABSENT);
        (self.is_measured, self.is_bent, self.is_covered) = (false, false, false);
    }

    /// From 0 at birth to 1.
    #[inline(always)]
    pub fn maturity(&self) -> f32 {
        least(self.clear_s / MATURE_S, 1.0)
    }

    #[inline(always)]
    pub fn is_mature(&self) -> bool {
        self.clear_s >= MATURE_S
    }

    #[inline(always)]
    fn faintness(&self) -> f32 {
        FAINT_SNR / (FAINT_SNR + exp(self.clarity))
    }

    #[inline(always)]
    pub fn is_seen(&self) -> bool {
        self.seen != ABSENT
    }

    /// It has its own measured peak, and no neighbour bends that.
    #[inline(always)]
    pub fn is_clear(&self) -> bool {
        self.is_measured & !self.is_bent
    }

    /// Its frequency in the frame last decided was measured, or given by a guide.
    #[inline(always)]
    pub fn is_known(&self) -> bool {
        (self.unclear_frames == 0) | self.is_guided
    }

    /// A track is bent by a near one whose `weight` is above its `tolerance`.
    #[inline(always)]
    pub fn weight(&self) -> f32 {
        pick(self.is_mature(), self.level, f32::NEG_INFINITY)
    }

    #[inline(always)]
    pub fn tolerance(&self) -> f32 {
        self.level - DOMINANCE
    }

    /// For a track with no point, near `other` and its `host`: whether it hides there, and whether
    /// it is covered.
    #[inline(always)]
    pub fn meet(&self, other: &Self, host: &Sight) -> (bool, bool) {
        // The peak's own chirp rate is a blend of both tracks'.
        let passing =
            Course { chirp_hz_per_s: other.motion.chirp_hz_per_s, ..host.reading.course() };
        let is_sure = self.motion.stands_out_from(passing, host.window_s, exp(self.clarity));
        let bins = (passing.frequency_hz - self.motion.frequency_hz) * host.window_s;
        let would_show = host.misfit < LONE_MISFIT * bins * bins;
        (host.level > self.level - HIDING_LEVEL, !other.is_mature() | would_show | !is_sure)
    }

    /// Takes in the `sight` that it has seen, or else its host's, and sets its point.
    ///
    /// A point with no peak is tentative, so that it sounds only if the track returns. That can be
    /// awaited for `patience` frames, after which a hidden or guided track sounds all the same.
    #[inline(always)]
    pub fn update(&mut self, sight: &Sight, setup: &TrackingSetup, patience: u32) {
        let (is_seen, is_hidden, is_clear) = (self.is_seen(), self.host != ABSENT, self.is_clear());
        let cost = least(self.motion.cost(&sight.reading), MOST_ROUGHNESS);
        let reading = pick(is_clear, sight.reading, sight.reading.shared());
        let counts = pick(is_seen, self.is_bent | self.is_measured, is_hidden & !self.is_guided);
        self.motion.take(&reading, setup.hop_s, counts, is_clear);
        self.unclear_frames = self.unclear_frames.wrapping_add(1);

        let faintness = self.faintness();
        let (mut seeing, mut waiting) = (*self, *self);
        seeing.see(sight, cost, setup.hop_s);
        waiting.wait(faintness, setup);
        *self = pick(is_seen, seeing, waiting);

        let keeps_noise = setup.birth_cost <= 0.0;
        let is_proven = keeps_noise | (self.evidence >= setup.birth_cost);
        self.is_believed |= is_proven;
        let is_there = is_hidden | self.is_guided;
        let missing_windows = (self.exposed_s + self.hidden_s) * self.bin_hz;
        let rings = self.is_firm & (missing_windows < RING_WINDOWS * (1.0 - faintness));
        let is_overdue = is_there & self.is_believed & (self.unclear_frames >= patience);
        self.is_firm = pick(is_seen, is_proven, rings & !keeps_noise | is_overdue);

        let filtered = self.motion.course();
        let steadied = pick(self.is_guided, filtered, self.motion.steadied(&reading, sight.snr));
        // Where noise is kept, only the measured frequency fits it.
        let measured = pick(keeps_noise, reading.course(), steadied);
        // The last peaks of a note are bent by its end, and point anywhere.
        let held = Course { chirp_hz_per_s: 0.0, ..self.course };
        self.course = pick(is_seen, measured, pick(self.is_firm & !is_there, held, filtered));
        self.is_alive &= self.motion.is_sane() & (self.course.frequency_hz > 0.0);
    }

    #[inline(always)]
    fn see(&mut self, sight: &Sight, cost: f32, hop_s: f32) {
        (self.bin_hz, self.exposed_s, self.is_alive) = (sight.reading.bin_hz, 0.0, true);
        self.evidence += sight.evidence - ROUGHNESS_WEIGHT * sight.reading.novelty * cost;
        let mut clear = Self { unclear_frames: 0, hidden_s: 0.0, ..*self };
        clear.clear_s += hop_s;
        let rate = least(hop_s / least(clear.clear_s, LEVEL_MEMORY_S), 1.0);
        clear.level += (sight.level - self.level) * rate;
        clear.clarity += (sight.clarity - self.clarity) * rate;
        *self = pick(self.is_clear(), clear, *self);
    }

    /// Passes a frame with no point, and ends once it has waited long enough.
    #[inline(always)]
    fn wait(&mut self, faintness: f32, setup: &TrackingSetup) {
        let (hop_s, is_hidden) = (setup.hop_s, self.host != ABSENT);
        self.amplitude = pick(self.is_covered, 0.0, exp(self.level));
        let hiding_s = pick(self.is_guided, GUIDED_HIDING_SHARE * hop_s, hop_s);
        self.hidden_s += pick(is_hidden, hiding_s, 0.0);
        self.exposed_s += pick(is_hidden, 0.0, hop_s);
        let extra_s =
            greatest(faintness * FAINT_PAUSE_S, pick(self.is_guided, GUIDED_PAUSE_S, 0.0));
        let maturity = self.maturity();
        let pause_s = PAUSE_WINDOWS / self.bin_hz + maturity * extra_s;
        self.is_alive = (self.exposed_s < pause_s) & (self.hidden_s < maturity * HIDING_S + hop_s);
        // The longer it has been missing, the more a return must prove.
        let owed = RETURN_SHARE * least(self.exposed_s * self.bin_hz, 1.0);
        self.evidence = least(self.evidence, (1.0 - owed) * setup.birth_cost);
    }
}

#[inline(always)]
pub(super) fn shares_lobe(one_hz: f32, other_hz: f32, bin_hz: f32) -> bool {
    (one_hz - other_hz).abs() < CROWDED_BINS * bin_hz
}
