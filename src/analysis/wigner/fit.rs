//! Equation 11: the amplitudes and phases of a band's chirps by least squares, weighted by the
//! window. The chirps themselves then climb from the Hough grid to the best fit.

use std::array::from_fn;
use std::f32::consts::{PI, TAU};

use num_complex::Complex32;

use super::baseband::{Chirp, SAMPLES, Wave, time};
use crate::model::MAX_CHANNELS;
use crate::numeric::fast_math::phasor;

/// The sums of [`weight`] times each power of time.
const WINDOW_MOMENTS: [f32; 5] = [1.0, 0.0, 0.032_673, 0.0, 0.002_568];
/// Keeps two chirps that coincide from having huge amplitudes that cancel.
const RIDGE: f32 = 1e-4;
/// Within one cell of the Hough grid, where the linearised fit holds.
const LONGEST_STEP: Chirp = Chirp { offset_bins: 0.4, sweep_bins: 2.0 };
/// A step below this share of the longest ends the climb.
const SETTLED_STEP: f32 = 0.02;

/// The Hann window, scaled to a sum of 1.
fn weight(sample: usize) -> f32 {
    (1.0 + phasor(time(sample)).re) / SAMPLES as f32
}

/// One or two chirps fitted to every channel of a band.
#[derive(Clone, Copy, Debug)]
pub(super) struct Fit<const N: usize> {
    pub(super) chirps: [Chirp; N],
    /// By channel, then by chirp.
    pub(super) amplitudes: [[Complex32; N]; MAX_CHANNELS],
    /// The power that the chirps account for, summed over the channels.
    pub(super) explained: f32,
    /// What more they would explain if each could swell or fade.
    pub(super) swell: f32,
    /// The Gauss-Newton system. Its unknowns are each chirp's phase terms in time and its square.
    curvature: [[f32; 4]; 4],
    gradient: [f32; 4],
}

impl<const N: usize> Fit<N> {
    /// The best fit within `steps` Gauss-Newton steps of `chirps`.
    pub(super) fn climb(channels: &[Wave], chirps: [Chirp; N], steps: usize) -> Self {
        let mut best = Self::at(channels, chirps);
        let mut boldness = 1.0;
        for _ in 0..steps {
            let step = best.solve(best.gradient);
            let moves: [_; N] = from_fn(|a| (step[2 * a] / TAU, step[2 * a + 1] / PI));
            let length = moves.iter().fold(0.0, |length: f32, (offset, sweep)| {
                let offset = offset.abs() / LONGEST_STEP.offset_bins;
                length.max(offset).max(sweep.abs() / LONGEST_STEP.sweep_bins)
            });
            let scale = boldness / length.max(1.0);
            let chirps = from_fn(|a| Chirp {
                offset_bins: best.chirps[a].offset_bins + scale * moves[a].0,
                sweep_bins: best.chirps[a].sweep_bins + scale * moves[a].1,
            });
            let moved = Self::at(channels, chirps);
            if moved.explained >= best.explained {
                best = moved;
            } else {
                boldness *= 0.4;
            }
            if length < SETTLED_STEP {
                break;
            }
        }
        best
    }

    fn at(channels: &[Wave], chirps: [Chirp; N]) -> Self {
        let waves = chirps.map(Wave::of);
        // `gram[a][b][p]` is the weighted product of chirps a and b times time to the power p.
        let mut gram = [[WINDOW_MOMENTS.map(Complex32::from); N]; N];
        let mut inverse = [[Complex32::from(1.0); N]; N];
        if N == 2 {
            let beat = waves[N - 1].demodulated(&waves[0]);
            let cross = Wave::from_fn(|n| beat.at(n) * weight(n)).moments::<5>();
            (gram[0][N - 1], gram[N - 1][0]) = (cross, cross.map(|moment| moment.conj()));
            let scale = 1.0 / (1.0 + RIDGE - cross[0].norm_sqr()).max(RIDGE);
            inverse = from_fn(|a| from_fn(|b| gram[a][b][0] * if a == b { scale } else { -scale }));
        }
        let dot = |term: &dyn Fn(usize) -> Complex32| (0..N).map(term).sum::<Complex32>();
        let mut fit = Self {
            chirps,
            amplitudes: [[Complex32::default(); N]; MAX_CHANNELS],
            explained: 0.0,
            swell: 0.0,
            curvature: [[0.0; 4]; 4],
            gradient: [0.0; 4],
        };
        let mut products = [[Complex32::default(); N]; N];
        for (channel, amplitudes) in channels.iter().zip(&mut fit.amplitudes) {
            let seen: [_; N] = from_fn(|a| channel.demodulated(&waves[a]).moments::<3>());
            *amplitudes = from_fn(|a| dot(&|b| inverse[a][b] * seen[b][0]));
            for a in 0..N {
                let own = amplitudes[a].conj();
                fit.explained += (own * seen[a][0]).re;
                let left = [1, 2].map(|p| seen[a][p] - dot(&|b| gram[a][b][p] * amplitudes[b]));
                fit.swell += left[0].norm_sqr() / WINDOW_MOMENTS[2];
                fit.gradient[2 * a] += (own * left[0]).im;
                fit.gradient[2 * a + 1] += (own * left[1]).im;
                (0..N).for_each(|b| products[a][b] += own * amplitudes[b]);
            }
        }
        for row in 0..2 * N {
            let (a, p) = (row / 2, row % 2 + 1);
            // The part of a move that new amplitudes would undo does not count.
            let undone: [_; N] = from_fn(|v| dot(&|u| gram[a][u][p] * inverse[u][v]));
            for column in 0..2 * N {
                let (b, q) = (column / 2, column % 2 + 1);
                let overlap = gram[a][b][p + q] - dot(&|v| undone[v] * gram[v][b][q]);
                fit.curvature[row][column] = (products[a][b] * overlap).re;
            }
        }
        fit
    }

    /// Gaussian elimination, which needs no pivoting on a positive definite matrix.
    fn solve(&self, mut target: [f32; 4]) -> [f32; 4] {
        let mut matrix = self.curvature;
        for pivot in 0..2 * N {
            matrix[pivot][pivot] = matrix[pivot][pivot].max(0.0) + 1e-9;
            for row in (0..2 * N).filter(|&row| row != pivot) {
                let factor = matrix[row][pivot] / matrix[pivot][pivot];
                matrix[row] =
                    from_fn(|column| matrix[row][column] - factor * matrix[pivot][column]);
                target[row] -= factor * target[pivot];
            }
        }
        from_fn(|row| if row < 2 * N { target[row] / matrix[row][row] } else { 0.0 })
    }

    /// Summed over the channels.
    pub(super) fn power(&self, chirp: usize) -> f32 {
        self.amplitudes.iter().map(|channel| channel[chirp].norm_sqr()).sum()
    }

    /// The variance of a chirp's frequency over what it would be alone in the band.
    pub(super) fn entanglement(&self, chirp: usize) -> f32 {
        let unit = from_fn(|row| f32::from(row == 2 * chirp));
        self.solve(unit)[2 * chirp] * self.power(chirp) * WINDOW_MOMENTS[2]
    }

    /// The channels without the fitted chirps.
    pub(super) fn residual(&self, channels: &[Wave]) -> [Wave; MAX_CHANNELS] {
        let mut left = [Wave::default(); MAX_CHANNELS];
        left[..channels.len()].copy_from_slice(channels);
        for (a, wave) in self.chirps.map(Wave::of).iter().enumerate() {
            for (left, amplitudes) in left[..channels.len()].iter_mut().zip(&self.amplitudes) {
                *left = Wave::from_fn(|n| left.at(n) - wave.at(n) * amplitudes[a] * weight(n));
            }
        }
        left
    }
}
