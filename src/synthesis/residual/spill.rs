//! Returns to an untracked tone what a neighbouring partial has taken from it.
//!
//! A partial whose level or phase moves quickly has sidebands. They may be an untracked harmonic that
//! the fit drew in, which would then move by its neighbour's distance. So they are taken out where
//! they land, and put in where their own region goes.

use super::field::Field;
use super::region::{Region, Regions};
use super::step::Step;
use crate::numeric::Spectrum;
use crate::numeric::fast_math::phasor;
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
    tones: Vec<u32>,
}

impl Spill {
    pub(super) fn new(bins: usize) -> Self {
        Self { pairs: Vec::with_capacity(bins / 2 + 1), tones: vec![0; Regions::most(bins)] }
    }

    /// `residual` holds each channel's spectrum.
    pub(super) fn find(&mut self, field: &Field, residual: &[Spectrum], bin_hz: f32, step: &Step) {
        self.pairs.clear();
        if !step.warp.keeps_step() || step.attack.is_some() {
            return;
        }
        let (power, regions, mut count) = (&field.powers[0][..], &field.regions, 0);
        let reach_hz = REACH / step.frame_s;
        let Some(highest) = step.guides.iter().rfind(|guide| guide.is_live) else { return };
        // A peak's frequency may lie some way from its bin.
        let top = ((highest.input_hz + 2.0 * reach_hz) / bin_hz) as u32;
        let peaks = &regions.peaks[..regions.peaks.partition_point(|&peak| peak <= top)];
        let humps = regions.edges.array_windows().zip(peaks).zip(&regions.have_partial);
        for (index, ((&[start, end], &peak), has_partial)) in (0..).zip(humps) {
            let rims = power[start as usize] + power.get(end as usize).unwrap_or(&0.0);
            self.tones[count] = index;
            count += usize::from(!has_partial & (power[peak as usize] > CLEARANCE * rims));
        }
        let is_taken = |&index: &usize| {
            let bin = regions.peak(index);
            let taken = |(input, residual): (&Spectrum, &Spectrum)| {
                ((input.at(bin) - residual.at(bin)) * input.at(bin).conj()).re
            };
            field.spectra[0].iter().zip(residual).map(taken).sum::<f32>() > LEAST_SHARE * power[bin]
        };
        for index in self.tones[..count].iter().map(|&index| index as usize).filter(is_taken) {
            let region = regions.get(index);
            let input_hz = region.input * bin_hz;
            let Some(guide) = loudest_neighbour(step.guides, input_hz) else { return };
            let is_near = guide.is_live && (guide.input_hz - input_hz).abs() < reach_hz;
            if is_near && self.pairs.len() < self.pairs.capacity() {
                let cycles = step.cycles_of(guide);
                let (input, output) = (guide.input_hz / bin_hz, guide.output_hz / bin_hz);
                let own = Region { gain: guide.gain, ..region.clone() };
                self.pairs
                    .push([own, Region { input, output, cycles, gain: -guide.gain, ..region }]);
            }
        }
    }

    /// `sines` is scratch for the spectrum of the input minus the residual.
    pub(super) fn add(
        &self,
        [input, residual]: [&Spectrum; 2],
        sines: &mut Spectrum,
        cycles_per_bin: f32,
        target: &mut Spectrum,
    ) {
        for pair in &self.pairs {
            pair[0].bins.clone().for_each(|bin| sines.set(bin, input.at(bin) - residual.at(bin)));
            for region in pair {
                region.add(
                    phasor(region.cycles + region.input * cycles_per_bin) * region.gain,
                    sines,
                    target,
                );
            }
        }
    }
}
