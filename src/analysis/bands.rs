//! The windows that a stream uses.

use crate::model::{Quality, Settings};

pub(super) const MAX_BANDS: usize = 4;

/// From the lowest band to the highest. Each just fills a power-of-two FFT at 48 kHz.
const WINDOWS_MS: [f32; MAX_BANDS] = [85.33, 42.66, 21.33, 10.66];
/// A window longer than the look-ahead must lag the frame, so `live` keeps its longest shorter.
const LIVE_LONGEST_MS: f32 = 72.0;

/// Long windows low and short windows high, after Marks and Gonzalez, or one window throughout.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Bands {
    windows: [usize; MAX_BANDS],
    count: usize,
}

impl Bands {
    pub(crate) fn new(sample_rate_hz: f64, settings: &Settings) -> Self {
        let mut windows_ms =
            settings.window_ms.map_or(WINDOWS_MS, |window_ms| [window_ms; MAX_BANDS]);
        if settings.window_ms.is_none() && settings.quality == Quality::Live {
            windows_ms[0] = LIVE_LONGEST_MS;
        }
        Self {
            windows: windows_ms
                .map(|ms| 2 * (f64::from(ms) * sample_rate_hz / 2000.0).round() as usize),
            count: if settings.window_ms.is_some() { 1 } else { MAX_BANDS },
        }
    }

    /// Even numbers of samples, longest first.
    pub(crate) fn windows(&self) -> &[usize] {
        &self.windows[..self.count]
    }

    pub(crate) fn longest_window(&self) -> usize {
        self.windows[0]
    }
}
