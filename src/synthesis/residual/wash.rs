//! Noise that outlasts its source: what sustain and freeze hold of the residual, and what a long
//! stretch makes of it. Each bin is fresh narrow-band noise, so nothing loops or rings.

use std::f32::consts::TAU;
use std::ops::Range;

use num_complex::Complex32;

use super::bands::{MAX_BANDS, bands, mean, middle};
use super::field::{Field, LEAST_POWER};
use super::framing::Framing;
use super::held::Held;
use super::moving::add_at;
use super::region::Region;
use super::step::Step;
use crate::numeric::fast_math::{exp, greatest, least, phasor};
use crate::numeric::{Portable, Spectrum};
use crate::transform::edge_gain;

/// Half the width of each bin's noise, in bins.
const HALF_WIDTH: f32 = 0.4;
/// An attack is played as it is for this long, and then washed, or each step would repeat it.
const STRIKE_S: f64 = 0.008;
/// Between these stretches the residual gives way to the wash, as its peaks would turn into tones.
const WASHED_STRETCH: (f32, f32) = (2.0, 8.0);

pub(super) struct Wash {
    held: Held,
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
            held: Held::new(),
            power: vec![0.0; bins],
            regions: Vec::with_capacity(MAX_BANDS),
            noise: vec![Complex32::ZERO; bins],
            image: vec![Complex32::ZERO; channels * bins],
            random: fastrand::Rng::with_seed(0),
        }
    }

    pub(super) fn reset(&mut self) {
        self.held = Held::new();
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
        let is_attack = step.attack.is_some_and(|attack| {
            (attack.since * step.stretch).abs() < STRIKE_S * step.sample_rate_hz
        });
        if is_attack {
            0.0
        } else {
            ((stretch / first).portable_ln() / (last / first).portable_ln()).clamp(0.0, 1.0)
        }
    }

    /// Listens to the residual's `spectra` and their `power`, and works out what to add.
    pub(super) fn follow(
        &mut self,
        spectra: &[Spectrum],
        power: &[f32],
        field: &Field,
        step: &Step,
        framing: &Framing,
    ) {
        let washed = Self::stretch_share(step);
        self.regions.clear();
        if step.warp.holding.is_none() && self.held.is_empty() {
            self.held = Held::new();
            if washed == 0.0 {
                return;
            }
        }
        let (bin_hz, scale) = (framing.bin_hz(), framing.noise_power());
        field.noise_in(power, f32::INFINITY, &mut self.power);
        field.weigh(&mut self.power);
        self.power[..field.regions.dc_bins()].fill(0.0);
        let levels = bands(power.len(), bin_hz).map(|band| {
            (
                mean(&self.power[band.clone()]) / scale + LEAST_POWER,
                step.warp.share(middle(&band) * bin_hz) > 0.0,
            )
        });
        self.held.follow(levels, step);
        // An attack that is yet to come must not be heard.
        let is_early = step.attack.is_some_and(|attack| attack.since < 0.0);
        for ((heard, &power), &before) in self.power.iter_mut().zip(power).zip(&field.before_attack)
        {
            *heard = if is_early { least(power, before) } else { power };
        }
        field.weigh(&mut self.power);
        self.power[..field.regions.dc_bins()].fill(0.0);
        let muting = step.warp.holding.map_or(0.0, |holding| holding.muting);
        for (band, held) in bands(power.len(), bin_hz).zip(&self.held.bands) {
            let (input, fill) = (middle(&band), step.warp.follow * held.fill * scale);
            let stretched = washed * (1.0 - step.warp.share(input * bin_hz) * muting).powi(2);
            if held.is_taken {
                take_image(&mut self.image, spectra, power, by_power(power, band.clone()));
            } else if stretched > 0.0 && fill == 0.0 {
                take_image(&mut self.image, spectra, power, band.clone().map(|bin| (bin, bin)));
            }
            self.power[band.clone()]
                .iter_mut()
                .for_each(|power| *power = fill + stretched * *power);
            if fill > 0.0 || stretched > 0.0 {
                let input_hz = input * bin_hz;
                let (output_hz, slope) = step.map(input_hz);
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
        target: &mut Spectrum,
    ) {
        let image = &self.image[channel * target.bins()..];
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

/// Pairs each bin of a band with one drawn by its power. An even level over those bins then has the
/// band's own balance and correlation between the channels.
fn by_power(power: &[f32], band: Range<usize>) -> impl Iterator<Item = (usize, usize)> {
    let (each, last) = (mean(&power[band.clone()]), band.end - 1);
    let (mut source, mut left) = (band.start, power[band.start] + 0.5 * each);
    band.map(move |bin| {
        left -= each;
        while left < 0.0 && source < last {
            source += 1;
            left += power[source];
        }
        (bin, source)
    })
}

/// Gives each bin the channels' shares at its source, turned so that its phase does not jump.
fn take_image(
    image: &mut [Complex32],
    spectra: &[Spectrum],
    power: &[f32],
    sources: impl Iterator<Item = (usize, usize)>,
) {
    for (bin, source) in sources.filter(|&(_, source)| power[source] > LEAST_POWER) {
        let channels = || (0..).step_by(power.len()).zip(spectra);
        let common: Complex32 =
            channels().map(|(at, spectrum)| image[at + bin] * spectrum.at(source).conj()).sum();
        let turn = if common.norm_sqr() > LEAST_POWER {
            common / common.norm_sqr().sqrt()
        } else {
            Complex32::ONE
        };
        let turn = turn / power[source].sqrt();
        channels().for_each(|(at, spectrum)| image[at + bin] = spectrum.at(source) * turn);
    }
}
