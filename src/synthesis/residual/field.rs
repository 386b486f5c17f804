//! Where each frequency of the input moves, and how far its phase has turned.
//!
//! The field is measured on the input and applied to the residual. Around a partial it is that
//! partial's own motion, so whatever the two cancelled in the input they cancel in the output.

use std::f32::consts::TAU;

use fearless_simd::{f32x16, prelude::*};
use num_complex::Complex32;

use super::framing::Framing;
use super::region::Regions;
use super::step::Step;
use crate::model::Signal;
use crate::numeric::Spectrum;
use crate::numeric::fast_math::{angle_rad, greatest, least, wrap_cycles};
use crate::numeric::simd::{WIDTH, store, widest};
use crate::transform::{Seed, Warp, edge_gain, returning_hz};

/// A partial leads a region if it makes this share of the peak's power.
const LEAD_SHARE: f32 = 0.25;
/// A region came with an attack if its power has risen by this factor.
const STRUCK_RISE: f32 = 3.0;
/// While the attack is yet to come, the older sound there must be all but nothing beside it.
const EARLY_RISE: f32 = 100.0;
/// The time over which the power before an attack is remembered.
const MEMORY_S: f32 = 0.015;
/// How far from the window's peak an attack may be read, as a share of the window's future.
const MOST_OFFSET: f32 = 0.35;
const DC_SKIRT_HZ: f32 = 50.0;
/// Noise has about this much more power than its valleys.
const VALLEY_DEPTH: f32 = 3.0;
pub(super) const LEAST_POWER: f32 = 1e-25;

pub(super) struct Field {
    /// Each channel's spectrum of the input: now, and a step earlier.
    pub(super) spectra: [Vec<Spectrum>; 2],
    /// The same as powers, summed over the channels.
    pub(super) powers: [Vec<f32>; 2],
    /// The recent power, which stands still while an attack is in the window.
    pub(super) before_attack: Vec<f32>,
    /// Each bin's rotation.
    cycles: Vec<f32>,
    /// Samples since the last attack, in the input and in the output.
    since_attack: [f64; 2],
    pub(super) regions: Regions,
    /// For each region: its peak times the conjugate of the same bin a step earlier.
    turns: [Vec<f32>; 2],
    /// And what its notes give it.
    detunes: Vec<f32>,
    note_gains: Vec<f32>,
}

impl Field {
    pub(super) fn new(channels: usize, bins: usize) -> Self {
        let list = || vec![0.0; Regions::most(bins)];
        Self {
            spectra: [(); 2]
                .map(|()| (0..channels).map(|_| Spectrum::new(2 * (bins - 1))).collect()),
            powers: [(); 2].map(|()| vec![0.0; bins]),
            before_attack: vec![0.0; bins],
            cycles: vec![0.0; bins + WIDTH],
            since_attack: [0.0; 2],
            regions: Regions::new(bins),
            turns: [list(), list()],
            detunes: list(),
            note_gains: list(),
        }
    }

    /// Starts from a sound that nothing has moved, with a window at `centre`.
    pub(super) fn restart(&mut self, input: &Signal, centre: i64, framing: &mut Framing) {
        self.cycles.fill(0.0);
        self.regions.clear();
        self.listen(input, centre, framing);
        self.before_attack.copy_from_slice(&self.powers[0]);
    }

    pub(super) fn is_at_rest(&self) -> bool {
        self.regions.cycles.iter().all(|&cycles| cycles == 0.0)
    }

    /// The rotation of a bin, which a partial that starts there carries on.
    pub(super) fn seed(&self, bin: usize, sample_rate_hz: f64) -> Seed {
        let [input_s, output_s] = self.since_attack.map(|samples| samples / sample_rate_hz);
        let index = self.regions.edges.partition_point(|&edge| edge as usize <= bin);
        if self.regions.are_struck.get(index.wrapping_sub(1)) == Some(&true) {
            return Seed { cycles: 0.0, input_s, output_s };
        }
        Seed { cycles: self.cycles[bin].into(), input_s: 0.0, output_s: 0.0 }
    }

    pub(super) fn listen(&mut self, input: &Signal, centre: i64, framing: &mut Framing) {
        self.spectra.swap(0, 1);
        self.powers.swap(0, 1);
        framing.analyse(input, centre, &mut self.spectra[0], &mut self.powers[0]);
    }

    /// Copies the residual's `power` to `noise`, without what is only the error of a partial. Under a
    /// partial, the noise is no higher than the input's valleys either side. Nor is it under a
    /// peak with `tone_clearance` times their power.
    pub(super) fn noise_in(&self, power: &[f32], tone_clearance: f32, noise: &mut [f32]) {
        let (input, regions) = (&self.powers[0], &self.regions);
        for index in 0..regions.len() {
            let rims = regions.rims(index, input);
            let is_tone = regions.lead_powers[index] > 0.0
                || input[regions.peak(index)] > tone_clearance * rims;
            let most = if is_tone { VALLEY_DEPTH * 0.5 * rims } else { f32::MAX };
            for bin in regions.bins(index) {
                noise[bin] = least(least(power[bin], input[bin]), most);
            }
        }
    }

    /// Gives each bin's `power` the weight of its region.
    pub(super) fn weigh(&self, power: &mut [f32]) {
        for (index, weight) in self.regions.weights.iter().enumerate().filter(|it| *it.1 != 1.0) {
            power[self.regions.bins(index)].iter_mut().for_each(|power| *power *= weight.powi(2));
        }
    }

    /// Finds the regions of what was just heard, and moves each.
    pub(super) fn turn(&mut self, step: &Step, framing: &Framing) {
        let power = &self.powers[0];
        self.regions.find(power, (DC_SKIRT_HZ / framing.bin_hz()) as usize + 1);
        if step.attack.is_none() {
            let kept = (1.0 - step.input_s() as f32 / MEMORY_S).max(0.0);
            widest!(_ => for (before, &power) in self.before_attack.iter_mut().zip(power) {
                *before = greatest(power + LEAST_POWER, kept * *before);
            });
        }
        self.measure_frequencies(step, framing);
        self.ask_notes(step, framing);
        self.advance(step, framing);
        if let Some(attack) = step.attack {
            self.since_attack = [attack.since, attack.since * step.stretch];
            self.strike(step, framing);
        }
        if step.warp.keeps_step() {
            self.follow_guides(step, framing);
        }
        widest!(simd => self.settle(simd, framing.bin_hz(), 0.5 * step.sample_rate_hz as f32));
    }

    /// Gives each region the frequency that its peak's phase shows, and that bin's last rotation.
    fn measure_frequencies(&mut self, step: &Step, framing: &Framing) {
        let (regions, [re, im]) = (&mut self.regions, &mut self.turns);
        let own = regions.above_dc();
        let (peaks, re, im) =
            (&regions.peaks[own.clone()], &mut re[own.clone()], &mut im[own.clone()]);
        for (cycles, &peak) in regions.cycles[own.clone()].iter_mut().zip(peaks) {
            *cycles = self.cycles[peak as usize];
        }
        re.fill(0.0);
        im.fill(0.0);
        for (now, then) in self.spectra[0].iter().zip(&self.spectra[1]) {
            let (now, then) = (now.reader(), then.reader());
            for ((re, im), &peak) in re.iter_mut().zip(&mut *im).zip(peaks) {
                let turn = now(peak as usize) * then(peak as usize).conj();
                (*re, *im) = (*re + turn.re, *im + turn.im);
            }
        }
        let (size, advance) = (framing.size() as u32, step.whole_advance as u32);
        let (per_size, bins_per_cycle) = (1.0 / size as f32, size as f32 / advance.max(1) as f32);
        let terms = regions.inputs[own].iter_mut().zip(peaks).zip(re.iter().zip(&*im));
        widest!(_ => for ((input, &peak), (&re, &im)) in terms {
            let expected = (peak.wrapping_mul(advance) & (size - 1)) as i32 as f32 * per_size;
            let excess = wrap_cycles(angle_rad(Complex32::new(re, im)) / TAU - expected);
            let excess = if (re == 0.0) & (im == 0.0) { 0.0 } else { excess };
            *input = greatest(peak as i32 as f32 + excess * bins_per_cycle, 0.0);
        });
    }

    /// Takes up what a morph and the notes do to each region.
    fn ask_notes(&mut self, step: &Step, framing: &Framing) {
        let regions = &mut self.regions;
        self.detunes[..regions.len()].fill(0.0);
        self.note_gains[..regions.len()].fill(1.0);
        if !step.parts_peaks() {
            return;
        }
        let per_power = 1.0 / (framing.tone_power() * step.channels as f32);
        let bin_hz = framing.bin_hz();
        for start in (0..regions.len()).step_by(WIDTH) {
            let (own, [mut inputs_hz, mut powers]) =
                (start..regions.len().min(start + WIDTH), [[0.0; WIDTH]; 2]);
            for (at, (input_hz, power)) in own.clone().zip(inputs_hz.iter_mut().zip(&mut powers)) {
                *input_hz = regions.inputs[at] * bin_hz;
                // No note owns DC.
                *power = if regions.peak(at) == 0 {
                    f32::MAX
                } else {
                    self.powers[0][regions.peak(at)] * per_power
                };
            }
            let ways = widest!(simd => step.ways_of(simd, &inputs_hz, &powers));
            for (lane, at) in own.enumerate() {
                (regions.slopes[at], regions.weights[at]) = (ways.ratios[lane], ways.weights[lane]);
                (self.detunes[at], self.note_gains[at]) =
                    (ways.detunes[lane], ways.note_gains[lane]);
            }
        }
        self.note_gains[..regions.above_dc().start].fill(1.0);
    }

    /// Sends each region through the warp, and carries its rotation on.
    fn advance(&mut self, step: &Step, framing: &Framing) {
        let own = self.regions.above_dc();
        let Regions { inputs, outputs, slopes, cycles, morphed_hz, .. } = &mut self.regions;
        let (inputs, outputs) = (&inputs[own.clone()], &mut outputs[own.clone()]);
        let (slopes, morphed_hz) = (&mut slopes[own.clone()], &mut morphed_hz[own.clone()]);
        let (cycles, detunes) = (&mut cycles[own.clone()], &self.detunes[own]);
        widest!(_ => {
            warp_peaks(step.warp.clone(), framing.bin_hz(), inputs, detunes, slopes, morphed_hz, outputs);
            rotate_peaks(step, framing, inputs, outputs, cycles);
        });
    }

    /// What an attack brings is played from that attack on at another speed, as a sampler would.
    fn strike(&mut self, step: &Step, framing: &Framing) {
        let (Some(attack), regions) = (step.attack, &mut self.regions) else { return };
        let [since_input, since_output] = self.since_attack.map(|samples| samples as f32);
        let rise = if since_input < -step.advance as f32 { EARLY_RISE } else { STRUCK_RISE };
        for at in regions.above_dc() {
            let (power, before) =
                (self.powers[0][regions.peak(at)], self.before_attack[regions.peak(at)]);
            let (input, output) = (regions.inputs[at], regions.outputs[at]);
            if output == input && step.stretch == 1.0 || power <= rise * before {
                continue;
            }
            if attack.is_near {
                let cycles = output * since_output - input * since_input;
                (regions.cycles[at], regions.are_struck[at]) =
                    (wrap_cycles(cycles / framing.size() as f32), true);
                let mut offset = regions.slopes[at] * since_output - since_input;
                // Halfway through, it starts back to where the rest of the sound is read.
                let (half, since) = (0.5 * attack.length, greatest(since_input, since_output));
                if since > half {
                    let per_sample = offset / since;
                    (offset, regions.slopes[at]) =
                        (per_sample * (attack.length - since), 1.0 - per_sample);
                }
                regions.offsets[at] =
                    Some(offset).filter(|_| offset.abs() < MOST_OFFSET * framing.future() as f32);
            }
            if let Some(offset) = regions.offsets[at] {
                regions.gains[at] /= framing.weight(offset);
            } else if since_output < -(step.length as f32).max(attack.doubt) {
                // The window sees the attack coming, and would let it sound early.
                regions.gains[at] *= (before / power).sqrt();
            }
        }
    }

    /// Gives each region the motion of the partial that makes most of it.
    fn follow_guides(&mut self, step: &Step, framing: &Framing) {
        let (bin_hz, tone_power, regions) =
            (framing.bin_hz(), framing.tone_power(), &mut self.regions);
        for guide in step.guides.iter().filter(|guide| guide.is_live) {
            let (input, power) = (guide.input_hz / bin_hz, guide.power * tone_power);
            let at = regions.edges[1..regions.len()]
                .partition_point(|&edge| edge <= (input + 0.5) as u32);
            regions.have_partial[at] = true;
            // Of a partial's two parts, the greater leads.
            let standing = power * guide.portion.clamp(0.5, 1.0);
            if standing > regions.lead_powers[at]
                && power > LEAD_SHARE * self.powers[0][regions.peak(at)]
            {
                (regions.inputs[at], regions.outputs[at]) = (input, guide.output_hz / bin_hz);
                (regions.cycles[at], regions.lead_powers[at]) = (step.cycles_of(guide), standing);
                // The partial keeps its pace through an attack, so its region must too.
                (regions.offsets[at], regions.gains[at], regions.weights[at]) =
                    (None, 1.0, guide.weight);
            }
        }
    }

    /// Completes the gains, and hands each region's rotation to its bins.
    #[inline(always)]
    fn settle<S: Simd>(&mut self, simd: S, bin_hz: f32, nyquist_hz: f32) {
        let Regions { edges, inputs, outputs, cycles, gains, weights, .. } = &mut self.regions;
        let factors = weights.iter().zip(&self.note_gains).zip(inputs.iter().zip(&*outputs));
        for (gain, ((weight, note_gain), (input, output))) in gains.iter_mut().zip(factors) {
            let edge = edge_gain(input * bin_hz, output * bin_hz, nyquist_hz);
            *gain = *gain * (note_gain * weight) * if output == input { 1.0 } else { edge };
        }
        // Each region writes over what the last one wrote past its end.
        for (&[start, end], &cycles) in edges.array_windows().zip(&*cycles) {
            let mut bin = start as usize;
            while bin < end as usize {
                store(f32x16::splat(simd, cycles), &mut self.cycles, bin);
                bin += WIDTH;
            }
        }
    }
}

/// `slopes` come in as a morph's ratios.
#[inline(always)]
fn warp_peaks(
    warp: Warp,
    bin_hz: f32,
    inputs: &[f32],
    detunes: &[f32],
    slopes: &mut [f32],
    morphed_hz: &mut [f32],
    outputs: &mut [f32],
) {
    let peaks = inputs.iter().zip(detunes).zip(slopes).zip(morphed_hz).zip(outputs);
    for ((((&input, &detune), slope), morphed_hz), output) in peaks {
        let input_hz = input * bin_hz;
        *morphed_hz = *slope * input_hz;
        let (output_hz, own_slope) = warp.map(*morphed_hz, detune);
        (*output, *slope) = (input + (output_hz - input_hz) * bin_hz.recip(), *slope * own_slope);
    }
}

#[inline(always)]
fn rotate_peaks(
    step: &Step,
    framing: &Framing,
    inputs: &[f32],
    outputs: &[f32],
    cycles: &mut [f32],
) {
    let (size, bin_hz) = (framing.size() as f64, framing.bin_hz());
    let (output_share, input_share) =
        ((step.length as f64 / size) as f32, (step.advance / size) as f32);
    let (is_stretched, step_s) = (step.stretch != 1.0, step.output_s() as f32);
    for ((cycles, &input), &output) in cycles.iter_mut().zip(inputs).zip(outputs) {
        let moved = wrap_cycles(*cycles + (output * output_share - input * input_share));
        let most = returning_hz(input * bin_hz) * step_s;
        let returning = *cycles - least(greatest(*cycles, -most), most);
        *cycles = if is_stretched | (output != input) { moved } else { returning };
    }
}
