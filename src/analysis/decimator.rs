//! The input at half its rate, a quarter and so on, so that a low band takes a short FFT.
//!
//! It adds no delay. The newest samples are made as if silence came next, and are made again later.
//! A window that ends with the input does not notice: it holds nothing that the filter would change.

use std::f64::consts::PI;
use std::ops::Range;
use std::sync::LazyLock;

use fearless_simd::prelude::*;

use crate::model::Signal;
use crate::numeric::simd::{WIDTH, load, store, widest};
use crate::numeric::{Portable, bessel_i0};

pub(crate) const MOST_HALVINGS: usize = 5;
/// Up to this share of a halved rate, the level is exact and aliases are 105 dB down.
const PASSBAND: f32 = 0.36;
/// A Hann window's skirts are as far down this many bins away.
const SKIRT_BINS: f32 = 40.0;
/// The half-band filter's taps beside the middle one, on either side, which are at odd distances.
const TAPS: usize = 13;
const REACH: i64 = 2 * TAPS as i64 - 1;
const KAISER_BETA: f64 = 11.3;
/// Samples made at once.
const BATCH: usize = 8 * WIDTH;

struct Octave {
    /// Its position `n` is the input's `n << halvings`.
    signal: Signal,
    /// What is here, and will not change.
    settled: Range<i64>,
}

pub(crate) struct Decimator {
    taps: [f32; TAPS],
    longest_window: usize,
    octaves: [Octave; MOST_HALVINGS],
}

impl Decimator {
    pub(crate) fn new(channels: usize, longest_window: usize) -> Self {
        static FILTER: LazyLock<[f32; TAPS]> = LazyLock::new(|| {
            std::array::from_fn(|tap| {
                let distance = (2 * tap + 1) as f64;
                let taper =
                    bessel_i0(KAISER_BETA * (1.0 - (distance / (2 * TAPS) as f64).powi(2)).sqrt());
                ((0.5 * PI * distance).portable_sin() / (PI * distance) * taper
                    / bessel_i0(KAISER_BETA)) as f32
            })
        });
        let octave = |index: usize| Octave {
            signal: Signal::new(channels, 2 * Self::span(longest_window, index + 1)),
            settled: 0..0,
        };
        Self { taps: *FILTER, longest_window, octaves: std::array::from_fn(octave) }
    }

    /// The most samples that one window needs of an octave, with those that lower octaves need for it.
    fn span(longest_window: usize, halvings: usize) -> usize {
        (longest_window >> halvings) + ((2 * REACH as usize + 4) << (MOST_HALVINGS - halvings))
    }

    /// How often the rate can be halved for a window that is read up to `top_hz`.
    pub(crate) fn halvings(sample_rate_hz: f64, window: usize, top_hz: f32) -> usize {
        let needed = top_hz / sample_rate_hz as f32 + SKIRT_BINS / window as f32;
        ((PASSBAND / needed) as u32)
            .checked_ilog2()
            .map_or(0, |count| MOST_HALVINGS.min(count as usize))
    }

    /// For an input that starts anew.
    pub(crate) fn forget(&mut self) {
        self.octaves.iter_mut().for_each(|octave| octave.settled = 0..0);
    }

    /// The input after so many `halvings`.
    pub(crate) fn signal<'a>(&'a self, input: &'a Signal, halvings: usize) -> &'a Signal {
        halvings.checked_sub(1).map_or(input, |index| &self.octaves[index].signal)
    }

    /// Gives that signal the `wanted` positions of its rate. Returns where its settled samples end.
    pub(crate) fn cover(&mut self, input: &Signal, halvings: usize, wanted: Range<i64>) -> i64 {
        let Some(index) = halvings.checked_sub(1) else { return input.end() };
        let Octave { signal, settled } = &mut self.octaves[index];
        if !settled.contains(&wanted.start) && (settled.is_empty() || settled.end != wanted.start) {
            signal.restart(wanted.start);
            *settled = wanted.start..wanted.start;
        }
        let start = settled.end;
        if start >= wanted.end {
            return start;
        }
        let source_end = self.cover(input, index, 2 * start - REACH..2 * wanted.end + REACH);
        let (above, [Octave { signal, settled }, ..]) = self.octaves.split_at_mut(index) else {
            return start;
        };
        let source = above.last().map_or(input, |octave| &octave.signal);
        signal.rewind_to(start);
        let (mut samples, mut halved) = ([0.0; 2 * BATCH + 4 * WIDTH], [0.0; BATCH]);
        while signal.end() < wanted.end {
            let count = BATCH.min((wanted.end - signal.end()) as usize);
            for channel in 0..source.channels() {
                source.read(
                    channel,
                    2 * signal.end() - REACH,
                    &mut samples[..2 * (count + REACH as usize)],
                );
                widest!(simd => halve(simd, &self.taps, &samples, &mut halved[..count.next_multiple_of(WIDTH)]));
                signal.write(channel, &halved[..count]);
            }
            signal.advance(count);
        }
        settled.start =
            settled.start.max(wanted.end - Self::span(self.longest_window, halvings) as i64);
        settled.end = ((source_end - REACH) >> 1).clamp(start, wanted.end);
        settled.end
    }
}

/// The first output lies `REACH` samples into the input.
#[inline(always)]
fn halve<S: Simd>(
    simd: S,
    taps: &[f32; TAPS],
    input: &[f32; 2 * BATCH + 4 * WIDTH],
    output: &mut [f32],
) {
    let [mut sides, mut middles] = [[0.0; BATCH + 2 * WIDTH]; 2];
    for at in (0..sides.len()).step_by(WIDTH) {
        let (even, odd) = load(simd, input, 2 * at).deinterleave(load(simd, input, 2 * at + WIDTH));
        store(even, &mut sides, at);
        store(odd, &mut middles, at);
    }
    for at in (0..output.len().min(BATCH)).step_by(WIDTH) {
        let mut sum = load(simd, &middles, at + TAPS - 1) * 0.5;
        for (tap, &weight) in taps.iter().enumerate() {
            sum += (load(simd, &sides, at + TAPS - 1 - tap) + load(simd, &sides, at + TAPS + tap))
                * weight;
        }
        store(sum, output, at);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn signal_of(samples: impl Iterator<Item = f32>) -> Signal {
        let (samples, mut signal) = (Vec::from_iter(samples), Signal::new(1, 40_000));
        signal.write(0, &samples);
        signal.advance(samples.len());
        signal
    }

    fn read(
        decimator: &mut Decimator,
        input: &Signal,
        halvings: usize,
        wanted: Range<i64>,
    ) -> Vec<f32> {
        let mut samples = vec![0.0; (wanted.end - wanted.start) as usize];
        decimator.cover(input, halvings, wanted.clone());
        decimator.signal(input, halvings).read(0, wanted.start, &mut samples);
        samples
    }

    #[test]
    fn the_passband_is_kept_and_nothing_folds_into_it() {
        for halvings in 1..=MOST_HALVINGS {
            let rate = 0.5_f64.powi(halvings as i32);
            for share in (0..=36).map(|step| 0.01 * f64::from(step)) {
                for (cycles, gain) in [(share * rate, 1.0), ((1.0 - share) * rate, 0.0)] {
                    let tone = |position: i64| (2.0 * PI * cycles * position as f64).cos() as f32;
                    let input = signal_of((0..8_000).map(tone));
                    let found = read(&mut Decimator::new(1, 4_000), &input, halvings, 60..160);
                    for (position, sample) in (60..).zip(found) {
                        let error = sample - gain * tone(position << halvings);
                        assert!(error.abs() < 1.2e-5 - 6e-6 * (1.0 - gain), "{error} at {cycles}");
                    }
                }
            }
        }
    }

    #[test]
    fn what_it_has_made_before_changes_no_sample() {
        let (mut random, mut used) = (fastrand::Rng::with_seed(1), Decimator::new(1, 4_000));
        let mut input = signal_of((0..6_000).map(|_| random.f32()));
        for _ in 0..3_000 {
            let samples = Vec::from_iter((0..random.usize(..300)).map(|_| random.f32()));
            input.write(0, &samples);
            input.advance(samples.len());
            let (halvings, end) =
                (random.usize(1..=MOST_HALVINGS), input.end() - random.i64(0..3).pow(10));
            let wanted = (end - random.i64(64..4_000)) >> halvings..end >> halvings;
            let fresh = read(&mut Decimator::new(1, 4_000), &input, halvings, wanted.clone());
            assert_eq!(read(&mut used, &input, halvings, wanted), fresh);
        }
    }
}
