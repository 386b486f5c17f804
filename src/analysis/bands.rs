//! Which window serves which frequencies.

use crate::model::{Quality, Settings};

pub(super) const MAX_BANDS: usize = 3;

/// Each just fills a power-of-two FFT at 48 kHz.
const LOW_WINDOW_MS: f32 = 85.33;
const MIDDLE_WINDOW_MS: f32 = 42.66;
const HIGH_WINDOW_MS: f32 = 21.33;
/// A window longer than the look-ahead must lag the frame, so `live` keeps its longest shorter.
const LIVE_LOW_WINDOW_MS: f32 = 72.0;
const LOW_TOP_HZ: f32 = 400.0;
const MIDDLE_TOP_HZ: f32 = 3000.0;

/// One resolution, from the previous band's top to its own.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Band {
    /// In samples, and even.
    pub(crate) window: usize,
    pub(crate) bottom_hz: f32,
    pub(crate) top_hz: f32,
}

/// Long windows low and short windows high, after Marks and Gonzalez, or one window throughout.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Bands {
    bands: [Band; MAX_BANDS],
    count: usize,
}

impl Bands {
    pub(crate) fn new(sample_rate_hz: f64, settings: &Settings) -> Self {
        let band = |window_ms: f32, bottom_hz, top_hz| Band {
            window: 2 * (f64::from(window_ms) * sample_rate_hz / 2000.0).round() as usize,
            bottom_hz,
            top_hz,
        };
        if let Some(window_ms) = settings.window_ms {
            return Self { bands: [band(window_ms, 0.0, f32::INFINITY); MAX_BANDS], count: 1 };
        }
        let live = settings.quality == Quality::Live;
        let bands = [
            band(if live { LIVE_LOW_WINDOW_MS } else { LOW_WINDOW_MS }, 0.0, LOW_TOP_HZ),
            band(MIDDLE_WINDOW_MS, LOW_TOP_HZ, MIDDLE_TOP_HZ),
            band(HIGH_WINDOW_MS, MIDDLE_TOP_HZ, f32::INFINITY),
        ];
        Self { bands, count: MAX_BANDS }
    }

    /// From low to high.
    pub(crate) fn all(&self) -> &[Band] {
        &self.bands[..self.count]
    }

    pub(crate) fn longest_window(&self) -> usize {
        self.bands[0].window
    }
}
