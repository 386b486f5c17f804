//! A note's pitch or level from frame to frame, split into a centre and the swing about it.
//!
//! A mean long enough to remove vibrato would smear every change of note. So it takes only values
//! near the present one, and "near" grows with the depth that the note swings to both sides.

use std::ops::Range;

use fearless_simd::{f32x16, prelude::*};

use super::moments::Moments;
use crate::numeric::fast_math::{greatest, least};
use crate::numeric::simd::{WIDTH, lane_numbers, least_lane, load, only, splat, total, widest};

const LENGTH: usize = 128;
/// Most frames either side that the split can use.
pub(super) const MAX_REACH: usize = LENGTH / 2 - 1;
/// A frame with less than this share of the best one's weight shows nothing of the note's shape.
const FAINT_WEIGHT: f32 = 0.2;
/// At 4 Hz, the part of a turn that is out of reach is up to this many times the part in it.
const MOST_HIDDEN: f32 = 1.5;

/// Sizes in the value's unit.
pub(super) struct Scale {
    /// How far values count as the same note, without any swing.
    pub(super) nearness: f32,
    /// A swing of this depth, from trough to crest, is half believed.
    pub(super) least_depth: f32,
    /// Anything deeper is no swing.
    pub(super) most_depth: f32,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Split {
    pub(super) centre: f32,
    /// From the centre to the value, as far as that is a regular swing.
    pub(super) swing: f32,
    /// How far it is one, from 0 to 1.
    pub(super) belief: f32,
}

#[derive(Clone)]
pub(super) struct Contour {
    /// By the frame's number. Each ring is there twice over, so that any run of frames is a slice,
    /// from any place in which a vector can be read.
    values: [f32; 2 * LENGTH + WIDTH],
    weights: [f32; 2 * LENGTH + WIDTH],
    first: i64,
    end: i64,
}

impl Contour {
    pub(super) fn starting_at(frame: i64) -> Self {
        let ring = [0.0; 2 * LENGTH + WIDTH];
        Self { values: ring, weights: ring, first: frame, end: frame }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.first == self.end
    }

    /// The number of the next frame.
    pub(super) fn end(&self) -> i64 {
        self.end
    }

    pub(super) fn push(&mut self, value: f32, weight: f32) {
        for place in [0, LENGTH].map(|copy| copy + self.end as usize % LENGTH) {
            (self.values[place], self.weights[place]) = (value, weight);
        }
        self.end += 1;
        self.first = self.first.max(self.end - LENGTH as i64);
    }

    /// The value at the nearest frame that it has.
    pub(super) fn at(&self, frame: i64) -> f32 {
        self.values[self.nearest(frame) as usize % LENGTH]
    }

    fn nearest(&self, frame: i64) -> i64 {
        frame.min(self.end - 1).max(self.first)
    }

    /// Where the frames from `from` to `to` are, as far as it has them.
    fn places(&self, from: i64, to: i64) -> Range<usize> {
        let from = from.max(self.first);
        let start = from as usize % LENGTH;
        start..start + ((to + 1).min(self.end) - from).max(0) as usize
    }

    pub(super) fn values(&self, from: i64, to: i64) -> &[f32] {
        &self.values[self.places(from, to)]
    }

    /// The values and the weights from `start` on. From `end` on the weights are 0.
    #[inline(always)]
    fn vectors<S: Simd>(&self, simd: S, start: usize, end: usize) -> [f32x16<S>; 2] {
        let is_inside = lane_numbers(simd).simd_lt((end - start) as f32);
        [load(simd, &self.values, start), only(is_inside, load(simd, &self.weights, start))]
    }

    /// The weighted median from `from` to `to`: the least value with over half the weight up to it.
    pub(super) fn median(&self, from: i64, to: i64) -> f32 {
        let places = self.places(from, to);
        let (all_values, all_weights) =
            (&self.values[places.clone()], &self.weights[places.clone()]);
        let (half, mut median) = (0.5 * all_weights.iter().sum::<f32>(), f32::MAX);
        widest!(simd => for start in places.clone().step_by(WIDTH) {
            let ([values, weights], mut up_to) = (self.vectors(simd, start, places.end), splat(simd, 0.0));
            for (&value, &weight) in all_values.iter().zip(all_weights) {
                up_to += only(values.simd_ge(value), splat(simd, weight));
            }
            let is_over = up_to.simd_gt(half) & weights.simd_gt(0.0);
            median = least(least_lane(is_over.select(values, splat(simd, f32::MAX))), median);
        });
        if median < f32::MAX { median } else { self.at(to) }
    }

    /// The weighted mean distance from `value`, in which none counts for more than `most`.
    pub(super) fn spread(&self, from: i64, to: i64, value: f32, most: f32) -> f32 {
        let (places, mut weight, mut sum) = (self.places(from, to), f32::MIN_POSITIVE, 0.0);
        widest!(simd => for start in places.clone().step_by(WIDTH) {
            let [values, weights] = self.vectors(simd, start, places.end);
            weight += total(weights);
            sum += total(weights * (values - value).abs().min(most));
        });
        sum / weight
    }

    /// Uses `reach` frames either side, or more of the past where the future is not known yet.
    pub(super) fn split(&self, frame: i64, reach: i64, scale: &Scale) -> Split {
        let frame = self.nearest(frame);
        let middle = frame.min(self.end - 1 - reach);
        let places = self.places(middle - reach, middle + reach);
        let (values, weights) = (&self.values[places.clone()], &self.weights[places.clone()]);
        let best = weights.iter().fold(f32::MIN_POSITIVE, |best, &weight| greatest(weight, best));
        let here = self.at(frame);
        let is_clear = |&(&value, &weight): &(&f32, &f32)| {
            weight > FAINT_WEIGHT * best && (value - here).abs() < scale.most_depth
        };
        let [depth, other] = turns(values.iter().zip(weights).filter(is_clear).map(|it| *it.0));
        let belief = 1.0 - 1.0 / (1.0 + (depth / scale.least_depth).powi(4));
        // A slow vibrato shows only one of its turns whole.
        let depth = depth + belief * (other - depth).min(MOST_HIDDEN * depth);

        // A straight line through the values near, so that a glide has no lag.
        let first = (middle - reach).max(self.first);
        let [x, y, square, product] = widest!(simd => {
            let mut moments = Moments::new(simd);
            for start in places.clone().step_by(WIDTH) {
                let [values, weights] = self.vectors(simd, start, places.end);
                let since = lane_numbers(simd) + (start - places.start) as f32;
                let (x, y) = ((since + (first - frame) as f32) / reach as f32, values - here);
                let edge = (since + (first - middle) as f32) / (reach + 1) as f32;
                let nearness = ((-y.abs() + 1.2 * depth) / scale.nearness + 1.0).max(0.0).min(1.0);
                let weights = (weights / (2.0 * FAINT_WEIGHT * best)).min(1.0);
                moments.add((-edge * edge + 1.0) * nearness * weights, x, y);
            }
            moments.means()
        });
        // Part of a vibrato cycle would pass for a slope.
        let slope = (1.0 - belief) * (product - x * y) / (square - x * x + 0.01);
        let centre = here + y - slope * x;
        Split { centre, swing: belief * (here - centre).clamp(-depth, depth), belief }
    }
}

/// The deepest dip and the highest bump, the lesser first. A glide, a step and a single arch lack one.
fn turns(values: impl Iterator<Item = f32>) -> [f32; 2] {
    let (mut highest, mut lowest) = (f32::MIN, f32::MAX);
    let (mut dip, mut bump) = (Turn::default(), Turn::default());
    for value in values {
        (highest, lowest) = (greatest(value, highest), least(value, lowest));
        dip.follow(value, highest);
        bump.follow(-value, -lowest);
    }
    [dip.deepest.min(bump.deepest), dip.deepest.max(bump.deepest)]
}

/// The deepest fall that a rise as high has followed.
#[derive(Default)]
struct Turn {
    /// The bottom of the fall that is under way, and how far that is down.
    fall: Option<(f32, f32)>,
    deepest: f32,
}

impl Turn {
    fn follow(&mut self, value: f32, highest: f32) {
        let (bottom, fallen) = self.fall.unwrap_or((value, 0.0));
        self.deepest = greatest(least(fallen, value - bottom), self.deepest);
        if highest - value >= fallen || value - bottom >= fallen {
            self.fall = Some((value, highest - value));
        }
    }
}

#[cfg(test)]
mod tests {
    use std::f32::consts::TAU;

    use super::*;

    const SCALE: Scale = Scale { nearness: 0.3, least_depth: 0.15, most_depth: 3.5 };

    /// The worst errors of centre and swing over a second, at 200 frames a second.
    fn errors(ahead: i64, centre: impl Fn(f32) -> f32, swing: impl Fn(f32) -> f32) -> [f32; 2] {
        let (mut contour, mut worst) = (Contour::starting_at(0), [0.0_f32; 2]);
        for frame in 0..300 {
            let time_s = |frame: i64| frame as f32 / 200.0;
            contour.push(centre(time_s(frame)) + swing(time_s(frame)), 1.0);
            let (split, time_s) = (contour.split(frame - ahead, 36, &SCALE), time_s(frame - ahead));
            if frame > 100 {
                worst[0] = worst[0].max((split.centre - centre(time_s)).abs());
                worst[1] = worst[1].max((split.swing - swing(time_s)).abs());
            }
        }
        worst
    }

    #[test]
    fn the_median_is_that_of_a_sort() {
        let (mut random, mut contour) = (fastrand::Rng::with_seed(1), Contour::starting_at(-9));
        let mut points = Vec::new();
        for frame in -9..400 {
            points.push((f32::from(random.u8(..30)), f32::from(random.u8(1..9))));
            contour.push(points[points.len() - 1].0, points[points.len() - 1].1);
            let count = random.usize(1..=points.len().min(LENGTH));
            let mut sorted = points[points.len() - count..].to_vec();
            sorted.sort_by(|a, b| a.0.total_cmp(&b.0));
            let mut left = 0.5 * sorted.iter().map(|point| point.1).sum::<f32>();
            let middle = sorted.iter().find(|point| {
                left -= point.1;
                left < 0.0
            });
            assert_eq!(contour.median(frame + 1 - count as i64, frame + 5), middle.unwrap().0);
        }
    }

    #[test]
    fn vibrato_is_swing_and_glides_and_steps_are_not() {
        for ahead in [0, 36] {
            for rate_hz in [4.0, 5.5, 8.0] {
                let worst = errors(ahead, |_| 60.0, |time_s| 0.5 * (TAU * rate_hz * time_s).sin());
                assert!(worst[0] < 0.06 && worst[1] < 0.06, "{ahead} {rate_hz} {worst:?}");
            }
            let glide = errors(ahead, |time_s| 60.0 + 0.5 * time_s, |_| 0.0);
            let step = errors(ahead, |time_s| if time_s < 1.0 { 60.0 } else { 61.0 }, |_| 0.0);
            assert!(glide[0] < 0.01 && step[0] < 0.01, "{ahead} {glide:?} {step:?}");
            assert_eq!([glide[1], step[1]], [0.0; 2]);
        }
    }
}
