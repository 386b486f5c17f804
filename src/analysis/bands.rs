//! The windows that a stream uses.

use crate::model::{Quality, Settings};

pub(super) const MAX_BANDS: usize = 5;

/// From the lowest band to the highest. Each just fills a power-of-two FFT at 48 kHz, and the
/// longest puts the harmonics of A0 more than a main lobe's four bins apart.
const WINDOWS_MS: [f32; MAX_BANDS] = [170.66, 85.33, 42.66, 21.33, 10.66];
/// A window longer than the look-ahead must lag the frame, so `live` starts from this one.
const LIVE_LONGEST_MS: f32 = 72.0;

/// Long windows low and short windows high, after Marks and Gonzalez, or one window throughout.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Bands {
    windows: [usize; MAX_BANDS],
    first: usize,
    awaited: usize,
}

impl Bands {
    pub(crate) fn new(sample_rate_hz: f64, settings: &Settings) -> Self {
        let mut windows_ms = settings.window_ms.map_or(WINDOWS_MS, |ms| [ms; MAX_BANDS]);
        let (first, awaited) = match (settings.window_ms, settings.quality) {
            (Some(_), _) => (MAX_BANDS - 1, MAX_BANDS - 1),
            (None, Quality::Studio) => (0, 0),
            (None, Quality::Mix) => (0, 1),
            (None, Quality::Live) => {
                windows_ms[1] = LIVE_LONGEST_MS;
                (1, 1)
            }
        };
        let samples = |ms: f32| 2 * (f64::from(ms) * sample_rate_hz / 2000.0).round() as usize;
        Self { windows: windows_ms.map(samples), first, awaited }
    }

    /// Even numbers of samples, longest first.
    pub(crate) fn windows(&self) -> &[usize] {
        &self.windows[self.first..]
    }

    pub(crate) fn longest_window(&self) -> usize {
        self.windows[self.first]
    }

    /// The longest window whose end a frame waits for. A longer one lags the frame: it serves only
    /// steady sounds, which lose little by that.
    pub(crate) fn awaited_window(&self) -> usize {
        self.windows[self.awaited]
    }
}
