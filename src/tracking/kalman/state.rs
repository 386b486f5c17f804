//! What the tracker knows of one track, and when that track sounds, hides, waits and ends.

use super::candidate::Candidate;
use crate::model::TrackingSetup;
use crate::numeric::fast_math::{greatest, least};
use crate::numeric::lanes::{lanewise, pick};
use crate::tracking::{Course, Motion};

// Fitted by benches/score/fit.py.
/// No link costs more than this, in nats.
const MOST_LINK_COST: f32 = 20.0;
/// In a dispute, a track that has sounded is this much ahead of one that has not.
const BELIEVED_LEAD: f32 = 2.5;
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

lanewise! {
    /// What a track makes of a peak beside its prediction.
    pub(super) struct Prospect in Prospects {
        cost: f32,
        /// The cost in a dispute: infinite if there can be no link.
        pub bid: f32,
        /// The track would hide in the peak if another that has sounded held it, and would bend it.
        pub hides: bool,
        pub bends: bool,
    }
}

lanewise! {
    /// What a frame gives a track.
    pub(super) struct Outcome in Outcomes {
        pub candidate: Candidate,
        /// The candidate is the track's own peak, or the one that it hides in, or neither.
        pub is_own: bool,
        pub is_host: bool,
        /// It is the upper of the track's two prospects.
        pub is_upper: bool,
        /// Another track bends it.
        pub is_shared: bool,
    }
}

lanewise! {
    pub(super) struct State in States {
        pub motion: Motion,
        /// The peaks either side of the prediction, and the index of the lower.
        pub lower: Prospect,
        pub upper: Prospect,
        pub lower_index: u32,
        /// Of its last peak.
        bin_hz: f32,
        novelty: f32,
        amplitude: f32,
        snr: f32,
        pub score: f32,
        /// It has sounded.
        pub is_believed: bool,
        /// Time without a peak that raised its score, since the last such peak while it sounded.
        unseen_s: f32,
        hidden_s: f32,
        /// Its point in the newest frame.
        pub course: Course,
        pub sounds: bool,
        pub is_alive: bool,
    }
}

impl State {
    #[inline(always)]
    pub fn new(candidate: &Candidate, birth_cost: f32) -> Self {
        let Candidate { reading, evidence, amplitude, snr, .. } = *candidate;
        let score = greatest(least(evidence, birth_cost + SCORE_RESERVE), 0.0);
        Self {
            motion: Motion::new(&reading),
            bin_hz: reading.bin_hz,
            novelty: reading.novelty,
            amplitude,
            snr,
            score,
            is_believed: score >= greatest(birth_cost, LEAST_BELIEF),
            ..Self::default()
        }
    }

    #[inline(always)]
    pub fn prospect(&self, candidate: &Candidate, setup: &TrackingSetup) -> Prospect {
        let cost = self.motion.gated_cost(&candidate.reading);
        let (total, lead) = (cost + candidate.doubt, pick(self.is_believed, BELIEVED_LEAD, 0.0));
        let distance_hz = (candidate.reading.frequency_hz - self.motion.frequency_hz).abs();
        Prospect {
            cost,
            bid: pick(total < MOST_LINK_COST, total - lead, f32::INFINITY),
            hides: self.is_audible(setup)
                & (self.hidden_s < HIDING_S)
                & (distance_hz < HIDING_BINS * self.bin_hz)
                & (candidate.amplitude > HIDING_AMPLITUDE * self.amplitude),
            bends: self.amplitude > SHARING_AMPLITUDE * candidate.amplitude,
        }
    }

    /// Takes in the frame and sets the track's point.
    #[inline(always)]
    pub fn update(&mut self, outcome: &Outcome, setup: &TrackingSetup) {
        let Outcome { ref candidate, is_own, is_host, is_upper, is_shared } = *outcome;
        let is_alone = is_own & !is_shared;
        let reading = pick(is_alone, candidate.reading, candidate.reading.shared());
        self.motion.take(&reading, setup.hop_s, is_own | is_host, is_alone);

        let (mut followed, mut hidden, mut missed) = (*self, *self, *self);
        followed.follow(candidate, pick(is_upper, self.upper.cost, self.lower.cost), setup);
        hidden.hide(candidate, setup);
        missed.miss(setup);
        *self = pick(is_own, followed, pick(is_host, hidden, missed));

        let steadied = self.motion.steadied(&reading, candidate.snr);
        let filtered = pick(is_alone, steadied, self.motion.course());
        // Noise is to be modelled too, and only the measured frequency fits that.
        let is_raw = is_own & (setup.birth_cost <= 0.0);
        self.course = pick(is_raw, reading.course(), filtered);
        self.is_alive = is_raw | self.has_hope() & self.motion.is_sane();
    }

    /// Scores the track's own peak.
    #[inline(always)]
    fn follow(&mut self, candidate: &Candidate, cost: f32, setup: &TrackingSetup) {
        let reading = &candidate.reading;
        let loss = least(LINK_WEIGHT * cost, MOST_LINK_LOSS);
        let gain = candidate.evidence + reading.novelty * (LINK_REWARD - loss);

        (self.bin_hz, self.novelty) = (reading.bin_hz, reading.novelty);
        (self.amplitude, self.snr) = (candidate.amplitude, candidate.snr);
        self.score = greatest(least(self.score + gain, setup.birth_cost + SCORE_RESERVE), 0.0);
        self.is_believed |= self.score >= greatest(setup.birth_cost, LEAST_BELIEF);
        self.hidden_s = greatest(self.hidden_s - HIDING_REFUND * setup.hop_s, 0.0);
        let is_audible = self.is_audible(setup);
        let unseen_s = self.unseen_s + pick(gain <= 0.0, setup.hop_s, 0.0);
        self.unseen_s = pick(!self.is_believed | is_audible & (gain > 0.0), 0.0, unseen_s);
        self.sounds = is_audible | (setup.birth_cost <= 0.0);
    }

    #[inline(always)]
    fn hide(&mut self, host: &Candidate, setup: &TrackingSetup) {
        self.hidden_s += setup.hop_s;
        self.sounds = self.motion.stands_out_from(host.reading.course(), host.window_s, self.snr);
    }

    #[inline(always)]
    fn miss(&mut self, setup: &TrackingSetup) {
        let loss = pick(self.is_believed, MISS_LOSS, YOUNG_MISS_LOSS);
        self.score = greatest(self.score - self.novelty * loss, 0.0);
        self.unseen_s += setup.hop_s;
        self.sounds = self.is_audible(setup) & (self.unseen_s <= SOUNDING_COAST_S);
    }

    #[inline(always)]
    fn is_audible(&self, setup: &TrackingSetup) -> bool {
        self.is_believed & (self.score > QUIET_SHARE * setup.birth_cost)
    }

    #[inline(always)]
    fn has_hope(&self) -> bool {
        let is_awaited = (self.unseen_s < COAST_S) | (self.unseen_s * self.bin_hz < 2.0);
        pick(self.is_believed, is_awaited, self.score > 0.0)
    }
}
