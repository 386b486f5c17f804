//! From maxima to peaks: the estimator's shape, and the amplitude and phase that it implies.

use std::f32::consts::TAU;

use fearless_simd::prelude::*;

use super::ddm::Equations;
use super::floor::NoiseFloor;
use super::hann::{Response, gain_at_offset};
use super::maxima::{Batch, Maxima};
use super::reassign::{Reassignment, Shapes};
use super::spectra::Spectra;
use crate::model::{Estimator, Peak};
use crate::numeric::simd::{ComplexLanes, WIDTH, Wide, bits, lanes_of, only, wide};
use crate::numeric::wide_math::angle_rad;

/// A maximum whose energy comes from further away than this is a sidelobe.
const SIDELOBE_BINS: f32 = 1.1;

/// Appends a peak for each of `maxima` that is no sidelobe, and tells the floor what each leaves.
/// `evidence` holds the peak's power for now.
#[inline(always)]
pub(super) fn describe_maxima<S: Simd>(
    simd: S,
    spectra: &Spectra,
    maxima: &Maxima,
    estimator: Estimator,
    floor: &mut NoiseFloor,
    peaks: &mut Vec<Peak>,
) {
    let (response, bin_hz) = (Response::shared(), 1.0 / spectra.window_s);
    let is_second_order = estimator != Estimator::Reassign;
    for first in (0..maxima.bins().len()).step_by(WIDTH) {
        let Batch { bins, powers, noise_powers } = maxima.batch(simd, first);
        let (mut shapes, second_order, strongest) =
            estimate(simd, spectra, (bins, &powers), is_second_order);
        let are_sidelobes = bits(shapes.offset_bins.abs().simd_gt(SIDELOBE_BINS));
        if is_second_order {
            adopt(&mut shapes, &second_order);
        }
        let mut sweep_gains = ComplexLanes::default();
        for (lane, &sweep_bins) in shapes.sweep_bins.to_array()[..bins.len()].iter().enumerate() {
            sweep_gains.put(lane, response.at_sweep(sweep_bins));
        }
        // A sweep lowers the main lobe and widens it by the same factor in power.
        let sweep_power = sweep_gains.get(simd).norm_sqr();
        let gain = gain_at_offset((shapes.offset_bins * sweep_power).clamp(-0.6, 0.6));
        let power = wide(simd, &powers) / (gain * gain);
        // Hann's variance in time turns a swell and an offset into a phase shift.
        let swell_rad = shapes.growth * (0.0327 * TAU) * shapes.offset_bins;
        let phases_rad = (angle_rad(strongest * sweep_gains.get(simd).conj())
            - swell_rad.clamp(-1.0, 1.0))
        .to_array();
        let (amplitudes, noise_amplitudes) =
            ((power / sweep_power).sqrt().to_array(), wide(simd, &noise_powers).sqrt().to_array());
        let (offsets_hz, chirps_hz_per_s) = (
            (shapes.offset_bins * bin_hz).to_array(),
            (shapes.sweep_bins * bin_hz * bin_hz).to_array(),
        );
        let (slopes_per_s, misfits) =
            ((shapes.growth * bin_hz).to_array(), shapes.misfit.to_array());
        let (remainders, powers) =
            ((second_order.misfit * wide(simd, &powers)).to_array(), power.to_array());

        for lane in lanes_of(!are_sidelobes & (u16::MAX >> (WIDTH - bins.len()))) {
            if is_second_order {
                floor.note_remainder(bins[lane], remainders[lane]);
            }
            let peak = Peak {
                frequency_hz: bins[lane] as f32 * spectra.step_hz + offsets_hz[lane],
                chirp_hz_per_s: chirps_hz_per_s[lane],
                amplitude: amplitudes[lane],
                amplitude_slope_per_s: slopes_per_s[lane],
                phase_rad: phases_rad[lane],
                noise_amplitude: noise_amplitudes[lane],
                window_s: spectra.window_s,
                misfit: misfits[lane],
                evidence: powers[lane],
                background_amplitude: 0.0,
            };
            // The ripples on one fast chirp all lead to the same frequency.
            match peaks.last_mut() {
                Some(last)
                    if (last.frequency_hz - peak.frequency_hz).abs() * peak.window_s < 0.5 =>
                {
                    if peak.amplitude > last.amplitude {
                        *last = peak;
                    }
                }
                _ => peaks.push(peak),
            }
        }
    }
}

/// The shapes of first and of second order, and each maximum's bin in its strongest channel.
#[inline(always)]
fn estimate<S: Simd>(
    simd: S,
    spectra: &Spectra,
    (bins, powers): (&[u32], &[f32; WIDTH]),
    is_second_order: bool,
) -> (Shapes<S>, Shapes<S>, Wide<S>) {
    let (usual, last) = ((1.0 / spectra.bins_per_step() + 0.3) as usize, spectra.power.len() - 1);
    let bins = bins.iter().map(|&bin| bin as usize);
    let spacing = |bin: usize| usual.min(bin).min(last - bin);
    let mut spacings = [1.0; WIDTH];
    for (steps, bin) in spacings.iter_mut().zip(bins.clone()) {
        *steps = spacing(bin) as i32 as f32;
    }
    let spacing_bins = wide(simd, &spacings) * spectra.bins_per_step();
    let mut equations = Equations::new(simd, wide(simd, powers), spacing_bins);
    let (mut reassignment, mut strongest) = (Reassignment::new(simd), Wide::zero(simd));
    for channel in &spectra.channels {
        let own = channel.gather(simd, bins.clone());
        reassignment.add(&own);
        let is_weaker = own.plain.norm_sqr().simd_lt(strongest.norm_sqr());
        strongest = strongest.only(is_weaker) + own.plain.only(!is_weaker);
        if is_second_order {
            equations.add(&channel.gather(simd, bins.clone().map(|bin| bin - spacing(bin))), -1.0);
            equations.add(&own, 0.0);
            equations.add(&channel.gather(simd, bins.clone().map(|bin| bin + spacing(bin))), 1.0);
        }
    }
    (reassignment.shapes(simd), equations.shapes(simd), strongest)
}

/// Takes the second-order shape wherever it lies near the first-order one.
#[inline(always)]
fn adopt<S: Simd>(shapes: &mut Shapes<S>, second: &Shapes<S>) {
    // A chirp that also swells or fades peaks away from its central frequency.
    let reach_bins = second.sweep_bins.abs().min(10.0) * 0.2 + 1.0;
    let is_near = (second.offset_bins - shapes.offset_bins).abs().simd_lt(reach_bins);
    shapes.offset_bins = is_near.select(second.offset_bins, shapes.offset_bins);
    shapes.sweep_bins = only(is_near, second.sweep_bins);
    shapes.growth = is_near.select(second.growth, shapes.growth);
    shapes.misfit = is_near.select(second.misfit, second.misfit.max(0.05));
}
