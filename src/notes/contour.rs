//! A note's pitch or level from frame to frame, split into a centre and the swing about it.
//!
//! A mean long enough to remove vibrato would smear every change of note. So it takes only values
//! near the present one, and "near" grows with the depth that the note swings to both sides.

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
    /// Each frame's value and weight, by its number.
    points: [(f32, f32); LENGTH],
    first: i64,
    end: i64,
}

impl Contour {
    pub(super) fn starting_at(frame: i64) -> Self {
        Self { points: [(0.0, 0.0); LENGTH], first: frame, end: frame }
    }

    /// The number of the next frame.
    pub(super) fn end(&self) -> i64 {
        self.end
    }

    pub(super) fn push(&mut self, value: f32, weight: f32) {
        self.points[self.end as usize % LENGTH] = (value, weight);
        self.end += 1;
        self.first = self.first.max(self.end - LENGTH as i64);
    }

    /// The value at the nearest frame that it has.
    pub(super) fn at(&self, frame: i64) -> f32 {
        self.points[self.nearest(frame) as usize % LENGTH].0
    }

    fn nearest(&self, frame: i64) -> i64 {
        frame.min(self.end - 1).max(self.first)
    }

    /// Each frame from `from` to `to` that it has, with its value and weight.
    pub(super) fn between(
        &self,
        from: i64,
        to: i64,
    ) -> impl DoubleEndedIterator<Item = (i64, f32, f32)> + Clone {
        (from.max(self.first)..(to + 1).min(self.end)).map(|frame| {
            let (value, weight) = self.points[frame as usize % LENGTH];
            (frame, value, weight)
        })
    }

    /// The weighted median from `from` to `to`.
    pub(super) fn median(&self, from: i64, to: i64) -> f32 {
        let (mut points, mut count, mut left) = ([(0.0, 0.0); LENGTH], 0, 0.0);
        for (_, value, weight) in self.between(from, to) {
            points[count] = (value, weight);
            (count, left) = (count + 1, left + 0.5 * weight);
        }
        points[..count].sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let middle = points[..count].iter().find(|(_, weight)| {
            left -= weight;
            left < 0.0
        });
        middle.map_or(self.at(to), |point| point.0)
    }

    /// The weighted mean distance from `value`, in which none counts for more than `most`.
    pub(super) fn spread(&self, from: i64, to: i64, value: f32, most: f32) -> f32 {
        let add = |(total, sum): (f32, f32), (_, each, weight): (i64, f32, f32)| {
            (total + weight, sum + weight * (each - value).abs().min(most))
        };
        let (total, sum) = self.between(from, to).fold((f32::MIN_POSITIVE, 0.0), add);
        sum / total
    }

    /// Uses `reach` frames either side, or more of the past where the future is not known yet.
    pub(super) fn split(&self, frame: i64, reach: i64, scale: &Scale) -> Split {
        let frame = self.nearest(frame);
        let middle = frame.min(self.end - 1 - reach);
        let points = self.between(middle - reach, middle + reach);
        let best = points.clone().map(|point| point.2).fold(f32::MIN_POSITIVE, f32::max);
        let here = self.at(frame);
        let is_clear = |point: &(i64, f32, f32)| {
            point.2 > FAINT_WEIGHT * best && (point.1 - here).abs() < scale.most_depth
        };
        let [depth, other] = turns(points.clone().filter(is_clear).map(|point| point.1));
        let belief = 1.0 - 1.0 / (1.0 + (depth / scale.least_depth).powi(4));
        // A slow vibrato shows only one of its turns whole.
        let depth = depth + belief * (other - depth).min(MOST_HIDDEN * depth);

        // A straight line through the values near, so that a glide has no lag.
        let mut sums = [f32::MIN_POSITIVE, 0.0, 0.0, 0.0, 0.0];
        for (at, value, weight) in points {
            let (x, y) = ((at - frame) as f32 / reach as f32, value - here);
            let taper = 1.0 - ((at - middle) as f32 / (reach + 1) as f32).powi(2);
            let nearness = (1.0 + (1.2 * depth - y.abs()) / scale.nearness).clamp(0.0, 1.0);
            let weight = taper * nearness * (weight / (2.0 * FAINT_WEIGHT * best)).min(1.0);
            sums.iter_mut()
                .zip([1.0, x, y, x * x, x * y])
                .for_each(|(sum, it)| *sum += weight * it);
        }
        let [_, x, y, square, product] = sums.map(|sum| sum / sums[0]);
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
        (highest, lowest) = (highest.max(value), lowest.min(value));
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
        self.deepest = self.deepest.max(fallen.min(value - bottom));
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
