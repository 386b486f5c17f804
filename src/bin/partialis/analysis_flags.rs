//! The flags that say how a sound is analysed.

use std::fmt::Display;

use clap::Args;
use partialis::Settings;
use partialis::model::{Estimator, Quality, Refine, TrackerKind};

use crate::failure::{Blame, Result};
use crate::values::{one_of, whole_number};

/// Every flag is optional, so that one left out does not undo a preset.
#[derive(Args)]
#[command(next_help_heading = "Analysis", allow_negative_numbers = true)]
pub struct AnalysisFlags {
    #[arg(long, ignore_case = true, value_parser = one_of(Quality::ALL, Quality::name))]
    #[arg(help = help("How far the analysis looks ahead", |s| s.quality))]
    quality: Option<Quality>,
    #[arg(long, ignore_case = true, value_parser = one_of(Estimator::ALL, Estimator::name))]
    #[arg(help = help("How peaks are measured", |s| s.estimator))]
    estimator: Option<Estimator>,
    #[arg(long, ignore_case = true, value_parser = one_of(TrackerKind::ALL, TrackerKind::name))]
    #[arg(help = help("How peaks are linked as they arrive", |s| s.tracker))]
    tracker: Option<TrackerKind>,
    #[arg(long, ignore_case = true, value_parser = one_of(Refine::ALL, Refine::name))]
    #[arg(help = help("How links are revised with look-ahead", |s| s.refine))]
    refine: Option<Refine>,
    /// One window for all frequencies, from 4 to 500 ms [default: the engine chooses]
    #[arg(long, value_name = "MS")]
    window_ms: Option<f32>,
    /// Time between frames, from 0.5 to 100 ms [default: follows the window]
    #[arg(long, value_name = "MS")]
    hop_ms: Option<f32>,
    #[arg(long, value_name = "N", value_parser = whole_number)]
    #[arg(help = help("Most partials at once, from 1 to 2000", |s| s.max_partials))]
    max_partials: Option<usize>,
    #[arg(long, value_name = "HZ", help = help("Lowest frequency analysed", |s| s.min_hz))]
    min_hz: Option<f32>,
    #[arg(long, value_name = "HZ")]
    #[arg(help = help("Highest frequency analysed, clamped to Nyquist", |s| s.max_hz))]
    max_hz: Option<f32>,
    #[arg(long, value_name = "0..1", help = help(
        "0 keeps every peak that lowers the error; 1 keeps only clear, lasting partials",
        |s| s.selectivity,
    ))]
    selectivity: Option<f32>,
}

fn help<T: Display>(text: &str, default: fn(Settings) -> T) -> String {
    format!("{text} [default: {}]", default(Settings::default()))
}

impl AnalysisFlags {
    /// `settings`, changed by the flags that were given.
    pub fn applied_to(&self, mut settings: Settings) -> Result<Settings> {
        settings.quality = self.quality.unwrap_or(settings.quality);
        settings.estimator = self.estimator.unwrap_or(settings.estimator);
        settings.tracker = self.tracker.unwrap_or(settings.tracker);
        settings.refine = self.refine.unwrap_or(settings.refine);
        settings.window_ms = self.window_ms.or(settings.window_ms);
        settings.hop_ms = self.hop_ms.or(settings.hop_ms);
        settings.max_partials = self.max_partials.unwrap_or(settings.max_partials);
        settings.min_hz = self.min_hz.unwrap_or(settings.min_hz);
        settings.max_hz = self.max_hz.unwrap_or(settings.max_hz);
        settings.selectivity = self.selectivity.unwrap_or(settings.selectivity);
        settings.validate().usage()?;
        Ok(settings)
    }
}
