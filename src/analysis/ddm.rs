//! Betser's distribution derivative method, of second order.

use std::array::from_fn;
use std::f32::consts::TAU;

use num_complex::Complex32;

use super::lanes::{ComplexLanes, LANES, Lanes};
use super::reassign::Shapes;
use super::spectra::Spectra;

/// Fits `exp(a₀ + a₁t + a₂t²)` around each of `bins`. Integration by parts gives one linear equation,
/// `a₁·plain + 2a₂·ramp = jω·plain − slope`, for each of three bins in each channel.
#[inline(always)]
pub(super) fn estimate(spectra: &Spectra, bins: &[usize; LANES]) -> Shapes {
    let usual_spacing = (1.0 / spectra.bins_per_step() + 0.3) as usize;
    let spacings = bins.map(|bin| usual_spacing.min(bin).min(spectra.power.len() - 1 - bin));
    let spacings_bins = spacings.map(|steps| steps as i32 as f32 * spectra.bins_per_step());
    // Keeps the sums far from the ends of the f32 range at any input level.
    let scales: Lanes = bins.map(|bin| spectra.power[bin]).map(|power| 1.0 / power.sqrt());
    let [mut plain_power, mut ramp_power, mut target_power] = [Lanes::default(); 3];
    let [mut cross, mut plain_target, mut ramp_target] = [ComplexLanes::default(); 3];
    for channel in &spectra.channels {
        for (row, side) in [-TAU, 0.0, TAU].into_iter().enumerate() {
            let at = channel.gather(&from_fn(|k| bins[k] + row * spacings[k] - spacings[k]));
            for k in 0..LANES {
                let (plain, ramp) = (at.plain.get(k) * scales[k], at.ramp.get(k) * scales[k]);
                let target = Complex32::new(-plain.im, plain.re) * (side * spacings_bins[k])
                    - at.slope.get(k) * scales[k];
                plain_power[k] += plain.norm_sqr();
                ramp_power[k] += ramp.norm_sqr();
                target_power[k] += target.norm_sqr();
                cross.add(k, plain.conj() * ramp);
                plain_target.add(k, plain.conj() * target);
                ramp_target.add(k, ramp.conj() * target);
            }
        }
    }
    let mut shapes = Shapes::default();
    for k in 0..LANES {
        let (cross, plain_target, ramp_target) =
            (cross.get(k), plain_target.get(k), ramp_target.get(k));
        let inverse = 1.0 / (plain_power[k] * ramp_power[k] - cross.norm_sqr()).max(1e-9);
        let first = (plain_target * ramp_power[k] - cross * ramp_target) * inverse;
        let second = (ramp_target * plain_power[k] - cross.conj() * plain_target) * inverse;
        let explained = (first.conj() * plain_target + second.conj() * ramp_target).re;
        shapes.offset_bins[k] = first.im * (1.0 / TAU);
        shapes.sweep_bins[k] = second.im * (1.0 / TAU);
        shapes.growth[k] = first.re;
        // Closer bins leave less to explain.
        let most = plain_power[k] * (TAU * spacings_bins[k] * spacings_bins[k]).powi(2);
        shapes.misfit[k] = ((target_power[k] - explained) / most).clamp(1e-7, 1.0);
    }
    shapes
}
