//! Where each frequency of the input moves, and how far its phase has turned.
//!
//! The field is measured on the input and applied to the residual. Around a partial it is that
//! partial's own motion, so whatever the two cancelled in the input they cancel in the output.

use std::f32::consts::TAU;

use realfft::num_complex::Complex32;

use super::framing::{Framing, sum_powers};
use super::region::{self, Region};
use super::step::Step;
use crate::model::Signal;
use crate::model::fast_math::{angle_rad, greatest, least, wrap_cycles};
use crate::transform::{Seed, edge_gain, relaxed};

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
    /// The input's spectra, channel after channel: now, and a step earlier.
    pub(super) spectra: [Vec<Complex32>; 2],
    /// The same as powers, summed over the channels.
    pub(super) powers: [Vec<f32>; 2],
    /// The recent power, which stands still while an attack is in the window.
    pub(super) before_attack: Vec<f32>,
    /// Each bin's rotation.
    cycles: Vec<f32>,
    /// Samples since the last attack, in the input and in the output.
    since_attack: [f64; 2],
    pub(super) regions: Vec<Region>,
    turns: Vec<u32>,
}

impl Field {
    pub(super) fn new(channels: usize, bins: usize) -> Self {
        Self {
            spectra: [(); 2].map(|()| vec![Complex32::ZERO; channels * bins]),
            powers: [(); 2].map(|()| vec![0.0; bins]),
            before_attack: vec![0.0; bins],
            cycles: vec![0.0; bins],
            since_attack: [0.0; 2],
            regions: Vec::with_capacity(bins / 2 + 2),
            turns: vec![0; bins + 2],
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
        self.regions.iter().all(|region| region.cycles == 0.0)
    }

    /// The rotation of a bin, which a partial that starts there carries on.
    pub(super) fn seed(&self, bin: usize, sample_rate_hz: f64) -> Seed {
        let [input_s, output_s] = self.since_attack.map(|samples| samples / sample_rate_hz);
        let index = self.regions.partition_point(|region| region.bins.end <= bin);
        if self.regions.get(index).is_some_and(|region| region.is_struck) {
            return Seed { cycles: 0.0, input_s, output_s };
        }
        Seed { cycles: self.cycles[bin].into(), input_s: 0.0, output_s: 0.0 }
    }

    pub(super) fn listen(&mut self, input: &Signal, centre: i64, framing: &mut Framing) {
        self.spectra.swap(0, 1);
        self.powers.swap(0, 1);
        let spectra = &mut self.spectra[0];
        for (channel, spectrum) in spectra.chunks_exact_mut(framing.bins()).enumerate() {
            framing.analyse(input, channel, centre, spectrum);
        }
        sum_powers(spectra, &mut self.powers[0]);
    }

    /// How many of the lowest bins are DC and its skirt.
    pub(super) fn dc_bins(&self) -> usize {
        self.regions.first().filter(|region| region.peak == 0).map_or(0, |region| region.bins.end)
    }

    /// Copies the residual's `power` to `noise`, without what is only the error of a partial. Under a
    /// partial, the noise is no higher than the input's valleys either side. Nor is it under a
    /// peak with `tone_clearance` times their power.
    pub(super) fn noise_in(&self, power: &[f32], tone_clearance: f32, noise: &mut [f32]) {
        let input = &self.powers[0];
        for region in &self.regions {
            let rims = region.rims(input);
            let most = if region.lead_power > 0.0 || input[region.peak] > tone_clearance * rims {
                VALLEY_DEPTH * 0.5 * rims
            } else {
                f32::MAX
            };
            for bin in region.bins.clone() {
                noise[bin] = least(least(power[bin], input[bin]), most);
            }
        }
    }

    /// Gives each bin's `power` the weight of its region.
    pub(super) fn weigh(&self, power: &mut [f32]) {
        for region in self.regions.iter().filter(|region| region.weight != 1.0) {
            power[region.bins.clone()].iter_mut().for_each(|power| *power *= region.weight.powi(2));
        }
    }

    /// Finds the regions of what was just heard, and moves each.
    pub(super) fn turn(&mut self, step: &Step, framing: &Framing) {
        let power = &self.powers[0];
        region::find(power, &mut self.turns, &mut self.regions);
        // In the flat spectrum of a click, the region that starts at DC may be far more than that.
        let (skirt, end) = ((DC_SKIRT_HZ / framing.bin_hz()) as usize + 1, self.dc_bins());
        if end > skirt {
            self.regions[0].bins.end = skirt;
            self.regions.insert(1, Region { bins: skirt..end, peak: skirt, ..Region::default() });
        }
        if step.attack.is_none() {
            let kept = (1.0 - step.input_s() as f32 / MEMORY_S).max(0.0);
            for (before, &power) in self.before_attack.iter_mut().zip(power) {
                *before = greatest(power + LEAST_POWER, kept * *before);
            }
        }
        self.advance(step, framing);
        if let Some(attack) = step.attack {
            self.since_attack = [attack.since, attack.since * step.stretch];
            self.strike(step, framing);
        }
        if step.warp.keeps_step() {
            self.follow_guides(step, framing);
        }
        let (bin_hz, nyquist_hz) = (framing.bin_hz(), 0.5 * step.sample_rate_hz as f32);
        for region in &mut self.regions {
            self.cycles[region.bins.clone()].fill(region.cycles);
            region.gain *= region.note_gain * region.weight;
            if region.output != region.input {
                region.gain *= edge_gain(region.input * bin_hz, region.output * bin_hz, nyquist_hz);
            }
        }
    }

    /// Carries each region's rotation on from the bin of its peak.
    fn advance(&mut self, step: &Step, framing: &Framing) {
        let (size, bins, bin_hz) = (framing.size(), framing.bins(), framing.bin_hz());
        let [now, then] = &self.spectra;
        let per_power = 1.0 / (framing.tone_power() * step.channels as f32);
        let (output_share, input_share) =
            (step.length as f32 / size as f32, (step.advance / size as f64) as f32);
        for region in &mut self.regions {
            let peak = region.peak;
            (region.gain, region.note_gain, region.slope) = (1.0, 1.0, 1.0);
            // DC has no phase to turn.
            if peak == 0 {
                region.weight = step.course.map_or(1.0, |course| course.of_peak(0.0, f32::MAX).1);
                continue;
            }
            let channels = (peak..step.channels * bins).step_by(bins);
            let turn: Complex32 = channels.map(|bin| now[bin] * then[bin].conj()).sum();
            let expected = ((peak * step.whole_advance) & (size - 1)) as f32 / size as f32;
            let excess = if turn == Complex32::ZERO {
                0.0
            } else {
                wrap_cycles(angle_rad(turn) / TAU - expected)
            };
            region.input = greatest(
                peak as f32 + excess * size as f32 / step.whole_advance.max(1) as f32,
                0.0,
            );
            let input_hz = region.input * bin_hz;
            let (output_hz, slope) =
                step.map_peak(input_hz, self.powers[0][peak] * per_power, region);
            (region.output, region.slope) = (region.input + (output_hz - input_hz) / bin_hz, slope);
            region.cycles = if output_hz == input_hz && step.stretch == 1.0 {
                relaxed(self.cycles[peak].into(), input_hz, step.output_s()) as f32
            } else {
                wrap_cycles(
                    self.cycles[peak] + (region.output * output_share - region.input * input_share),
                )
            };
        }
    }

    /// What an attack brings is played from that attack on at another speed, as a sampler would.
    fn strike(&mut self, step: &Step, framing: &Framing) {
        let Some(attack) = step.attack else { return };
        let [since_input, since_output] = self.since_attack.map(|samples| samples as f32);
        for region in self.regions.iter_mut().filter(|region| region.peak > 0) {
            let (power, before) = (self.powers[0][region.peak], self.before_attack[region.peak]);
            let rise = if since_input < -step.advance as f32 { EARLY_RISE } else { STRUCK_RISE };
            let is_moved = region.output != region.input || step.stretch != 1.0;
            if !is_moved || power <= rise * before {
                continue;
            }
            if attack.is_near {
                let cycles = region.output * since_output - region.input * since_input;
                (region.cycles, region.is_struck) =
                    (wrap_cycles(cycles / framing.size() as f32), true);
                let mut offset = region.slope * since_output - since_input;
                // Halfway through, it starts back to where the rest of the sound is read.
                let (half, since) = (0.5 * attack.length, greatest(since_input, since_output));
                if since > half {
                    let per_sample = offset / since;
                    (offset, region.slope) =
                        (per_sample * (attack.length - since), 1.0 - per_sample);
                }
                region.offset =
                    Some(offset).filter(|_| offset.abs() < MOST_OFFSET * framing.future() as f32);
            }
            if let Some(offset) = region.offset {
                region.gain /= framing.weight(offset);
            } else if since_output < -(step.length as f32).max(attack.doubt) {
                // The window sees the attack coming, and would let it sound early.
                region.gain *= (before / power).sqrt();
            }
        }
    }

    /// Gives each region the motion of the partial that makes most of it.
    fn follow_guides(&mut self, step: &Step, framing: &Framing) {
        let (bin_hz, tone_power) = (framing.bin_hz(), framing.tone_power());
        let mut index = 0;
        for guide in step.guides.iter().filter(|guide| guide.is_live) {
            let input = guide.input_hz / bin_hz;
            while index + 1 < self.regions.len()
                && self.regions[index].bins.end as f32 <= input + 0.5
            {
                index += 1;
            }
            let (region, power) = (&mut self.regions[index], guide.power * tone_power);
            region.has_partial = true;
            // Of a partial's two parts, the greater leads.
            let standing = power * guide.portion.clamp(0.5, 1.0);
            if standing > region.lead_power && power > LEAD_SHARE * self.powers[0][region.peak] {
                (region.input, region.output) = (input, guide.output_hz / bin_hz);
                (region.cycles, region.lead_power) = (step.cycles_of(guide), standing);
                // The partial keeps its pace through an attack, so its region must too.
                (region.offset, region.gain, region.weight) = (None, 1.0, guide.weight);
            }
        }
    }
}
