//! The power in a few bands, for finding attacks.

use fearless_simd::{f32x8, prelude::*};

use crate::model::{MAX_CHANNELS, Signal};
use crate::numeric::Portable;
use crate::numeric::simd::{Lanes, WIDTH, widest};

const CENTRES_HZ: [f64; NARROW] = [125.0, 250.0, 500.0, 1000.0, 1800.0, 3000.0, 5200.0, 9000.0];
/// Each centre has a narrow band, two filters deep. Every second one has a broad band, one deep.
pub(super) const NARROW: usize = 8;
pub(super) const BROAD: usize = NARROW / 2;
pub(super) const QUIETEST_POWER: f32 = 1e-10;
const DAMPING: f64 = 1.0;

/// One filter's band-pass and low-pass states, one centre a lane.
type State = [[f32; NARROW]; 2];

/// Topology-preserving state-variable filters. Each state follows from the last ones in one step, so
/// that a sample waits little for the one before.
#[derive(Clone)]
pub(super) struct BandFilters {
    /// For each state, the weights of the band-pass state and of the input less the low-pass one.
    weights: [State; 2],
    states: [[State; 2]; MAX_CHANNELS],
}

impl BandFilters {
    pub(super) fn new(sample_rate_hz: f64) -> Self {
        let lanes = |weight: fn(f64, f64) -> f64| {
            CENTRES_HZ.map(|centre_hz| {
                let tangent =
                    (std::f64::consts::PI * (centre_hz / sample_rate_hz).min(0.4)).portable_tan();
                weight(tangent, 2.0 / (1.0 + tangent * (tangent + DAMPING))) as f32
            })
        };
        let cross = lanes(|tangent, gain| gain * tangent);
        let weights = [
            [lanes(|_, gain| gain - 1.0), cross],
            [cross, lanes(|tangent, gain| gain * tangent * tangent)],
        ];
        Self { weights, states: Default::default() }
    }

    pub(super) fn reset(&mut self) {
        self.states = Default::default();
    }

    /// The powers of the broad bands and then the narrow ones, over as many samples as `spare` holds.
    /// Also the position after the last of those that is not zero, if there is one.
    pub(super) fn measure(
        &mut self,
        signal: &Signal,
        position: i64,
        spare: &mut [f32],
    ) -> (Lanes, Option<i64>) {
        let (mut sums, mut sound_end) = ([[0.0; NARROW]; 2], None);
        for (channel, states) in self.states[..signal.channels()].iter_mut().enumerate() {
            let samples = signal.view(channel, position, spare);
            let Some(last) = samples.iter().rposition(|&sample| sample != 0.0) else {
                *states = Default::default();
                continue;
            };
            sound_end = sound_end.max(Some(position + last as i64 + 1));
            widest!(simd => filter(simd, &self.weights, states, samples, &mut sums));
            sums[0][1] += QUIETEST_POWER;
        }
        let (mut powers, per_sample) = ([0.0; WIDTH], 1.0 / spare.len() as f32);
        let bands = sums[0].iter().skip(1).step_by(2).chain(&sums[1]);
        powers.iter_mut().zip(bands).for_each(|(power, sum)| *power = sum * per_sample);
        (powers, sound_end)
    }
}

#[inline(always)]
fn vectors<S: Simd>(simd: S, [first, second]: &State) -> [f32x8<S>; 2] {
    [f32x8::load_array_ref(simd, first), f32x8::load_array_ref(simd, second)]
}

/// Adds the squares of the samples, once filtered and twice, to `sums`.
#[inline(always)]
fn filter<S: Simd>(
    simd: S,
    weights: &[State; 2],
    states: &mut [State; 2],
    samples: &[f32],
    sums: &mut State,
) {
    let (to_band, to_low) = (vectors(simd, &weights[0]), vectors(simd, &weights[1]));
    let (mut filters, mut totals) =
        ([vectors(simd, &states[0]), vectors(simd, &states[1])], vectors(simd, sums));
    for &sample in samples {
        let mut passed = f32x8::splat(simd, sample);
        for ([band, low], total) in filters.iter_mut().zip(&mut totals) {
            let (before, high) = (*band, passed - *low);
            (*band, *low) = (
                to_band[0] * before + to_band[1] * high,
                *low + to_low[0] * before + to_low[1] * high,
            );
            passed = (before + *band) * 0.5;
            *total += passed * passed;
        }
    }
    for (state, [band, low]) in states.iter_mut().zip(filters) {
        *state = [band.to_array(), low.to_array()];
    }
    *sums = [totals[0].to_array(), totals[1].to_array()];
}
