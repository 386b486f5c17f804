//! How a quality's latency is shared among the stages.

use super::schedule::Schedule;
use crate::analysis::Bands;
use crate::fit::{Effort, FitPlan};
use crate::model::{Quality, Refine, Settings};
use crate::notes::NoteFinder;
use crate::refine::{Lookahead, MAX_LOOKAHEAD, MIN_LOOKAHEAD};
use crate::synthesis::residual::Shifter;

const LIVE_LATENCY_S: f64 = 0.02;
const MIX_LATENCY_S: f64 = 0.25;
pub(super) const STUDIO_LATENCY_S: f64 = 1.5;
const DEFAULT_HOP_MS: f32 = 16.0 / 3.0;
/// A frame's turns come this far apart: one block of 64 samples at 48 kHz.
const TURN_GAP_S: f64 = 0.004 / 3.0;
/// How long smoothing and bridging can carry garbage beyond the windows that held it.
const GARBAGE_REACH_S: f64 = 0.1;
/// How far beyond a frame the sidechain looks for a silence, if the latency allows.
pub(super) const PRESENCE_REACH_S: f64 = 0.18;
/// The worker's time for a job: more than a block of 1024 samples.
const SLACK_S: f64 = 0.024;
pub(super) const MAX_SLACK: usize = 6;
/// How long the causal tracks wait to be confirmed when they are not refined.
pub(super) const UNREFINED_DELAY: usize = 48;
/// At `live`, refined tracks are only shown, so their look-ahead costs no latency.
const DISPLAY_LOOKAHEAD: usize = 32;

/// Lengths are in samples, and delays in frames.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Plan {
    pub(super) bands: Bands,
    pub(super) hop: usize,
    pub(super) latency: usize,
    pub(super) schedule: Schedule,
    /// From one of the schedule's turns to the next.
    pub(super) gap: usize,
    /// How far from garbage a frame may be spoilt by it.
    pub(super) garbage_reach: usize,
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
        let gap = samples(TURN_GAP_S).min(hop / 4);
        let slack = samples(SLACK_S).div_ceil(hop).min(MAX_SLACK);
        let half_window = bands.awaited_window() / 2;
        let (limit_s, fitting, schedule) = match settings.quality {
            Quality::Live => (LIVE_LATENCY_S, Effort::LIVE, Schedule::LIVE),
            Quality::Mix => (MIX_LATENCY_S, Effort::MIX, Schedule::LOOKING_AHEAD),
            Quality::Studio => (STUDIO_LATENCY_S, Effort::STUDIO, Schedule::LOOKING_AHEAD),
        };
        let lead = schedule.gaps() * gap;
        // At `live` a window lies almost wholly before its frame.
        let share = if settings.quality == Quality::Live { 1.0 } else { 0.5 };
        let garbage_reach =
            (share * bands.longest_window() as f64 + GARBAGE_REACH_S * sample_rate_hz) as usize;
        if settings.quality == Quality::Live {
            let least = lead + hop + bands.windows().last().map_or(0, |window| window / 2);
            return Self {
                bands,
                hop,
                latency: samples(limit_s).min(lead + hop + half_window).max(least),
                schedule,
                gap,
                garbage_reach,
                slack,
                lookahead: Lookahead::within(DISPLAY_LOOKAHEAD, settings.refine),
                link_delay: 0,
                fitting,
            };
        }
        let fixed = lead + half_window + hop * (1 + slack + fitting.delay());
        let frames =
            (samples(limit_s).saturating_sub(fixed) / hop).clamp(MIN_LOOKAHEAD, MAX_LOOKAHEAD);
        // The latency does not depend on the method, so that a host need not hear of a change.
        let link_delay = match settings.refine {
            Refine::Off => (slack + frames).min(UNREFINED_DELAY),
            _ => slack + frames,
        };
        let latency = fixed + hop * frames;
        let has_room = latency - hop - lead > garbage_reach.max(samples(PRESENCE_REACH_S));
        Self {
            bands,
            hop,
            latency,
            schedule: if has_room { schedule } else { Schedule::CRAMPED },
            gap,
            garbage_reach,
            slack,
            lookahead: Lookahead::within(frames, settings.refine),
            link_delay,
            fitting,
        }
    }

    /// How long before its output is due the work on a frame begins.
    pub(super) fn lead(&self) -> usize {
        self.schedule.gaps() * self.gap
    }

    pub(super) fn fit(&self) -> FitPlan {
        FitPlan { bands: self.bands, hop: self.hop, effort: self.fitting }
    }

    /// True if going from one plan to the other leaves the output's timing alone.
    pub(super) fn keeps_time_with(&self, other: &Self) -> bool {
        (self.hop, self.latency, self.lead()) == (other.hop, other.latency, other.lead())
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
    /// How far either side of a frame the residual is kept.
    pub(super) fn residual_reach(&self, sample_rate_hz: f64) -> usize {
        Shifter::reach(sample_rate_hz) + self.rendering_lag
    }

    /// How much of the input is kept.
    pub(super) fn input_samples(&self, sample_rate_hz: f64) -> usize {
        let past =
            self.residual_reach(sample_rate_hz).max(NoteFinder::past_samples(sample_rate_hz));
        self.latency + self.window.max(past) + 2 * self.hop
    }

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
