//! Returns to an untracked tone what a neighbouring partial has taken from it.
//!
//! A partial whose level or phase moves quickly has sidebands. They may be an untracked harmonic that
//! the fit drew in, which would then move by its neighbour's distance. So they are taken out where
//! they land, and put in where their own region goes.

use realfft::num_complex::Complex32;

use super::field::Field;
use super::region::Region;
use super::step::Step;
use crate::transform::loudest_neighbour;

/// Frames can carry no sideband from further away than this many times their rate.
const REACH: f32 = 1.0;

/// A region is a tone of its own if its peak has this much more power than its two valleys.
const CLEARANCE: f32 = 8.0;
/// The share of its amplitude that the partials must have taken.
const LEAST_SHARE: f32 = 0.1;

pub(super) struct Spill {
    /// Regions without a partial: as they move, and as the partial next to them moves, negated.
    pairs: Vec<[Region; 2]>,
}

impl Spill {
    pub(super) fn new(bins: usize) -> Self {
        Self { pairs: Vec::with_capacity(bins / 2 + 1) }
    }

    /// `residual` holds the residual's spectra, channel after channel.
    pub(super) fn find(&mut self, field: &Field, residual: &[Complex32], bin_hz: f32, step: &Step) {
        self.pairs.clear();
        if !step.warp.keeps_step() || step.attack.is_some() {
            return;
        }
        let (input, power) = (&field.spectra[0], &field.powers[0]);
        let is_taken = |region: &&Region| {
            let rims = region.rims(power);
            let channels = (region.peak..input.len()).step_by(power.len());
            let taken = || {
                channels
                    .map(|bin| ((input[bin] - residual[bin]) * input[bin].conj()).re)
                    .sum::<f32>()
            };
            let peak = power[region.peak];
            !region.has_partial && peak > CLEARANCE * rims && taken() > LEAST_SHARE * peak
        };
        let reach_hz = REACH / step.frame_s;
        for region in field.regions.iter().filter(is_taken) {
            let input_hz = region.input * bin_hz;
            let Some(guide) = loudest_neighbour(step.guides, input_hz) else { return };
            let is_near = guide.is_live && (guide.input_hz - input_hz).abs() < reach_hz;
            if is_near && self.pairs.len() < self.pairs.capacity() {
                let cycles = step.cycles_of(guide);
                let (input, output) = (guide.input_hz / bin_hz, guide.output_hz / bin_hz);
                let own = Region { gain: guide.gain, ..region.clone() };
                self.pairs.push([
                    own,
                    Region { input, output, cycles, gain: -guide.gain, ..region.clone() },
                ]);
            }
        }
    }

    /// `sines` is scratch for the spectrum of the input minus the residual.
    pub(super) fn add(
        &self,
        [input, residual]: [&[Complex32]; 2],
        sines: &mut [Complex32],
        cycles_per_bin: f32,
        target: &mut [Complex32],
    ) {
        for pair in &self.pairs {
            pair[0].bins.clone().for_each(|bin| sines[bin] = input[bin] - residual[bin]);
            pair.iter().for_each(|region| region.add(sines, region.input * cycles_per_bin, target));
        }
    }
}
