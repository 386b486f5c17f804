//! The peaks or partials that notes are measured on.

use fearless_simd::{f32x16, prelude::*};

use crate::numeric::simd::{Lanes, WIDTH, wide};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Tone {
    pub(crate) frequency_hz: f32,
    /// The root of the channels' mean power.
    pub(crate) amplitude: f32,
}

/// Sixteen tones. Lanes to spare are silent, and at 0 Hz.
#[derive(Clone, Copy, Default)]
pub(super) struct Tones {
    frequencies_hz: Lanes,
    amplitudes: Lanes,
}

impl Tones {
    /// Fills an empty `frame` with as many as it has room for.
    pub(super) fn pack(tones: impl Iterator<Item = Tone>, frame: &mut Vec<Self>) {
        for (index, tone) in tones.take(WIDTH * frame.capacity()).enumerate() {
            frame.resize(index / WIDTH + 1, Self::default());
            let (block, lane) = (&mut frame[index / WIDTH], index % WIDTH);
            (block.frequencies_hz[lane], block.amplitudes[lane]) =
                (tone.frequency_hz, tone.amplitude);
        }
    }

    /// The frequencies and the amplitudes.
    #[inline(always)]
    pub(super) fn get<S: Simd>(&self, simd: S) -> [f32x16<S>; 2] {
        [wide(simd, &self.frequencies_hz), wide(simd, &self.amplitudes)]
    }
}
