//! `fast_math` for sixteen values at once, with the same results.

use std::f32::consts::{FRAC_PI_2, FRAC_PI_4, TAU};

use fearless_simd::{f32x16, prelude::*};

use super::fast_math::{ARCTANGENT, COSINE, ROUNDER, SINE, polynomial};
use super::simd::{Wide, splat};

#[inline(always)]
pub(crate) fn angle_rad<S: Simd>(value: Wide<S>) -> f32x16<S> {
    let (x, y) = (value.re.abs(), value.im.abs());
    let (eighth, quarter) = (splat(x.simd, FRAC_PI_4), splat(x.simd, FRAC_PI_2));
    let tangent = x.min(y) / (x.max(y) + f32::MIN_POSITIVE);
    let octant = tangent * polynomial(ARCTANGENT, tangent * tangent);
    let quadrant = eighth - (eighth - octant).copysign(x - y);
    (quarter - (quarter - quadrant).copysign(value.re)).copysign(value.im)
}

#[inline(always)]
pub(crate) fn phasor<S: Simd>(cycles: f32x16<S>) -> Wide<S> {
    let half = wrap_cycles(cycles) * (0.5 * TAU);
    let (sine, cosine) = (half * polynomial(SINE, half * half), polynomial(COSINE, half * half));
    Wide { re: cosine * cosine - sine * sine, im: sine * 2.0 * cosine }
}

/// `sin(x) / x`, up to a right angle.
#[inline(always)]
pub(crate) fn sinc<S: Simd>(angle_rad: f32x16<S>) -> f32x16<S> {
    polynomial(SINE, angle_rad * angle_rad)
}

#[inline(always)]
pub(crate) fn wrap_cycles<S: Simd>(cycles: f32x16<S>) -> f32x16<S> {
    cycles - ((cycles + ROUNDER) - ROUNDER)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::fast_math;
    use crate::numeric::simd::{ComplexLanes, Lanes, wide, widest};

    #[test]
    fn each_lane_equals_the_scalar_function() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..100 {
            let cycles: Lanes = std::array::from_fn(|_| 100.0 * (random.f32() - 0.5));
            let mut values = ComplexLanes::default();
            widest!(simd => values.set(phasor(wide(simd, &cycles))));
            let angles_rad = widest!(simd => angle_rad(values.get(simd)).to_array());
            for (lane, cycles) in cycles.into_iter().enumerate() {
                assert_eq!(values.at(lane), fast_math::phasor(cycles));
                assert_eq!(angles_rad[lane], fast_math::angle_rad(values.at(lane)));
            }
        }
    }
}
