//! The oscillator bank: linear amplitude and cubic phase between breakpoints, after McAulay and
//! Quatieri, in SIMD with run-time dispatch.

use std::f64::consts::TAU;

use fearless_simd::{Level, dispatch, prelude::*};

use crate::model::units::wrap_cycles_f64;
use crate::model::{Pair, Partial, pairs};
use crate::numeric::simd::{WIDTH, parts};

/// SIMD vectors rendered from one start in f64. The f32 phase is then within 1e-5 cycles.
const STEPS: usize = 16;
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
    #[inline]
    fn of(partial: &Partial, channel: usize, sample_rate_hz: f64) -> Self {
        Self {
            cycles_per_sample: f64::from(partial.frequency_hz) * (1.0 / sample_rate_hz),
            amplitude: partial.amplitude[channel],
            phase_rad: partial.phase_rad[channel].into(),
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
    /// One that goes on as it is.
    #[inline]
    pub(crate) fn steady(knot: Knot) -> Self {
        Self {
            cycles: [knot.phase_rad * (1.0 / TAU), knot.cycles_per_sample, 0.0, 0.0],
            amplitude: [knot.amplitude, 0.0],
        }
    }

    /// From `start` to silence, at a steady frequency.
    #[inline]
    pub(crate) fn fading_out(start: Knot, samples: f64) -> Self {
        Self {
            amplitude: [start.amplitude, -start.amplitude * (1.0 / samples) as f32],
            ..Self::steady(start)
        }
    }

    /// From silence to `end`.
    #[inline]
    pub(crate) fn fading_in(end: Knot, samples: f64) -> Self {
        let start =
            Knot { phase_rad: end.phase_rad - TAU * end.cycles_per_sample * samples, ..end };
        Self { amplitude: [0.0, end.amplitude * (1.0 / samples) as f32], ..Self::steady(start) }
    }

    /// The smoothest cubic phase that meets both knots' phases and frequencies.
    #[inline]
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
        let segments = pairs(before, after).map(|pair| match pair {
            Pair::Born(end) => Segment::fading_in(knot(end), samples),
            Pair::Continued(start, end) => Segment::between(knot(start), knot(end), samples),
            Pair::Ended(start) => Segment::fading_out(knot(start), samples),
        });
        self.add(segments, output);
    }

    /// Adds one channel of partials that go on as they are at `output[0]`.
    #[cfg(feature = "audio")]
    pub(crate) fn add_steady(
        &self,
        partials: &[Partial],
        channel: usize,
        sample_rate_hz: f64,
        output: &mut [f32],
    ) {
        let knots = partials.iter().map(|partial| Knot::of(partial, channel, sample_rate_hz));
        self.add(knots.map(Segment::steady), output);
    }

    /// Adds segments that all start at `output[0]` and last to its end.
    pub(crate) fn add(&self, segments: impl IntoIterator<Item = Segment>, output: &mut [f32]) {
        self.add_each(output, |batch| segments.into_iter().for_each(|segment| batch.push(segment)));
    }

    /// The same for the segments that `list` pushes.
    #[inline]
    pub(crate) fn add_each(&self, output: &mut [f32], list: impl FnOnce(&mut Batch)) {
        let (cycles, amplitude) = ([[0.0; BATCH]; 4], [[0.0; BATCH]; 2]);
        let mut batch = Batch { level: self.level, cycles, amplitude, count: 0, output };
        list(&mut batch);
        batch.flush();
    }
}

/// Segments on their way to a buffer, with a list for each coefficient.
pub(crate) struct Batch<'a> {
    level: Level,
    cycles: [[f64; BATCH]; 4],
    amplitude: [[f32; BATCH]; 2],
    count: usize,
    output: &'a mut [f32],
}

/// For each oscillator, polynomials in the lane's number: of the phase, of its differences from
/// one vector to the next, and of the amplitude.
struct Differences {
    cycles: [[f32; BATCH]; 4],
    first: [[f32; BATCH]; 3],
    second: [[f32; BATCH]; 2],
    third: [f32; BATCH],
    levels: [f32; BATCH],
}

impl Batch<'_> {
    #[inline(always)]
    pub(crate) fn push(&mut self, Segment { cycles, amplitude }: Segment) {
        let at = self.count % BATCH;
        (0..4).for_each(|power| self.cycles[power][at] = cycles[power]);
        (self.amplitude[0][at], self.amplitude[1][at]) = (amplitude[0], amplitude[1]);
        self.count += usize::from((amplitude[0] != 0.0) | (amplitude[1] != 0.0));
        if self.count == BATCH {
            self.flush();
        }
    }

    fn flush(&mut self) {
        if self.count > 0 {
            dispatch!(self.level, simd => self.render(simd));
        }
        self.count = 0;
    }

    /// From the sample `start` on.
    #[inline(always)]
    fn differences(&self, start: f64) -> Differences {
        let (lanes, stride) = ([0.0; BATCH], WIDTH as f64);
        let mut all = Differences {
            cycles: [lanes; 4],
            first: [lanes; 3],
            second: [lanes; 2],
            third: lanes,
            levels: lanes,
        };
        let ([c0, c1, c2, c3], [level, slope]) = (&self.cycles, &self.amplitude);
        for at in 0..BATCH {
            let segment = Segment {
                cycles: [c0[at], c1[at], c2[at], c3[at]],
                amplitude: [level[at], slope[at]],
            };
            let Segment { cycles: [c0, c1, c2, c3], amplitude } = segment.advanced(start);
            let step = stride * (c1 + stride * (c2 + stride * c3));
            let (square, cube) = (2.0 * stride * c2, 3.0 * stride * c3);
            let third = 2.0 * stride * stride * cube;
            (all.cycles[0][at], all.cycles[1][at]) = (c0 as f32, c1 as f32);
            (all.cycles[2][at], all.cycles[3][at]) = (c2 as f32, c3 as f32);
            all.first[0][at] = wrap_cycles_f64(step) as f32;
            (all.first[1][at], all.first[2][at]) = ((square + stride * cube) as f32, cube as f32);
            all.second[0][at] = (stride * square + third) as f32;
            all.second[1][at] = (2.0 * stride * cube) as f32;
            (all.third[at], all.levels[at]) = (third as f32, amplitude[0]);
        }
        all
    }

    /// The sums do not depend on the registers' width: narrow ones take a vector's lanes in turns.
    #[inline(always)]
    fn render<S: Simd>(&mut self, simd: S) {
        for start in (0..self.output.len()).step_by(STEPS * WIDTH) {
            let differences = self.differences(start as f64);
            for first_lane in parts(simd) {
                // Short hops, and the ends of others, are spared half the work.
                if self.output.len() - start > STEPS / 2 * WIDTH {
                    self.render_lanes::<S, STEPS>(simd, &differences, start, first_lane);
                } else {
                    self.render_lanes::<S, { STEPS / 2 }>(simd, &differences, start, first_lane);
                }
            }
        }
    }

    /// Phases step by forward differences. Those are additions, which many processors do beside the
    /// cosine's multiplications.
    #[inline(always)]
    fn render_lanes<S: Simd, const COUNT: usize>(
        &mut self,
        simd: S,
        Differences { cycles: c, first: f, second: s, third, levels }: &Differences,
        start: usize,
        first_lane: usize,
    ) {
        let time = S::f32s::from_fn(simd, |lane| (first_lane + lane) as f32);
        let mut sums = [S::f32s::splat(simd, 0.0); COUNT];
        for at in 0..self.count.min(BATCH) {
            let mut cycles =
                time.mul_add(c[3][at], c[2][at]).mul_add(time, c[1][at]).mul_add(time, c[0][at]);
            let mut first = time.mul_add(f[2][at], f[1][at]).mul_add(time, f[0][at]);
            let (mut second, slope) = (time.mul_add(s[1][at], s[0][at]), self.amplitude[1][at]);
            let mut amplitude = time.mul_add(slope, levels[at]);
            for sum in &mut sums {
                *sum = cosine::<S>(cycles).mul_add(amplitude, *sum);
                cycles += first;
                first += second;
                second += third[at];
                amplitude += slope * WIDTH as f32;
            }
        }
        let output = self.output.get_mut(start + first_lane..).unwrap_or_default();
        for (samples, sum) in output.chunks_mut(WIDTH).zip(&sums) {
            match samples.get_mut(..S::f32s::LEN) {
                Some(whole) => (S::f32s::from_slice(simd, whole) + *sum).store_slice(whole),
                None => samples.iter_mut().zip(sum.as_slice()).for_each(|(it, sum)| *it += sum),
            }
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

    /// The forward differences of one oscillator, a sample at a time.
    fn stepped(segment: Segment, output: &mut [f32]) {
        let (cycles, amplitude) =
            (segment.cycles.map(|it| [it; BATCH]), [[1.0; BATCH], [0.0; BATCH]]);
        let batch = Batch { level: Level::new(), cycles, amplitude, count: 1, output: &mut [] };
        for (index, span) in output.chunks_mut(STEPS * WIDTH).enumerate() {
            let all = batch.differences((index * STEPS * WIDTH) as f64);
            for lane in 0..WIDTH {
                let at_lane = |terms: &[[f32; BATCH]]| {
                    // MinGW's own `mul_add` is not exact.
                    terms.iter().rfold(0.0, |sum, term| libm::fmaf(sum, lane as f32, term[0]))
                };
                let [mut cycles, mut first, mut second] =
                    [&all.cycles[..], &all.first, &all.second].map(at_lane);
                for sample in span.iter_mut().skip(lane).step_by(WIDTH) {
                    *sample = dispatch!(batch.level, simd => cosine_of(simd, cycles));
                    (cycles, first, second) =
                        (cycles + first, first + second, second + all.third[0]);
                }
            }
        }
    }

    fn cosine_of<S: Simd>(simd: S, cycles: f32) -> f32 {
        cosine::<S>(S::f32s::splat(simd, cycles)).as_slice()[0]
    }

    #[test]
    fn the_width_of_the_registers_changes_no_bit() {
        #[cfg(target_arch = "x86_64")]
        if Level::new().as_avx2().is_none() {
            return eprintln!("skipped: this processor fuses no multiplications");
        }
        for length in [5, 128, 129, 235, 256, 1_001] {
            let [start, end] = [0.11, 0.113].map(|cycles_per_sample| Knot {
                cycles_per_sample,
                amplitude: 1.0,
                phase_rad: 0.7,
            });
            let segment = Segment::between(start, end, length as f64);
            let (mut expected, mut output) = (vec![0.0; length], vec![0.0; length]);
            stepped(segment, &mut expected);
            Bank::new().add([segment], &mut output);
            assert!(output == expected, "{length} samples");
        }
    }
}
