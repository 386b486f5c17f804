//! Groups of bins, wide enough that the power of noise in them is fairly steady.

use std::ops::Range;

const LEAST_WIDTH_HZ: f32 = 90.0;
/// Of a band's frequency: about a semitone.
const WIDTH_SHARE: f32 = 0.06;
/// Enough for the highest sample rate.
pub(super) const MAX_BANDS: usize = 128;

/// Bands that cover `bins` bins, rising.
pub(super) fn bands(bins: usize, bin_hz: f32) -> impl Iterator<Item = Range<usize>> {
    let least = (LEAST_WIDTH_HZ / bin_hz).ceil() as usize;
    let from = move |start: usize| {
        let end = start + least.max((WIDTH_SHARE * start as f32) as usize);
        (start < bins).then_some(start..if end + least > bins { bins } else { end })
    };
    std::iter::successors(from(0), move |band| from(band.end))
}

pub(super) fn middle(band: &Range<usize>) -> f32 {
    0.5 * (band.start + band.end - 1) as f32
}

pub(super) fn mean(power: &[f32]) -> f32 {
    power.iter().sum::<f32>() / power.len() as f32
}
