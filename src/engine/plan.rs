//! How a quality's latency is shared among the stages.

use crate::analysis::Bands;
use crate::fit::{Effort, FitPlan, MAX_PASSES};
use crate::model::{Quality, Refine, Settings};
use crate::refine::{Lookahead, MAX_LOOKAHEAD, MIN_LOOKAHEAD};

const LIVE_LATENCY_S: f64 = 0.02;
const MIX_LATENCY_S: f64 = 0.25;
pub(super) const STUDIO_LATENCY_S: f64 = 1.5;
const DEFAULT_HOP_MS: f32 = 16.0 / 3.0;
/// A frame's steps run this far apart: one block of 64 samples at 48 kHz.
const STEP_GAP_S: f64 = 0.004 / 3.0;
/// The worker's time for a job: more than a block of 1024 samples.
const SLACK_S: f64 = 0.024;
pub(super) const MAX_SLACK: usize = 6;
/// How long the causal tracks wait to be confirmed when they are not refined.
pub(super) const UNREFINED_DELAY: usize = 48;
/// At `live`, refined tracks are only shown, so their look-ahead costs no latency.
const DISPLAY_LOOKAHEAD: usize = 32;

/// A part of one frame's work.
#[derive(Clone, Copy, Debug)]
pub(super) enum Step {
    Listen,
    FindPeaks,
    Link,
    Fit,
    Correct(usize),
    /// Listens ahead for notes.
    Hear,
    /// The frame and its residual are complete, and can be rendered.
    Finish,
}

pub(super) const STEPS: [Step; 6 + MAX_PASSES] = [
    Step::Listen,
    Step::FindPeaks,
    Step::Link,
    Step::Fit,
    Step::Correct(0),
    Step::Correct(1),
    Step::Hear,
    Step::Finish,
];

/// Lengths are in samples, and delays in frames.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Plan {
    pub(super) bands: Bands,
    pub(super) hop: usize,
    pub(super) latency: usize,
    /// How long before its output is due each of the `STEPS` runs.
    pub(super) step_leads: [usize; STEPS.len()],
    pub(super) slack: usize,
    pub(super) lookahead: Lookahead,
    /// From a frame's peaks to the points that the audio follows.
    pub(super) link_delay: usize,
    pub(super) fitting: Effort,
}

impl Plan {
    pub(super) fn new(sample_rate_hz: f64, settings: &Settings) -> Self {
        let samples = |seconds: f64| (seconds * sample_rate_hz + 1e-6) as usize;
        let bands = Bands::new(sample_rate_hz, settings);
        let fitting_ms = |window_ms: f32| DEFAULT_HOP_MS.clamp(window_ms / 8.0, window_ms / 4.0);
        let hop_ms =
            settings.hop_ms.unwrap_or(settings.window_ms.map_or(DEFAULT_HOP_MS, fitting_ms));
        let hop = (f64::from(hop_ms) * sample_rate_hz / 1000.0).round() as usize;
        let gap = samples(STEP_GAP_S).min(hop / 4);
        let slack = samples(SLACK_S).div_ceil(hop).min(MAX_SLACK);
        let half_window = bands.awaited_window() / 2;
        // The gaps of lead share out the steps so that no 64-sample block gets much more than another.
        let (limit_s, fitting, gaps) = match settings.quality {
            Quality::Live => (LIVE_LATENCY_S, Effort::LIVE, [2, 1, 1, 0, 0, 0, 0, 0]),
            Quality::Mix => (MIX_LATENCY_S, Effort::MIX, [3, 3, 2, 2, 1, 1, 1, 0]),
            Quality::Studio => (STUDIO_LATENCY_S, Effort::STUDIO, [3, 3, 2, 2, 1, 1, 1, 0]),
        };
        let step_leads = gaps.map(|gaps| gaps * gap);
        if settings.quality == Quality::Live {
            let least = step_leads[0] + hop + bands.windows().last().map_or(0, |window| window / 2);
            return Self {
                bands,
                hop,
                latency: samples(limit_s).min(step_leads[0] + hop + half_window).max(least),
                step_leads,
                slack,
                lookahead: Lookahead::within(DISPLAY_LOOKAHEAD, settings.refine),
                link_delay: 0,
                fitting,
            };
        }
        let fixed = step_leads[0] + half_window + hop * (1 + slack + fitting.delay());
        let frames =
            (samples(limit_s).saturating_sub(fixed) / hop).clamp(MIN_LOOKAHEAD, MAX_LOOKAHEAD);
        // The latency does not depend on the method, so that a host need not hear of a change.
        let link_delay = match settings.refine {
            Refine::Off => (slack + frames).min(UNREFINED_DELAY),
            _ => slack + frames,
        };
        Self {
            bands,
            hop,
            latency: fixed + hop * frames,
            step_leads,
            slack,
            lookahead: Lookahead::within(frames, settings.refine),
            link_delay,
            fitting,
        }
    }

    pub(super) fn fit(&self) -> FitPlan {
        FitPlan { bands: self.bands, hop: self.hop, effort: self.fitting }
    }

    /// True if going from one plan to the other leaves the output's timing alone.
    pub(super) fn keeps_time_with(&self, other: &Self) -> bool {
        (self.hop, self.latency, self.step_leads) == (other.hop, other.latency, other.step_leads)
    }
}

/// The most that an engine can be asked for without allocating.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Capacity {
    pub(super) partials: usize,
    pub(super) window: usize,
    pub(super) hop: usize,
    pub(super) latency: usize,
    /// The latency, in hops.
    pub(super) frames: usize,
    pub(super) lookahead_frames: usize,
    /// How far behind the newest frame the sound may be rendered.
    pub(super) rendering_lag: usize,
}

impl Capacity {
    /// Grows to hold `plan` and `partials` too.
    pub(super) fn with(self, plan: &Plan, partials: usize) -> Self {
        let pass_window = plan.fitting.passes.iter().max().map_or(0, |hops| hops * plan.hop);
        Self {
            partials: self.partials.max(partials),
            window: self.window.max(plan.bands.longest_window()).max(pass_window),
            hop: self.hop.max(plan.hop),
            latency: self.latency.max(plan.latency),
            frames: self.frames.max(plan.latency.div_ceil(plan.hop)),
            lookahead_frames: self.lookahead_frames.max(plan.lookahead.total()),
            ..self
        }
    }
}
