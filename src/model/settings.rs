//! How a sound is analysed. Everything is in ms and Hz, so it means the same at any rate.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use super::MAX_CHANNELS;

/// An enum whose names are shared by flags, presets and plugin state.
macro_rules! named_choice {
    ($(#[$doc:meta])* $choice:ident, $setting:literal,
     { $($(#[$variant_doc:meta])* $variant:ident = $name:literal,)+ }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $choice { $($(#[$variant_doc])* $variant,)+ }

        impl $choice {
            /// Every choice.
            pub const ALL: &[Self] = &[$(Self::$variant),+];

            /// The name on the command line.
            pub const fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)+ }
            }
        }

        impl fmt::Display for $choice {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.pad(self.name())
            }
        }

        impl FromStr for $choice {
            type Err = SettingsError;

            fn from_str(name: &str) -> Result<Self, SettingsError> {
                let known = Self::ALL.iter().find(|choice| choice.name().eq_ignore_ascii_case(name));
                known.copied().ok_or(SettingsError::UnknownName {
                    setting: $setting,
                    names: &[$($name),+],
                })
            }
        }
    };
}

named_choice!(
    /// How much latency is spent on better tracks.
    Quality, "quality", {
    /// The audio follows causal tracks, within 20 ms.
    Live = "live",
    /// The audio follows refined tracks, within 250 ms.
    Mix = "mix",
    /// The audio follows tracks refined with a long look-ahead, within 1.5 s.
    Studio = "studio",
});

named_choice!(
    /// How a peak's frequency and chirp rate are measured.
    Estimator, "estimator", {
    /// The second-order distribution derivative method.
    Ddm = "ddm",
    /// Frequency reassignment, which measures no chirp rate.
    Reassign = "reassign",
    /// The Wigner-Hough transform, which can part two chirps that cross.
    Wigner = "wigner",
});

named_choice!(
    /// Which causal tracker links peaks.
    TrackerKind, "tracker", {
    /// A Kalman filter on frequency and measured chirp rate.
    Kalman = "kalman",
    /// McAulay and Quatieri's nearest frequency.
    Mq = "mq",
    /// Marks and Gonzalez's global matching of slopes.
    Slope = "slope",
    /// Linear prediction by Burg's method.
    Burg = "burg",
    /// Nunes, Merched and Biscainho's uncoupled RLS prediction.
    Rls = "rls",
    /// The same, predicting amplitude and frequency jointly.
    RlsCoupled = "rls-coupled",
});

named_choice!(
    /// How tracks are refined with look-ahead.
    Refine, "refine", {
    /// The causal tracker's links stand.
    Off = "off",
    /// Linear programming over a sliding window, after Esterer and Depalle.
    Lp = "lp",
    /// Kereliuk and Depalle's hidden Markov model.
    Hmm = "hmm",
    /// The LP selects peaks and paths, then the HMM decides where tracks contend.
    Both = "both",
});

/// The analysis settings. Start from `Settings::default()` and assign fields.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// Latency against track quality.
    pub quality: Quality,
    /// How peaks are measured.
    pub estimator: Estimator,
    /// How peaks are linked as they arrive.
    pub tracker: TrackerKind,
    /// How links are revised with look-ahead.
    pub refine: Refine,
    /// One window for all frequencies. `None` uses long windows low and short windows high.
    pub window_ms: Option<f32>,
    /// Time between frames. `None` follows the window.
    pub hop_ms: Option<f32>,
    /// Most partials that sound at once.
    pub max_partials: usize,
    /// Lowest frequency analysed.
    pub min_hz: f32,
    /// Highest frequency analysed; clamped to Nyquist.
    pub max_hz: f32,
    /// 0 keeps every peak that lowers the error; 1 keeps only clear, lasting partials.
    pub selectivity: f32,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            quality: Quality::Studio,
            estimator: Estimator::Ddm,
            tracker: TrackerKind::Kalman,
            refine: Refine::Both,
            window_ms: None,
            hop_ms: None,
            max_partials: 128,
            min_hz: 20.0,
            max_hz: 20_000.0,
            selectivity: 0.5,
        }
    }
}

impl Settings {
    /// Sample rates that can be analysed.
    pub const SAMPLE_RATE_HZ: RangeInclusive<f64> = 8_000.0..=384_000.0;
    /// Range of `window_ms`.
    pub const WINDOW_MS: RangeInclusive<f32> = 4.0..=500.0;
    /// Range of `hop_ms`.
    pub const HOP_MS: RangeInclusive<f32> = 0.5..=100.0;
    /// Range of `max_partials`.
    pub const MAX_PARTIALS: RangeInclusive<usize> = 1..=2_000;

    /// Checks every field against its range.
    pub fn validate(&self) -> Result<(), SettingsError> {
        let widen =
            |range: RangeInclusive<f32>| f64::from(*range.start())..=f64::from(*range.end());
        if let Some(window_ms) = self.window_ms {
            check("window-ms", window_ms.into(), widen(Self::WINDOW_MS))?;
        }
        if let Some(hop_ms) = self.hop_ms {
            check("hop-ms", hop_ms.into(), widen(Self::HOP_MS))?;
        }
        let most = *Self::MAX_PARTIALS.end() as f64;
        check("max-partials", self.max_partials as f64, 1.0..=most)?;
        check("selectivity", self.selectivity.into(), 0.0..=1.0)?;
        check("min-hz", self.min_hz.into(), 0.0..=f64::INFINITY)?;
        check("max-hz", self.max_hz.into(), 0.0..=f64::INFINITY)?;
        if self.min_hz >= self.max_hz {
            return Err(SettingsError::EmptyBand { min_hz: self.min_hz, max_hz: self.max_hz });
        }
        Ok(())
    }

    pub(crate) fn validate_stream(
        sample_rate_hz: f64,
        channels: usize,
    ) -> Result<(), SettingsError> {
        check("the sample rate", sample_rate_hz, Self::SAMPLE_RATE_HZ)?;
        check("the channel count", channels as f64, 1.0..=MAX_CHANNELS as f64)
    }
}

fn check(
    setting: &'static str,
    value: f64,
    range: RangeInclusive<f64>,
) -> Result<(), SettingsError> {
    if range.contains(&value) {
        return Ok(());
    }
    Err(SettingsError::OutOfRange {
        setting,
        value: value as f32,
        min: *range.start() as f32,
        max: *range.end() as f32,
    })
}

/// Why settings were refused. Making one allocates nothing.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum SettingsError {
    /// A number is outside its range, or is not a number.
    #[error("{setting} is {value}, but must be from {min} to {max}")]
    OutOfRange {
        /// Which setting.
        setting: &'static str,
        /// What it was.
        value: f32,
        /// The least allowed.
        min: f32,
        /// The most allowed.
        max: f32,
    },
    /// The frequency range holds nothing.
    #[error("min-hz ({min_hz}) must be below max-hz ({max_hz})")]
    EmptyBand {
        /// The lower edge.
        min_hz: f32,
        /// The upper edge.
        max_hz: f32,
    },
    /// A method or quality does not exist.
    #[error("{setting} must be one of: {}", names.join(", "))]
    UnknownName {
        /// Which setting.
        setting: &'static str,
        /// The names that exist.
        names: &'static [&'static str],
    },
    /// A running engine was asked for more than it allocated.
    #[error("these settings need more memory than this engine was created with")]
    BeyondCapacity,
}
