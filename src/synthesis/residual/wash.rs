//! Noise that outlasts its source: what sustain and freeze hold of the residual, and what a long
//! stretch makes of it. Each bin is fresh narrow-band noise, so nothing loops or rings.

use std::f32::consts::TAU;

use realfft::num_complex::Complex32;

use super::bands::{MAX_BANDS, bands, mean};
use super::field::{Field, LEAST_POWER};
use super::framing::Framing;
use super::region::{Region, add_at};
use super::step::Step;
use crate::model::fast_math::{exp, greatest, phasor};
use crate::transform::{detune_at, edge_gain};

/// The time over which the residual's level is taken.
const MEAN_S: f32 = 0.08;
const RECENT_S: f32 = 0.015;
/// Sustain holds this share of the highest power, which lies above the mean of steady noise.
const HELD_SHARE: f32 = 0.55;
/// The quickest fall by 60 dB.
const RELEASE_S: f32 = 0.1;
/// A band ends at this variance: -100 dBFS.
const SILENT: f32 = 1e-10;
/// Half the width of each bin's noise, in bins.
const HALF_WIDTH: f32 = 0.4;
/// The time over which a bin takes up its place among the channels.
const IMAGE_S: f32 = 0.015;
/// Between these stretches the residual gives way to the wash, as its peaks would turn into tones.
const WASHED_STRETCH: (f32, f32) = (2.0, 8.0);

pub(super) struct Wash {
    /// For each band, as variances of white noise: the residual's level, and what is held of it.
    means: [f32; MAX_BANDS],
    held: [f32; MAX_BANDS],
    /// The level over a short time, so that what is held fills in as soon as a sound stops.
    recent: [f32; MAX_BANDS],
    has_means: bool,
    was_frozen: bool,
    /// What each bin adds, on the scale of the residual's spectrum.
    pub(super) power: Vec<f32>,
    /// One for each band that sounds.
    pub(super) regions: Vec<Region>,
    /// Each bin's noise, of power 1.
    noise: Vec<Complex32>,
    /// For each bin a unit vector of the channels' shares, channel after channel.
    image: Vec<Complex32>,
    random: fastrand::Rng,
}

impl Wash {
    pub(super) fn new(channels: usize, bins: usize) -> Self {
        Self {
            means: [0.0; MAX_BANDS],
            held: [0.0; MAX_BANDS],
            recent: [0.0; MAX_BANDS],
            has_means: false,
            was_frozen: false,
            power: vec![0.0; bins],
            regions: Vec::with_capacity(MAX_BANDS),
            noise: vec![Complex32::ZERO; bins],
            image: vec![Complex32::ZERO; channels * bins],
            random: fastrand::Rng::with_seed(0),
        }
    }

    pub(super) fn reset(&mut self) {
        (self.held, self.has_means, self.was_frozen) = ([0.0; MAX_BANDS], false, false);
        self.regions.clear();
        self.noise.fill(Complex32::ZERO);
        self.image.fill(Complex32::ZERO);
        self.random.seed(0);
    }

    pub(super) fn is_silent(&self) -> bool {
        self.regions.is_empty()
    }

    /// The share of the residual's power that a stretch hands over.
    pub(super) fn stretch_share(step: &Step) -> f32 {
        let ((first, last), stretch) = (WASHED_STRETCH, step.stretch as f32);
        let is_attack = step.attack.is_some_and(|attack| attack.since < 0.0 || attack.is_near);
        if is_attack { 0.0 } else { ((stretch / first).ln() / (last / first).ln()).clamp(0.0, 1.0) }
    }

    /// Listens to the residual's `spectra` and their `power`, and works out what to add.
    pub(super) fn follow(
        &mut self,
        spectra: &[Complex32],
        power: &[f32],
        field: &Field,
        step: &Step,
        framing: &Framing,
    ) {
        let (holding, washed) = (step.warp.holding, Self::stretch_share(step));
        if holding.is_none() && washed == 0.0 && self.is_silent() {
            (self.held, self.has_means, self.was_frozen) = ([0.0; MAX_BANDS], false, false);
            return;
        }
        let (step_s, bin_hz, scale) =
            (step.output_s() as f32, framing.bin_hz(), framing.noise_power());
        let (sustain_s, is_frozen, muting) =
            holding.map_or((0.0, false, 0.0), |h| (h.sustain_s, h.is_frozen, h.muting));
        let catches = is_frozen && !self.was_frozen;
        self.was_frozen = is_frozen;
        // A strike is over at once; held, it would be a long hiss.
        let listens = !step.is_garbage && (step.attack.is_none() || catches);
        let news = if self.has_means { (step_s / MEAN_S).min(1.0) } else { 1.0 };
        self.has_means |= listens;
        let decay = if is_frozen { 1.0 } else { 1e-6_f32.powf(step_s / sustain_s.max(RELEASE_S)) };
        self.regions.clear();
        field.noise_in(power, &mut self.power);
        for (index, band) in bands(power.len(), bin_hz).enumerate() {
            let (level, held) = (&mut self.means[index], &mut self.held[index]);
            let input = 0.5 * (band.start + band.end - 1) as f32;
            let share = step.warp.share(input * bin_hz);
            let (now, recent) =
                (mean(&self.power[band.clone()]) / scale + LEAST_POWER, &mut self.recent[index]);
            if listens {
                *level = (1.0 - news) * *level + news * now;
            }
            *recent = if step.is_garbage {
                *level
            } else {
                *recent + greatest(news, step_s / RECENT_S) * (now - *recent)
            };
            let offered = match (catches, !is_frozen && sustain_s > 0.0) {
                _ if !self.has_means || share == 0.0 => 0.0,
                (true, _) => *level,
                (_, sustains) => f32::from(sustains) * HELD_SHARE * *level,
            };
            let is_taken = listens && offered >= *held * decay && offered > SILENT;
            *held =
                Some(greatest(*held * decay, offered)).filter(|&held| held > SILENT).unwrap_or(0.0);
            if is_taken || washed > 0.0 {
                take_image(
                    &mut self.image,
                    spectra,
                    power,
                    band.clone(),
                    (step_s / IMAGE_S).min(1.0),
                );
            }
            let live = (1.0 - step.warp.follow * muting).powi(2);
            let fill =
                step.warp.follow * greatest(*held - (1.0 - muting).powi(2) * *recent, 0.0) * scale;
            let stretched = washed * if share > 0.0 { live } else { 1.0 };
            for (added, power) in self.power[band.clone()].iter_mut().zip(&power[band.clone()]) {
                *added = fill + stretched * power;
            }
            if fill > 0.0 || washed > 0.0 {
                let input_hz = input * bin_hz;
                let detune =
                    if step.warp.is_guided { detune_at(step.guides, input_hz) } else { 0.0 };
                let (output_hz, slope) = step.warp.map(input_hz, detune);
                let gain = edge_gain(input_hz, output_hz, 0.5 * step.sample_rate_hz as f32);
                self.regions.push(Region {
                    bins: band,
                    input,
                    output: output_hz / bin_hz,
                    slope,
                    gain,
                    ..Region::default()
                });
            }
        }
        self.stir(step, framing);
    }

    /// Moves each bin's noise on by a step, as a resonator at the frequency where it will sound.
    fn stir(&mut self, step: &Step, framing: &Framing) {
        let cycles_per_bin = step.length as f32 / framing.size() as f32;
        for region in &self.regions {
            let kept = exp(-TAU * HALF_WIDTH * greatest(region.slope, 1.0) * cycles_per_bin);
            // Each of two even parts from -0.5 to 0.5 has a power of a twelfth.
            let added = (6.0 * (1.0 - kept * kept)).sqrt();
            for bin in region.bins.clone() {
                let turn = phasor(place(region, bin) * cycles_per_bin) * kept;
                let fresh = Complex32::new(self.random.f32() - 0.5, self.random.f32() - 0.5);
                self.noise[bin] = self.noise[bin] * turn + fresh * added;
            }
        }
    }

    /// Adds one channel to the output's spectrum, with a gain for each bin.
    pub(super) fn add(
        &self,
        channel: usize,
        gains: &[f32],
        framing: &Framing,
        target: &mut [Complex32],
    ) {
        let image = &self.image[channel * target.len()..];
        let scale = framing.size() as f32 / framing.noise_power();
        for region in &self.regions {
            for bin in region.bins.clone().filter(|&bin| place(region, bin) > 0.0) {
                let amplitude = (self.power[bin] * scale).sqrt() * region.gain * gains[bin];
                add_at(place(region, bin), self.noise[bin] * image[bin] * amplitude, target);
            }
        }
    }
}

fn place(region: &Region, bin: usize) -> f32 {
    region.output + region.slope * (bin as f32 - region.input)
}

/// Moves the image towards that of `spectra`, whose common phase is of no account.
fn take_image(
    image: &mut [Complex32],
    spectra: &[Complex32],
    power: &[f32],
    band: std::ops::Range<usize>,
    news: f32,
) {
    for bin in band.filter(|&bin| power[bin] > LEAST_POWER) {
        let channels = || (bin..spectra.len()).step_by(power.len());
        let common: Complex32 = channels().map(|at| image[at] * spectra[at].conj()).sum();
        let turn = if common.norm_sqr() > LEAST_POWER {
            common / common.norm_sqr().sqrt()
        } else {
            Complex32::ONE
        };
        let turn = turn * (news / power[bin].sqrt());
        channels().for_each(|at| image[at] = image[at] * (1.0 - news) + spectra[at] * turn);
        let length = channels().map(|at| image[at].norm_sqr()).sum::<f32>().sqrt() + LEAST_POWER;
        channels().for_each(|at| image[at] /= length);
    }
}
