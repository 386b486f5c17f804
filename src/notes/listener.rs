//! Runs the network step by step, and reads the starts of notes from its answers.

use super::network::{Chances, KEYS, LOWEST_KEY, Network, PROMPT_LAG, SETTLED_LAG};
use super::planes::Planes;
use crate::model::Signal;

const STEP_S: f64 = 0.064 / 3.0;
/// A settled answer is waited for if it then comes this many steps before it is needed.
const SPARE_STEPS: usize = 3;

// Fitted by benches/score/fit_notes.py.
/// The chance of a start that begins a note, and that makes it sure.
const START_CHANCE: f32 = 0.25;
const SURE_START_CHANCE: f32 = 0.4;
/// The chance of being held that must go with it.
const STARTED_CHANCE: f32 = 0.3;
/// The chance of being held that begins a note without a start, once it has lasted two steps.
const EMERGING_CHANCE: f32 = 0.4;

/// A key on which a note should be.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cue {
    pub(super) key: f32,
    /// The chance that it starts here, or 0 if the key only sounds.
    pub(super) start_chance: f32,
}

impl Cue {
    pub(super) fn is_sure(&self) -> bool {
        self.start_chance > SURE_START_CHANCE
    }
}

pub(super) struct Listener {
    planes: Planes,
    network: Network,
    step: usize,
    /// Whether there is look-ahead enough for the network's settled answer.
    is_settled: bool,
    /// How far beyond a frame it reads.
    lead: usize,
    /// Where the last step ended, if there was one since the reset.
    end: Option<i64>,
    /// The last three answers, the oldest first.
    answers: [Chances; 3],
}

impl Listener {
    pub(super) fn new(sample_rate_hz: f64) -> Self {
        Self {
            planes: Planes::new(sample_rate_hz),
            network: Network::new(),
            step: (STEP_S * sample_rate_hz).round() as usize,
            is_settled: false,
            lead: 0,
            end: None,
            answers: [Chances::NONE; 3],
        }
    }

    /// How many samples it reads before a frame.
    pub(super) fn reach(&self) -> usize {
        self.planes.reach()
    }

    /// The input is known for `lookahead` samples beyond each frame.
    pub(super) fn plan(&mut self, lookahead: usize) {
        let wanted = (SETTLED_LAG + SPARE_STEPS) * self.step;
        self.is_settled = lookahead + self.step >= wanted;
        self.lead = lookahead.min(if self.is_settled { wanted } else { SPARE_STEPS * self.step });
    }

    pub(super) fn forget(&mut self) {
        self.planes.reset();
        self.network.reset();
        (self.end, self.answers) = (None, [Chances::NONE; 3]);
    }

    /// Takes a step if one is due for the frame at `position`. Returns the position that `cues` and
    /// `held_chance` are then about.
    pub(super) fn step(&mut self, input: &Signal, position: i64) -> Option<i64> {
        let known = position + self.lead as i64;
        let end = Some(self.end.map_or(known, |end| end + self.step as i64))
            .filter(|&end| end <= known)?;
        self.end = Some(end);
        self.planes.measure(input, end);
        self.answers.rotate_left(1);
        self.answers[2] = self.network.step(&self.planes, self.is_settled);
        // A step's answer is about its first sample, and a settled start waits a step to be a peak.
        let steps = if self.is_settled { SETTLED_LAG + 2 } else { PROMPT_LAG + 1 };
        Some(end - (steps * self.step) as i64)
    }

    /// The keys that start or sound.
    pub(super) fn cues(&self) -> impl Iterator<Item = Cue> {
        let [older, middle, newest] = &self.answers;
        (0..KEYS).filter_map(move |index| {
            let [before, now, after] = [older, middle, newest].map(|answer| answer.starts[index]);
            let start_chance = match self.is_settled {
                true if now > before && now >= after => now,
                // A prompt start counts as soon as it is sure, and once.
                false if after > SURE_START_CHANCE && now <= SURE_START_CHANCE => after,
                _ => 0.0,
            };
            let held = [middle.held[index], newest.held[index]];
            let key = (LOWEST_KEY + index) as f32;
            if start_chance > START_CHANCE && held[1] > STARTED_CHANCE {
                return Some(Cue { key, start_chance });
            }
            let is_starting = self.is_settled && after > now.max(START_CHANCE);
            let emerges = held[0].min(held[1]) > EMERGING_CHANCE && !is_starting;
            emerges.then_some(Cue { key, start_chance: 0.0 })
        })
    }

    /// The chance that a note is held at a pitch, which may lie between two keys, on a key that it `owns`.
    pub(super) fn held_chance(&self, pitch: f32, reach: f32, owns: impl Fn(f32) -> bool) -> f32 {
        let held = &self.answers[if self.is_settled { 1 } else { 2 }].held;
        let place = pitch - LOWEST_KEY as f32;
        let keys =
            (place - reach).ceil().max(0.0) as usize..((place + reach + 1.0) as usize).min(KEYS);
        keys.filter(|index| owns((LOWEST_KEY + index) as f32))
            .map(|index| held[index])
            .fold(0.0, f32::max)
    }
}
