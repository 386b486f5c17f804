//! The FFT of real samples, at any power of two.
//!
//! Pairs of samples are taken as complex numbers, which go through Stockham's self-sorting FFT in
//! radix 4. It is our own because a frame takes a dozen: with real and imaginary parts apart, few
//! passes shuffle, and bins that nobody reads are never unpacked. The passes work a register at a
//! time, since with AVX2 a butterfly of sixteen lanes does not fit in the registers.

use std::f32::consts::FRAC_1_SQRT_2;
use std::f64::consts::TAU;
use std::ops::{Add, Sub};
use std::sync::OnceLock;

use fearless_simd::{f32x16, prelude::*};
use num_complex::Complex32;

use super::Portable;
use super::Spectrum;
use super::simd::{ComplexLanes, Complexes, Native, WIDTH, Wide, load, parts, store, widest};

/// The first pass takes four blocks at once.
const SMALLEST: usize = 4 * PAIRS;
/// The samples in one block.
const PAIRS: usize = 2 * WIDTH;

/// The roots of unity of one size.
struct Roots {
    /// Of the first two passes, where they differ from lane to lane.
    early: [Vec<ComplexLanes>; 2],
    /// Of the third, with their squares and cubes. Later passes take every fourth of these.
    late: Vec<[Complex32; 3]>,
    /// Those that part the even samples from the odd.
    unpacking: Vec<ComplexLanes>,
}

impl Roots {
    /// The first call for a size allocates.
    fn of(size: usize) -> &'static Self {
        static ROOTS: [OnceLock<Roots>; 32] = [const { OnceLock::new() }; 32];
        ROOTS[size.ilog2() as usize].get_or_init(|| {
            let root = |power: usize| {
                let angle = -TAU * power as f64 / size as f64;
                let (sine, cosine) = (angle.portable_sin(), angle.portable_cos());
                Complex32::new(cosine as f32, sine as f32)
            };
            let blocks = |count: usize, power: fn(usize) -> usize| {
                let mut blocks = vec![ComplexLanes::default(); count / WIDTH];
                (0..count).for_each(|at| blocks[at / WIDTH].put(at % WIDTH, root(power(at))));
                blocks
            };
            Self {
                early: [blocks(size / 8, |at| 2 * at), blocks(size / 8, |at| 8 * (at / 4))],
                late: (0..size / 128).map(|at| [1, 2, 3].map(|k| root(32 * k * at))).collect(),
                unpacking: blocks(size / 2, |at| at),
            }
        })
    }
}

/// It holds nothing from one transform to the next.
pub(crate) struct Fourier {
    /// Passes go from one to the other.
    blocks: [Vec<ComplexLanes>; 2],
}

impl Fourier {
    /// Only this allocates, and for every size up to `largest`.
    pub(crate) fn new(largest: usize) -> Self {
        for order in SMALLEST.ilog2()..=largest.ilog2() {
            Roots::of(1 << order);
        }
        let blocks = [(); 2].map(|()| vec![ComplexLanes::default(); largest / PAIRS + 1]);
        Self { blocks }
    }

    /// The smallest size that holds `samples`.
    pub(crate) fn size(samples: usize) -> usize {
        samples.next_power_of_two().max(SMALLEST)
    }

    /// The spectrum of `samples` times `weights`, with time zero at the index `origin`. Only the
    /// bins below `end` are sure to be written.
    pub(crate) fn forward(
        &mut self,
        [samples, weights]: [&[f32]; 2],
        origin: usize,
        end: usize,
        spectrum: &mut Spectrum,
    ) {
        let size = spectrum.size();
        let (roots, pairs) = (Roots::of(size), &mut self.blocks[0][..size / PAIRS]);
        widest!(simd => weigh(simd, [samples, weights], origin, pairs));
        let packed = transform(roots, &mut self.blocks);
        widest!(simd => unpack(simd, packed, roots, end, spectrum));
    }

    /// Writes the samples just `before` and `after` time zero, times the size. The outermost bins
    /// must be real.
    pub(crate) fn inverse(&mut self, spectrum: &Spectrum, before: &mut [f32], after: &mut [f32]) {
        let size = spectrum.size();
        let (roots, pairs) = (Roots::of(size), &mut self.blocks[0]);
        // The inverse is the conjugate of the conjugate's transform.
        widest!(simd => {
            for (index, (block, root)) in pairs.iter_mut().zip(&roots.unpacking).enumerate() {
                let own = spectrum.load(simd, index * WIDTH).conj();
                let mirror = spectrum.load(simd, size / 2 + 1 - (index + 1) * WIDTH).reverse();
                block.set(join(own, mirror, root.get(simd)));
            }
        });
        let packed = transform(roots, &mut self.blocks);
        let packed = &packed[..size / PAIRS];
        widest!(simd => {
            for (samples, block) in before.rchunks_mut(PAIRS).zip(packed.iter().rev()) {
                samples.copy_from_slice(&samples_of(simd, block)[PAIRS - samples.len()..]);
            }
            for (samples, block) in after.chunks_mut(PAIRS).zip(packed) {
                samples.copy_from_slice(&samples_of(simd, block)[..samples.len()]);
            }
        });
    }
}

/// Lays the products out as one period that starts at `origin`, with zeros between their ends.
#[inline(always)]
fn weigh<S: Simd>(
    simd: S,
    [samples, weights]: [&[f32]; 2],
    origin: usize,
    blocks: &mut [ComplexLanes],
) {
    let (length, size) = (samples.len(), blocks.len() * PAIRS);
    let (late, early) = ((length - origin) / PAIRS, blocks.len() - origin / PAIRS);
    for (start, run) in [(origin, 0..late), (origin % PAIRS, early..blocks.len())] {
        let factors = samples[start..]
            .as_chunks::<PAIRS>()
            .0
            .iter()
            .zip(weights[start..].as_chunks::<PAIRS>().0);
        for (block, (samples, weights)) in blocks[run].iter_mut().zip(factors) {
            let first = load(simd, samples, 0) * load(simd, weights, 0);
            let (re, im) =
                first.deinterleave(load(simd, samples, WIDTH) * load(simd, weights, WIDTH));
            block.set(Wide { re, im });
        }
    }
    blocks[late..early].fill(ComplexLanes::default());
    for (run, shift) in [(origin + late * PAIRS..length, 0), (0..origin % PAIRS, size)] {
        for index in run {
            let time = index + shift - origin;
            let ComplexLanes { re, im } = &mut blocks[time / PAIRS];
            [re, im][time % 2][time % PAIRS / 2] = samples[index] * weights[index];
        }
    }
}

/// The samples that a block's conjugate holds in pairs.
#[inline(always)]
fn samples_of<S: Simd>(simd: S, block: &ComplexLanes) -> [f32; PAIRS] {
    let (Wide { re, im }, mut samples) = (block.get(simd), [0.0; PAIRS]);
    let (first, second) = re.interleave(-im);
    store(first, &mut samples, 0);
    store(second, &mut samples, WIDTH);
    samples
}

/// Twice a bin of the real samples, from the pairs' bin and the conjugate of its mirror image.
#[inline(always)]
fn join<S: Simd>(own: Wide<S>, mirror: Wide<S>, root: Wide<S>) -> Wide<S> {
    turn(own + mirror, (own - mirror) * root)[0]
}

/// `packed` has one spare block at its end.
#[inline(always)]
fn unpack<S: Simd>(
    simd: S,
    packed: &mut [ComplexLanes],
    roots: &Roots,
    end: usize,
    spectrum: &mut Spectrum,
) {
    let (count, half) = (packed.len() - 1, f32x16::splat(simd, 0.5));
    packed[count] = packed[0];
    let mirrors = packed.array_windows().rev();
    let terms = packed.iter().zip(mirrors).zip(&roots.unpacking).take(end.div_ceil(WIDTH));
    let [re, im] = spectrum.parts_mut().map(|part| part.as_chunks_mut::<WIDTH>().0);
    for (((own, [below, above]), root), (re, im)) in terms.zip(re.iter_mut().zip(im)) {
        let (below, above) = (below.get(simd), above.get(simd));
        let mirror = Wide { re: below.re.slide::<1>(above.re), im: below.im.slide::<1>(above.im) };
        let bins = join(own.get(simd), mirror.reverse().conj(), root.get(simd)).scale(half);
        bins.re.store_array(re);
        bins.im.store_array(im);
    }
    spectrum.set(count * WIDTH, Complex32::new(packed[0].re[0] - packed[0].im[0], 0.0));
}

/// The complex FFT of the first of `blocks`. The result has one spare block at its end.
fn transform<'a>(
    roots: &Roots,
    [source, target]: &'a mut [Vec<ComplexLanes>; 2],
) -> &'a mut [ComplexLanes] {
    let count = roots.unpacking.len();
    let (mut source, mut target) = (&mut source[..=count], &mut target[..=count]);
    widest!(simd => {
        early_pass::<_, true>(simd, &source[..count], &roots.early[0], target);
        early_pass::<_, false>(simd, &target[..count], &roots.early[1], source);
    });
    // Each lane is now a transform of its own, and `run` blocks in a row share their roots.
    let mut run = 1;
    while count / run > 8 {
        widest!(simd => late_pass(simd, &source[..count], &roots.late, run, target));
        (source, target, run) = (target, source, 4 * run);
    }
    widest!(simd => last_pass(simd, &mut source[..count], run));
    source
}

/// `a - jb` and `a + jb`.
#[inline(always)]
fn turn<V>(a: Complexes<V>, b: Complexes<V>) -> [Complexes<V>; 2]
where
    V: Copy + Add<Output = V> + Sub<Output = V>,
{
    [Complexes { re: a.re + b.im, im: a.im - b.re }, Complexes { re: a.re - b.im, im: a.im + b.re }]
}

/// The transform of four points, from `lane` on.
#[inline(always)]
fn butterfly<S: Simd>(simd: S, [a, b, c, d]: [&ComplexLanes; 4], lane: usize) -> [Native<S>; 4] {
    let (a, b) = (a.part(simd, lane), b.part(simd, lane));
    let (c, d) = (c.part(simd, lane), d.part(simd, lane));
    let (even, odd, [first, third]) = (a + c, b + d, turn(a - c, b - d));
    [even + odd, first, even - odd, third]
}

#[inline(always)]
fn quarters<T>(items: &[T]) -> [&[T]; 4] {
    let length = items.len() / 4;
    let quarter = |index: usize| &items[index * length..][..length];
    [quarter(0), quarter(1), quarter(2), quarter(3)]
}

/// The first pass deals its four results out lane by lane, and the second in runs of four lanes.
#[inline(always)]
fn early_pass<S: Simd, const IS_FIRST: bool>(
    simd: S,
    source: &[ComplexLanes],
    roots: &[ComplexLanes],
    target: &mut [ComplexLanes],
) {
    let [a, b, c, d] = quarters(source);
    let (roots, target) = (&roots[..a.len()], &mut target.as_chunks_mut::<4>().0[..a.len()]);
    for at in 0..a.len() {
        for lane in parts(simd) {
            let [zeroth, first, second, third] =
                butterfly(simd, [&a[at], &b[at], &c[at], &d[at]], lane);
            let root = roots[at].part(simd, lane);
            let square = root * root;
            let (first, second, third) = (first * root, second * square, third * (square * root));
            let re = [zeroth.re, first.re, second.re, third.re];
            let im = [zeroth.im, first.im, second.im, third.im];
            let (re, im) = if IS_FIRST {
                (deal_lanes::<S>(re), deal_lanes::<S>(im))
            } else {
                (deal_runs(simd, re), deal_runs(simd, im))
            };
            for index in 0..4 {
                let (to, values) =
                    (4 * lane + index * S::f32s::LEN, Complexes { re: re[index], im: im[index] });
                target[at][to / WIDTH].set_part(simd, to % WIDTH, values);
            }
        }
    }
}

#[inline(always)]
fn deal_lanes<S: Simd>([a, b, c, d]: [S::f32s; 4]) -> [S::f32s; 4] {
    let (even, odd) = (a.interleave(c), b.interleave(d));
    let (low, high) = (even.0.interleave(odd.0), even.1.interleave(odd.1));
    [low.0, low.1, high.0, high.1]
}

#[inline(always)]
fn deal_runs<S: Simd>(simd: S, vectors: [S::f32s; 4]) -> [S::f32s; 4] {
    let mut dealt = vectors;
    for (index, dealt) in dealt.iter_mut().enumerate() {
        *dealt = S::f32s::from_fn(
            simd,
            #[inline(always)]
            |lane| {
                let to = index * S::f32s::LEN + lane;
                vectors[to / 4 % 4][to / 16 * 4 + to % 4]
            },
        );
    }
    dealt
}

#[inline(always)]
fn late_pass<S: Simd>(
    simd: S,
    source: &[ComplexLanes],
    roots: &[[Complex32; 3]],
    run: usize,
    target: &mut [ComplexLanes],
) {
    let [a, b, c, d] = quarters(source);
    for at in 0..a.len() {
        let start = at & !(run - 1);
        let (roots, target) = (&roots[start], &mut target[at + 3 * start..][..=3 * run]);
        for lane in parts(simd) {
            let bins = butterfly(simd, [&a[at], &b[at], &c[at], &d[at]], lane);
            target[0].set_part(simd, lane, bins[0]);
            for bin in 1..4 {
                let root = Complexes::splat(simd, roots[bin - 1]);
                target[bin * run].set_part(simd, lane, bins[bin] * root);
            }
        }
    }
}

/// Transforms of four or eight points, `run` blocks apart, in place.
#[inline(always)]
fn last_pass<S: Simd>(simd: S, blocks: &mut [ComplexLanes], run: usize) {
    let root_half = S::f32s::splat(simd, FRAC_1_SQRT_2);
    let is_four = blocks.len() == 4 * run;
    for at in 0..run {
        for lane in parts(simd) {
            let points = &mut blocks[at..];
            if is_four {
                let quartet = [&points[0], &points[run], &points[2 * run], &points[3 * run]];
                let bins = butterfly(simd, quartet, lane);
                for bin in 0..4 {
                    points[bin * run].set_part(simd, lane, bins[bin]);
                }
                continue;
            }
            let even = [&points[0], &points[2 * run], &points[4 * run], &points[6 * run]];
            let odd = [&points[run], &points[3 * run], &points[5 * run], &points[7 * run]];
            let (even, odd) = (butterfly(simd, even, lane), butterfly(simd, odd, lane));
            let first = turn(odd[1], odd[1])[0].scale(root_half);
            let third = turn(odd[3], odd[3])[0].scale(root_half);
            let halves = [
                [even[0] + odd[0], even[0] - odd[0]],
                [even[1] + first, even[1] - first],
                turn(even[2], odd[2]),
                turn(even[3], third),
            ];
            for bin in 0..4 {
                points[bin * run].set_part(simd, lane, halves[bin][0]);
                points[(bin + 4) * run].set_part(simd, lane, halves[bin][1]);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use realfft::RealFftPlanner;

    use super::*;

    #[test]
    fn both_directions_equal_another_fft_in_double_precision() {
        let (mut random, mut fourier) = (fastrand::Rng::with_seed(1), Fourier::new(1 << 18));
        for size in (7..=18).map(|order| 1 << order) {
            let length = random.usize(size / 4..=size);
            let origin = random.usize(..=length);
            let [samples, weights] =
                [(); 2].map(|()| Vec::from_iter((0..length).map(|_| random.f32() - 0.5)));
            let mut period = vec![0.0; size];
            for index in 0..length {
                period[(index + size - origin) % size] = f64::from(samples[index] * weights[index]);
            }
            let mut exact = vec![Default::default(); size / 2 + 1];
            RealFftPlanner::new()
                .plan_fft_forward(size)
                .process(&mut period.clone(), &mut exact)
                .unwrap();
            let level = period.iter().map(|sample| sample * sample).sum::<f64>().sqrt();

            let mut spectrum = Spectrum::new(size);
            for end in [random.usize(1..size / 2), size / 2 + 1] {
                fourier.forward([&samples, &weights], origin, end, &mut spectrum);
                for (bin, exact) in exact[..end].iter().enumerate() {
                    let found = spectrum.at(bin);
                    let error =
                        (f64::from(found.re) - exact.re).hypot(f64::from(found.im) - exact.im);
                    assert!(error < 2e-6 * level, "bin {bin} of size {size}");
                }
            }
            let mut samples = vec![0.0; size];
            let (after, before) = samples.split_at_mut(random.usize(..=size));
            fourier.inverse(&spectrum, before, after);
            for (found, exact) in samples.into_iter().zip(period) {
                assert!((f64::from(found) / size as f64 - exact).abs() < 1e-6, "size {size}");
            }
        }
    }
}
