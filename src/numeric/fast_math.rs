//! Polynomial functions for per-peak work, where the library's calls cost more than the rest.

use std::f32::consts::{FRAC_PI_2, FRAC_PI_4, LN_2, LOG2_E, TAU};
use std::ops::{Add, Mul};

use num_complex::Complex32;

/// Adding and subtracting this rounds an f32 below 2^22 to a whole number.
pub(super) const ROUNDER: f32 = 1.5 * (1 << 23) as f32;

/// Abramowitz and Stegun, 4.4.47: the arctangent over its argument, by powers of that squared.
pub(super) const ARCTANGENT: [f32; 5] =
    [0.999_866, -0.330_299_5, 0.180_141, -0.085_133, 0.020_835_1];
/// The same for the sine and the cosine, up to a right angle.
pub(super) const SINE: [f32; 5] = [1.0, -1.0 / 6.0, 1.0 / 120.0, -1.0 / 5040.0, 2.7e-6];
pub(super) const COSINE: [f32; 6] = [1.0, -0.5, 1.0 / 24.0, -1.0 / 720.0, 1.0 / 40320.0, -2.7e-7];

/// Horner's rule, for a number or a vector.
#[inline(always)]
pub(super) fn polynomial<T, const TERMS: usize>(terms: [f32; TERMS], x: T) -> T
where
    T: Copy + Mul<Output = T> + Mul<f32, Output = T> + Add<f32, Output = T>,
{
    let mut sum = x * terms[TERMS - 1] + terms[TERMS - 2];
    for index in (0..TERMS - 2).rev() {
        sum = sum * x + terms[index];
    }
    sum
}

/// The lesser, or `b` if either is not a number. It is one instruction, where `f32::min` is five.
#[inline(always)]
pub(crate) fn least(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

/// The greater, in the same way.
#[inline(always)]
pub(crate) fn greatest(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

/// The natural logarithm of a positive normal number, within 2e-5.
#[inline(always)]
pub(crate) fn ln(value: f32) -> f32 {
    const ROOT_HALF_BITS: i32 = 0x3f35_04f3;
    let exponent = (value.to_bits() as i32).wrapping_sub(ROOT_HALF_BITS) >> 23;
    let mantissa = f32::from_bits(value.to_bits().wrapping_sub((exponent << 23) as u32));
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    let square = ratio * ratio;
    exponent as f32 * LN_2 + ratio * (2.0 + square * (2.0 / 3.0 + square * 0.41))
}

/// The exponential, within 1e-4 of its value. The argument is clamped to ±80.
#[inline(always)]
pub(crate) fn exp(value: f32) -> f32 {
    let octaves = least(80.0, greatest(-80.0, value)) * LOG2_E;
    let shifted = octaves + ROUNDER;
    let rest = (octaves - (shifted - ROUNDER)) * LN_2;
    let series = 1.0 + rest * (1.0 + rest * (0.5 + rest * (1.0 / 6.0 + rest * (1.0 / 24.0))));
    // The sum's low bits are the whole octaves. A cast would saturate, which has no SIMD.
    series * f32::from_bits(shifted.to_bits().wrapping_add(127) << 23)
}

/// The angle of a complex number, within 2e-5 rad; 0 for 0.
#[inline(always)]
pub(crate) fn angle_rad(value: Complex32) -> f32 {
    let (x, y) = (value.re.abs(), value.im.abs());
    let (small, large) = (least(x, y), greatest(x, y));
    let tangent = small / (large + f32::MIN_POSITIVE);
    let octant = tangent * polynomial(ARCTANGENT, tangent * tangent);
    // Reflections by sign, as a branch on a random phase is mispredicted half the time.
    let quadrant = FRAC_PI_4 - (FRAC_PI_4 - octant).copysign(x - y);
    (FRAC_PI_2 - (FRAC_PI_2 - quadrant).copysign(value.re)).copysign(value.im)
}

/// `exp(2πj·cycles)`, within 2e-5 beside the rounding of `cycles`.
#[inline(always)]
pub(crate) fn phasor(cycles: f32) -> Complex32 {
    let half = (0.5 * TAU) * wrap_cycles(cycles);
    let (sine, cosine) = (half * polynomial(SINE, half * half), polynomial(COSINE, half * half));
    Complex32::new(cosine * cosine - sine * sine, 2.0 * sine * cosine)
}

/// The nearest whole number, from 0 to a million. Unlike a cast, it has SIMD.
#[inline(always)]
pub(crate) fn whole(value: f32) -> u32 {
    (least(greatest(value, 0.0), 1e6) + ROUNDER).to_bits().wrapping_sub(ROUNDER.to_bits())
}

/// The distance from the nearest whole cycle.
#[inline(always)]
pub(crate) fn wrap_cycles(cycles: f32) -> f32 {
    cycles - ((cycles + ROUNDER) - ROUNDER)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn errors_are_within_the_stated_bounds() {
        for step in -20_000..=20_000 {
            let x = step as f32 * 0.003;
            let wide = f64::from(x);
            assert!((f64::from(ln(x.exp())) - f64::from(x.exp()).ln()).abs() < 2e-5, "ln {x}");
            assert!((f64::from(exp(x)) / wide.exp() - 1.0).abs() < 1e-4, "exp {x}");
            let (sine, cosine) = (std::f64::consts::TAU * wide).sin_cos();
            let exact = Complex32::new(cosine as f32, sine as f32);
            assert!((phasor(x) - exact).norm() < 2e-5, "phasor {x}");
            assert!((angle_rad(exact) - exact.arg()).abs() < 2e-5, "angle {x}");
        }
        assert_eq!(angle_rad(Complex32::default()), 0.0);
    }
}
