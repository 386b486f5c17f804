//! Smoothing along a track, as far as its SNR calls for: each value moves to its neighbours' mean
//! unless it differs from that by more than noise would.

use num_complex::Complex32;

use super::open_frame::{OpenFrame, set_value};
use crate::model::MAX_CHANNELS;
use crate::model::fast_math::{phasor, wrap_cycles};

// Fitted by benches/score/fit.py.
/// How far either side a mean reaches, in analysis windows.
const FREQUENCY_REACH: f32 = 1.0;
const VALUE_REACH: f32 = 1.2;
/// At selectivity 1, a difference counts from this many times the noise's variance.
const FREQUENCY_SIGNIFICANCE: f32 = 12.0;
const VALUE_SIGNIFICANCE: f32 = 6.0;
/// The same for the scatter about the mean.
const FREQUENCY_SCATTER: f32 = 8.0;
const VALUE_SCATTER: f32 = 3.0;
/// Levels are smoothed on their own too, since a vibrato moves the phase long before the level.
const LEVEL_REACH: f32 = 1.5;
const LEVEL_SIGNIFICANCE: f32 = 8.0;
const LEVEL_SCATTER: f32 = 2.0;

/// The share of a difference of this `power` to keep: the non-negative garrote.
pub(super) fn significant_share(power: f32, chance: f32) -> f32 {
    if power > chance { 1.0 - chance / power } else { 0.0 }
}

/// Calls `visit(frame, index, frames_later, weight)` for the track's points around the middle
/// frame, but not across an attack. `open` is newest first.
#[inline]
fn visit_track(
    open: &[OpenFrame],
    index: usize,
    reach: f32,
    mut visit: impl FnMut(&OpenFrame, usize, f32, f32),
) {
    let middle = open.len() / 2;
    let reach = reach.min(middle as f32 + 1.0);
    let per_reach_squared = 1.0 / (reach * reach);
    let weight = |frames: f32| (1.0 - frames * frames * per_reach_squared).powi(2);
    let steps = (reach as usize).min(middle);
    visit(&open[middle], index, 0.0, 1.0);
    let (mut at, mut frames) = (index, 0.0);
    for pair in open[middle..=middle + steps].windows(2) {
        let Some(previous) = pair[0].contexts[at].previous.filter(|_| !pair[0].span.follows_attack)
        else {
            break;
        };
        (at, frames) = (previous.into(), frames - 1.0);
        visit(&pair[1], at, frames, weight(frames));
    }
    (at, frames) = (index, 0.0);
    for pair in open[middle - steps..=middle].windows(2).rev() {
        let Some(next) = pair[1].contexts[at].next.filter(|_| !pair[0].span.follows_attack) else {
            break;
        };
        (at, frames) = (next.into(), frames + 1.0);
        visit(&pair[0], at, frames, weight(frames));
    }
}

/// Sets the middle frame's frequencies and chirp rates from a weighted line through its tracks.
pub(super) fn smooth_frequencies(open: &mut [OpenFrame], hop_s: f32, selectivity: f32) {
    let middle = open.len() / 2;
    for index in 0..open[middle].partials.len() {
        let own = open[middle].contexts[index];
        let [mut sum, mut time, mut time_time, mut rise, mut time_rise, mut rise_rise] = [0.0; 6];
        visit_track(
            open,
            index,
            FREQUENCY_REACH * own.window_s / hop_s,
            |frame, at, frames, weight| {
                let other = &frame.contexts[at];
                let weight = weight * own.frequency_variance
                    / (own.frequency_variance + other.frequency_variance);
                let rise_hz = other.measured_hz - own.measured_hz;
                (sum, time, time_time) =
                    (sum + weight, time + weight * frames, time_time + weight * frames * frames);
                (rise, time_rise) =
                    (rise + weight * rise_hz, time_rise + weight * frames * rise_hz);
                rise_rise += weight * rise_hz * rise_hz;
            },
        );
        let determinant = sum * time_time - time * time;
        if determinant > 0.3 * sum * sum {
            let shift_hz = (time_time * rise - time * time_rise) / determinant;
            let slope_hz = (sum * time_rise - time * rise) / determinant;
            let bend = slope_hz / hop_s - own.chirp_hz_per_s;
            let scatter = (rise_rise - shift_hz * rise - slope_hz * time_rise) / sum;
            // Where the line misses by more than noise would, the track bends and is left alone.
            let straightness = 1.0
                - significant_share(
                    scatter,
                    FREQUENCY_SCATTER * selectivity * own.frequency_variance,
                );
            let significance = FREQUENCY_SIGNIFICANCE * selectivity;
            let chance_part = |change: f32, variance: f32| {
                change
                    * straightness.powi(2)
                    * (1.0 - significant_share(change * change, significance * variance))
            };
            let frame = &mut open[middle];
            frame.partials[index].frequency_hz +=
                chance_part(shift_hz, own.frequency_variance).max(-0.5 * own.measured_hz);
            frame.contexts[index].chirp_hz_per_s += chance_part(bend, own.chirp_variance);
        }
    }
}

/// Records the frame's values against the integral of each track's frequency, where a steady
/// partial stands still.
pub(super) fn demodulate(frame: &mut OpenFrame, previous: &OpenFrame, channels: usize, hop_s: f32) {
    frame.baseband.clear();
    for (partial, context) in frame.partials.iter().zip(&mut frame.contexts) {
        context.carrier_cycles = context.previous.map_or(0.0, |index| {
            let before = &previous.contexts[usize::from(index)];
            wrap_cycles(
                before.carrier_cycles + 0.5 * (before.carrier_hz + partial.frequency_hz) * hop_s,
            )
        });
        context.carrier_hz = partial.frequency_hz;
        context.level = (partial.power() / channels as f32).sqrt();
        frame.baseband.extend((0..channels).map(|channel| {
            phasor(partial.phase_rad[channel] / std::f32::consts::TAU - context.carrier_cycles)
                * partial.amplitude[channel]
        }));
    }
}

/// Sets the middle frame's amplitudes and phases from the mean of its tracks' basebands.
pub(super) fn smooth_values(open: &mut [OpenFrame], channels: usize, hop_s: f32, selectivity: f32) {
    let middle = open.len() / 2;
    for index in 0..open[middle].partials.len() {
        let own = open[middle].contexts[index];
        let (mut sums, mut total) = ([Complex32::ZERO; MAX_CHANNELS], 0.0);
        let mut energy = 0.0;

        visit_track(open, index, VALUE_REACH * own.window_s / hop_s, |frame, at, _, weight| {
            let values = &frame.baseband[at * channels..][..channels];
            sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += value * weight);
            energy += weight * values.iter().map(|value| value.norm_sqr()).sum::<f32>();
            total += weight;
        });

        let noise = selectivity * channels as f32 * own.noise_density / own.window_s;
        let level_gain = level_gain(open, index, hop_s, noise / channels as f32);
        let frame = &mut open[middle];
        let values = &frame.baseband[index * channels..][..channels];
        let power =
            values.iter().zip(sums).map(|(value, sum)| (value - sum / total).norm_sqr()).sum();
        let scatter = (energy
            - sums[..channels].iter().map(|sum| sum.norm_sqr()).sum::<f32>() / total)
            / total;
        let share = significant_share(power, VALUE_SIGNIFICANCE * noise)
            .max(significant_share(scatter, VALUE_SCATTER * noise));
        let carrier = phasor(own.carrier_cycles);
        let kept = share * level_gain;
        for (channel, (value, sum)) in values.iter().zip(sums).enumerate() {
            set_value(
                &mut frame.partials[index],
                channel,
                (value * kept + sum * ((1.0 - share) / total)) * carrier,
            );
        }
    }
}

/// The factor that takes a point's level to its neighbours' mean, as far as `noise` may explain the
/// difference.
fn level_gain(open: &[OpenFrame], index: usize, hop_s: f32, noise: f32) -> f32 {
    let own = &open[open.len() / 2].contexts[index];
    let [mut total, mut rise, mut rise_rise] = [0.0; 3];
    visit_track(open, index, LEVEL_REACH * own.window_s / hop_s, |frame, at, _, weight| {
        let step = frame.contexts[at].level - own.level;
        (total, rise, rise_rise) =
            (total + weight, rise + weight * step, rise_rise + weight * step * step);
    });
    let shift = rise / total;
    let real = significant_share(shift * shift, LEVEL_SIGNIFICANCE * noise)
        .max(significant_share(rise_rise / total - shift * shift, LEVEL_SCATTER * noise));
    1.0 + (1.0 - real) * shift / own.level.max(shift.abs()).max(f32::MIN_POSITIVE)
}
