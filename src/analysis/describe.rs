//! From maxima to peaks: the estimator's shape, and the amplitude and phase that it implies.

use std::array::from_fn;
use std::f32::consts::TAU;

use super::ddm;
use super::floor::NoiseFloor;
use super::hann::Response;
use super::lanes::{ComplexLanes, LANES, Lanes};
use super::maxima::Maximum;
use super::reassign::{self, Shapes};
use super::spectra::Spectra;
use crate::model::fast_math::angle_rad;
use crate::model::{Estimator, Peak};

/// A maximum whose energy comes from further away than this is a sidelobe.
const SIDELOBE_BINS: f32 = 1.1;

/// Appends a peak for each of `maxima` that is no sidelobe, and tells the floor what each leaves.
/// `evidence` holds the peak's power for now.
#[inline(always)]
pub(super) fn describe_maxima(
    spectra: &Spectra,
    maxima: &[Maximum],
    estimator: Estimator,
    floor: &mut NoiseFloor,
    peaks: &mut Vec<Peak>,
) {
    for batch in maxima.chunks(LANES) {
        let padded: [Maximum; LANES] = from_fn(|k| batch[k.min(batch.len() - 1)]);
        let bins = padded.map(|maximum| maximum.bin as usize);
        let mut shapes = reassign::estimate(spectra, &bins);
        let is_sidelobe = shapes.offset_bins.map(|bins| bins.abs() > SIDELOBE_BINS);
        let mut misfits = None;
        if estimator != Estimator::Reassign {
            let second_order = ddm::estimate(spectra, &bins);
            adopt(&mut shapes, &second_order);
            misfits = Some(second_order.misfit);
        }
        let described = describe(spectra, &padded, &shapes);
        for (k, maximum) in batch.iter().enumerate().filter(|&(k, _)| !is_sidelobe[k]) {
            if let Some(misfits) = &misfits {
                floor.note_remainder(maximum.bin, misfits[k] * maximum.power);
            }
            let peak = &described[k];
            // The ripples on one fast chirp all lead to the same frequency.
            match peaks.last_mut() {
                Some(last)
                    if (last.frequency_hz - peak.frequency_hz).abs() * peak.window_s < 0.5 =>
                {
                    if peak.amplitude > last.amplitude {
                        *last = *peak;
                    }
                }
                _ => peaks.push(*peak),
            }
        }
    }
}

/// Takes the second-order shape wherever it lies near the first-order one.
#[inline(always)]
fn adopt(shapes: &mut Shapes, second: &Shapes) {
    for k in 0..LANES {
        // A chirp that also swells or fades peaks away from its central frequency.
        let reach_bins = 1.0 + 0.2 * second.sweep_bins[k].abs().min(10.0);
        let is_near = (second.offset_bins[k] - shapes.offset_bins[k]).abs() < reach_bins;
        let choose = |near: f32, far: f32| if is_near { near } else { far };
        shapes.offset_bins[k] = choose(second.offset_bins[k], shapes.offset_bins[k]);
        shapes.sweep_bins[k] = choose(second.sweep_bins[k], 0.0);
        shapes.growth[k] = choose(second.growth[k], shapes.growth[k]);
        shapes.misfit[k] = choose(second.misfit[k], second.misfit[k].max(0.05));
    }
}

#[inline(always)]
fn describe(spectra: &Spectra, maxima: &[Maximum; LANES], shapes: &Shapes) -> [Peak; LANES] {
    let (response, bin_hz) = (Response::shared(), 1.0 / spectra.window_s);
    let (mut sweep_powers, mut unswept) = (Lanes::default(), ComplexLanes::default());
    for (k, maximum) in maxima.iter().enumerate() {
        let gain = response.at_sweep(shapes.sweep_bins[k]);
        sweep_powers[k] = gain.norm_sqr();
        unswept.set(k, spectra.strongest(maximum.bin as usize) * gain.conj());
    }
    // A sweep lowers the main lobe and widens it by the same factor in power.
    let offsets_bins: Lanes =
        from_fn(|k| (shapes.offset_bins[k] * sweep_powers[k]).clamp(-0.6, 0.6));
    let gains = offsets_bins.map(|bins| response.at_offset(bins));
    let (powers, noise_powers) = (maxima.map(|m| m.power), maxima.map(|m| m.noise_power));
    let powers: Lanes = from_fn(|k| powers[k] / (gains[k] * gains[k]));
    let amplitudes: Lanes = from_fn(|k| (powers[k] / sweep_powers[k]).sqrt());
    let noise_amplitudes = noise_powers.map(f32::sqrt);
    let mut phases_rad = Lanes::default();
    for (k, phase_rad) in phases_rad.iter_mut().enumerate() {
        // Hann's variance in time turns a swell and an offset into a phase shift.
        let swell_rad = 0.0327 * TAU * shapes.growth[k] * shapes.offset_bins[k];
        *phase_rad = angle_rad(unswept.get(k)) - swell_rad.clamp(-1.0, 1.0);
    }
    from_fn(|k| Peak {
        frequency_hz: maxima[k].bin as f32 * spectra.step_hz + shapes.offset_bins[k] * bin_hz,
        chirp_hz_per_s: shapes.sweep_bins[k] * bin_hz * bin_hz,
        amplitude: amplitudes[k],
        amplitude_slope_per_s: shapes.growth[k] * bin_hz,
        phase_rad: phases_rad[k],
        noise_amplitude: noise_amplitudes[k],
        window_s: spectra.window_s,
        misfit: shapes.misfit[k],
        evidence: powers[k],
        background_amplitude: 0.0,
    })
}
