//! The oscillator bank: linear amplitude and cubic phase between breakpoints, after McAulay and
//! Quatieri, in SIMD with run-time dispatch.

use std::f64::consts::TAU;

use fearless_simd::{Level, dispatch, prelude::*};

use crate::model::units::wrap_cycles_f64;
use crate::model::{Pair, Partial, pairs};

/// SIMD vectors rendered from one start in f64. The f32 phase is then within 1e-5 cycles.
const STEPS: usize = 16;
const MAX_LANES: usize = 16;
/// Oscillators gathered for one dispatch.
const BATCH: usize = 32;

/// One oscillator's state at one end of a segment.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Knot {
    pub(crate) cycles_per_sample: f64,
    pub(crate) amplitude: f32,
    pub(crate) phase_rad: f64,
}

impl Knot {
    fn of(partial: &Partial, channel: usize, sample_rate_hz: f64) -> Self {
        Self {
            cycles_per_sample: f64::from(partial.frequency_hz) / sample_rate_hz,
            amplitude: partial.amplitude[channel],
            phase_rad: partial.phase_rad[channel].into(),
        }
    }

    /// Where a fade at a steady frequency reaches silence, `samples` later (or earlier).
    fn faded(self, samples: f64) -> Self {
        Self {
            amplitude: 0.0,
            phase_rad: self.phase_rad + TAU * self.cycles_per_sample * samples,
            ..self
        }
    }
}

/// One oscillator between two knots, as polynomials in samples from the first.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Segment {
    cycles: [f64; 4],
    amplitude: [f32; 2],
}

impl Segment {
    /// The smoothest cubic phase that meets both knots' phases and frequencies.
    pub(crate) fn between(start: Knot, end: Knot, samples: f64) -> Self {
        let per_sample = 1.0 / samples;
        let glide = end.cycles_per_sample - start.cycles_per_sample;
        let advance = (end.phase_rad - start.phase_rad) * (1.0 / TAU);
        let excess = advance - (start.cycles_per_sample + 0.5 * glide) * samples;
        let excess = wrap_cycles_f64(excess) * per_sample;
        Self {
            cycles: [
                start.phase_rad * (1.0 / TAU),
                start.cycles_per_sample,
                (0.5 * glide + 3.0 * excess) * per_sample,
                -2.0 * excess * per_sample * per_sample,
            ],
            amplitude: [start.amplitude, (end.amplitude - start.amplitude) * per_sample as f32],
        }
    }

    /// The same oscillator, counted from `samples` later.
    #[inline(always)]
    pub(crate) fn advanced(&self, samples: f64) -> Self {
        let [c0, c1, c2, c3] = self.cycles;
        let cycles = c0 + samples * (c1 + samples * (c2 + samples * c3));
        let [level, slope] = self.amplitude;
        Self {
            cycles: [
                wrap_cycles_f64(cycles),
                c1 + samples * (2.0 * c2 + samples * 3.0 * c3),
                c2 + samples * 3.0 * c3,
                c3,
            ],
            amplitude: [level + slope * samples as f32, slope],
        }
    }
}

/// Adds oscillators to a buffer. It holds no state but the instruction set.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bank {
    level: Level,
}

impl Bank {
    pub(crate) fn new() -> Self {
        Self { level: Level::new() }
    }

    /// Adds one channel of the hop from the frame `before` (at `output[0]`) to the frame `after`
    /// (one sample past the end).
    pub(crate) fn add_hop(
        &self,
        before: &[Partial],
        after: &[Partial],
        channel: usize,
        sample_rate_hz: f64,
        output: &mut [f32],
    ) {
        let samples = output.len() as f64;
        let knot = |partial| Knot::of(partial, channel, sample_rate_hz);
        let ends = pairs(before, after).map(|pair| match pair {
            Pair::Born(end) => (knot(end).faded(-samples), knot(end)),
            Pair::Continued(start, end) => (knot(start), knot(end)),
            Pair::Ended(start) => (knot(start), knot(start).faded(samples)),
        });
        let sounding = ends.filter(|(start, end)| start.amplitude != 0.0 || end.amplitude != 0.0);
        self.add(sounding.map(|(start, end)| Segment::between(start, end, samples)), output);
    }

    /// Adds one channel of partials that go on as they are at `output[0]`.
    pub(crate) fn add_steady(
        &self,
        partials: &[Partial],
        channel: usize,
        sample_rate_hz: f64,
        output: &mut [f32],
    ) {
        let steady = |partial| {
            let knot = Knot::of(partial, channel, sample_rate_hz);
            let cycles = [knot.phase_rad / TAU, knot.cycles_per_sample, 0.0, 0.0];
            Segment { cycles, amplitude: [knot.amplitude, 0.0] }
        };
        self.add(partials.iter().map(steady), output);
    }

    /// Adds segments that all start at `output[0]` and last to its end.
    pub(crate) fn add(&self, segments: impl IntoIterator<Item = Segment>, output: &mut [f32]) {
        let mut batch = [Segment::default(); BATCH];
        let mut gathered = 0;
        for segment in segments {
            batch[gathered] = segment;
            gathered += 1;
            if gathered == BATCH {
                self.add_batch(&batch, output);
                gathered = 0;
            }
        }
        if gathered > 0 {
            self.add_batch(&batch[..gathered], output);
        }
    }

    fn add_batch(&self, segments: &[Segment], output: &mut [f32]) {
        dispatch!(self.level, simd => render(simd, segments, output));
    }
}

/// Phases step by forward differences. Those are additions, which many processors do beside the
/// cosine's multiplications.
#[inline(always)]
fn render<S: Simd>(simd: S, segments: &[Segment], output: &mut [f32]) {
    let lanes = S::f32s::LEN;
    let (time, stride) = (S::f32s::from_fn(simd, |lane| lane as f32), lanes as f64);
    for (index, chunk) in output.chunks_mut(STEPS * lanes).enumerate() {
        let mut sum = [0.0; STEPS * MAX_LANES];
        let padded = chunk.len().next_multiple_of(lanes);
        for segment in segments {
            let local = segment.advanced((index * STEPS * lanes) as f64);
            let ([c0, c1, c2, c3], [level, slope]) = (local.cycles, local.amplitude);
            let step = stride * (c1 + stride * (c2 + stride * c3));
            let (square, cube) = (2.0 * stride * c2, 3.0 * stride * c3);
            let mut cycles = time
                .mul_add(c3 as f32, c2 as f32)
                .mul_add(time, c1 as f32)
                .mul_add(time, c0 as f32);
            let mut first = time
                .mul_add(cube as f32, (square + stride * cube) as f32)
                .mul_add(time, wrap_cycles_f64(step) as f32);
            let third = 2.0 * stride * stride * cube;
            let mut second =
                time.mul_add((2.0 * stride * cube) as f32, (stride * square + third) as f32);
            let mut amplitude = time.mul_add(slope, level);
            for lane_sum in sum[..padded].chunks_exact_mut(lanes) {
                let so_far = S::f32s::from_slice(simd, lane_sum);
                cosine::<S>(cycles).mul_add(amplitude, so_far).store_slice(lane_sum);
                cycles += first;
                first += second;
                second += third as f32;
                amplitude += slope * lanes as f32;
            }
        }
        for (sample, added) in chunk.iter_mut().zip(sum) {
            *sample += added;
        }
    }
}

/// cos(2π·cycles) within 2e-6: a minimax polynomial in the squared distance from a whole cycle.
#[inline(always)]
fn cosine<S: Simd>(cycles: S::f32s) -> S::f32s {
    let offset = cycles - cycles.round_ties_even();
    let square = offset * offset;
    square
        .mul_add(-21.071108, 58.79051)
        .mul_add(square, -85.27163)
        .mul_add(square, 64.92866)
        .mul_add(square, -19.738981)
        .mul_add(square, 0.9999992)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// McAulay and Quatieri's equations 34 to 37, literally and in f64.
    fn reference(start: Knot, end: Knot, length: usize) -> impl Iterator<Item = f64> {
        let span = length as f64;
        let (w0, w1) = (TAU * start.cycles_per_sample, TAU * end.cycles_per_sample);
        let turns =
            ((start.phase_rad + w0 * span - end.phase_rad + (w1 - w0) * span / 2.0) / TAU).round();
        let gap = end.phase_rad - start.phase_rad - w0 * span + TAU * turns;
        let alpha = 3.0 * gap / span.powi(2) - (w1 - w0) / span;
        let beta = -2.0 * gap / span.powi(3) + (w1 - w0) / span.powi(2);
        (0..length).map(move |n| {
            let t = n as f64;
            let level =
                f64::from(start.amplitude) + f64::from(end.amplitude - start.amplitude) * t / span;
            level * (start.phase_rad + w0 * t + alpha * t * t + beta * t.powi(3)).cos()
        })
    }

    #[test]
    fn simd_matches_the_f64_formula() {
        let mut random = fastrand::Rng::with_seed(1);
        for level in [Level::new(), Level::baseline()] {
            for length in [1, 7, 128, 256, 333, 4800] {
                let mut expected = vec![0.0; length];
                let mut segments = Vec::new();
                for _ in 0..70 {
                    let centre = 0.49 * random.f64();
                    let [start, end] = [(); 2].map(|()| Knot {
                        cycles_per_sample: centre + 0.01 * random.f64(),
                        amplitude: random.f32(),
                        phase_rad: TAU * random.f64(),
                    });
                    segments.push(Segment::between(start, end, length as f64));
                    for (sum, value) in expected.iter_mut().zip(reference(start, end, length)) {
                        *sum += value;
                    }
                }
                let mut output = vec![0.0; length];
                Bank { level }.add(segments, &mut output);
                let error: f64 =
                    expected.iter().zip(&output).map(|(e, &o)| (e - f64::from(o)).powi(2)).sum();
                let error_db = 10.0 * (error / (length as f64 * 70.0 / 6.0)).log10();
                assert!(error_db < -95.0, "{length} samples: {error_db} dB");
            }
        }
    }
}
