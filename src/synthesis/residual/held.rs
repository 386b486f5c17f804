//! What sustain and freeze hold of the residual: a level for each band.

use super::bands::MAX_BANDS;
use super::step::Step;
use crate::numeric::Portable;
use crate::numeric::fast_math::{greatest, least};
use crate::transform::Holding;

/// The times over which a band's level is taken: to hold it, and to tell that its sound has stopped.
const MEAN_S: f32 = 0.08;
const RECENT_S: f32 = 0.01;
/// Sustain holds this share of the highest level, which lies above the mean of steady noise.
const HELD_SHARE: f32 = 0.6;
/// What is held fills in for this share of the live sound. The window hears a stop late, so waiting
/// for all of it would leave a gap.
const LIVE_SHARE: f32 = 0.65;
/// The quickest fall by 60 dB.
const RELEASE_S: f32 = 0.1;
/// A band ends at -100 dBFS.
const SILENT: f32 = 1e-10;

/// Levels are variances of white noise.
#[derive(Clone, Copy, Default)]
pub(super) struct Band {
    mean: f32,
    recent: f32,
    held: f32,
    /// Whether the last step raised `held`.
    pub(super) is_taken: bool,
    /// What must be added to the live sound.
    pub(super) fill: f32,
}

pub(super) struct Held {
    pub(super) bands: [Band; MAX_BANDS],
    has_levels: bool,
    was_frozen: bool,
}

impl Held {
    pub(super) fn new() -> Self {
        Self { bands: [Band::default(); MAX_BANDS], has_levels: false, was_frozen: false }
    }

    /// `levels` has each band's level, and whether the band is in the processed range.
    pub(super) fn follow(&mut self, levels: impl Iterator<Item = (f32, bool)>, step: &Step) {
        let Holding { sustain_s, is_frozen, muting } = step.warp.holding.unwrap_or_default();
        let catches = !std::mem::replace(&mut self.was_frozen, is_frozen) && is_frozen;
        // A strike is over at once; held, it would be a long hiss.
        let listens = !step.is_garbage && (step.attack.is_none() || catches);
        let step_s = step.output_s() as f32;
        let news = |time_s: f32| if self.has_levels { (step_s / time_s).min(1.0) } else { 1.0 };
        let decay =
            if is_frozen { 1.0 } else { 1e-6_f32.portable_powf(step_s / sustain_s.max(RELEASE_S)) };
        for (band, (level, is_inside)) in self.bands.iter_mut().zip(levels) {
            let moved = |old: f32, news: f32| (1.0 - news) * old + news * level;
            band.mean = if listens { moved(band.mean, news(MEAN_S)) } else { band.mean };
            band.recent =
                if step.is_garbage { band.mean } else { moved(band.recent, news(RECENT_S)) };
            // The mean outlasts a sound that has stopped.
            let present = least(band.mean, 3.0 * band.recent);
            let offered = match (catches, !is_frozen && sustain_s > 0.0) {
                (true, _) => present,
                (_, true) => HELD_SHARE * present,
                _ => 0.0,
            };
            band.held = if band.held > SILENT { band.held * decay } else { 0.0 };
            band.is_taken = listens && is_inside && offered > greatest(band.held, SILENT);
            band.held = if band.is_taken { offered } else { band.held };
            let live = if is_frozen {
                (1.0 - muting).powi(2)
            } else {
                LIVE_SHARE * (1.0 - muting).powi(2)
            };
            band.fill = greatest(band.held - live * band.recent, 0.0);
        }
        self.has_levels |= listens;
    }

    pub(super) fn is_empty(&self) -> bool {
        self.bands.iter().all(|band| band.held == 0.0)
    }
}
