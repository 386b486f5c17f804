//! Changes of sample rate.

use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{Fft, FixedSync, Resampler, WindowFunction};

/// The filter is this long, and so flat to within about 1% of Nyquist.
const CHUNK: usize = 4_096;

/// A resampler between two rates above 0, whose delay is a whole sample at both.
pub(crate) fn resampler(from_hz: usize, to_hz: usize, channels: usize) -> Fft<f32> {
    let (mut divisor, mut rest) = (from_hz, to_hz);
    while rest != 0 {
        (divisor, rest) = (rest, divisor % rest);
    }
    // An even number of the two rates' common periods.
    let (chunk, window) =
        (CHUNK.next_multiple_of(2 * from_hz / divisor), WindowFunction::BlackmanHarris2);
    Fft::new_custom(from_hz, to_hz, chunk, 1, channels, window, FixedSync::Both)
        .expect("both rates are above 0")
}

/// One channel at another rate, with no delay. Rates count to the nearest Hz.
pub(crate) fn resampled(samples: &[f32], from_hz: f64, to_hz: f64) -> Vec<f32> {
    let [from_hz, to_hz] = [from_hz, to_hz].map(|rate_hz| rate_hz.round() as usize);
    if from_hz == to_hz {
        return samples.to_vec();
    }
    let input = InterleavedSlice::new(samples, 1, samples.len()).expect("that is its length");
    let output = resampler(from_hz, to_hz, 1).process_all(&input, samples.len(), None);
    output.expect("it sizes the output itself").take_data()
}
