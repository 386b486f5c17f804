//! Harmonics of one note move together, so a track with no clear peak can follow one that has.

use fearless_simd::{f32x16, prelude::*};

use super::fragments::View;
use super::track::State;
use super::tracks::Tracks;
use crate::model::{Mirror, TrackId, Transfer};
use crate::numeric::fast_math::{exp, greatest, ln};
use crate::numeric::lanes::{Block, Row, block_of, pick};
use crate::numeric::ranking::choose;
use crate::numeric::simd::{WIDTH, widest};
use crate::tracking::{Pool, Reading, Slot};

/// A track remembers this many frequencies, this far apart: one cycle of a slow vibrato.
const SAMPLES: usize = 16;
const SAMPLE_S: f32 = 0.02;
/// Fewer samples in common cannot show that two tracks move together.
const LEAST_SAMPLES: f32 = 4.0;
/// A variance of log frequency that single precision alone can make.
const ROUNDING: f32 = 1e-10;

// Fitted by benches/score/fit.py.
/// Siblings differ by no more than this share of their movement, plus this much in log
/// frequency, plus this many bins.
const DRIFT_SHARE: f32 = 0.05;
const JITTER: f32 = 0.002;
const JITTER_BINS: f32 = 0.04;
/// Tracks that start within this time may be siblings even if neither moves.
const SAME_START_S: f32 = 0.05;
/// Nats by which a sibling may surprise the track.
const MOST_GUIDE_COST: f32 = 10.0;

/// Log frequencies, in a ring that all tracks turn together. Unknown ones are not numbers.
type Past<T> = [T; SAMPLES];

/// The pasts of each block of tracks.
pub(super) struct Pasts(Vec<Past<Row<f32>>>);

impl Pasts {
    pub fn new(slots: usize) -> Self {
        Self(Vec::with_capacity(slots / WIDTH))
    }

    pub fn start(&mut self, slot: Slot) {
        let (block, lane) = (slot as usize / WIDTH, slot as usize % WIDTH);
        if block >= self.0.len() {
            self.0.resize(block + 1, Past::default());
        }
        self.0[block].iter_mut().for_each(|row| row.set(lane, f32::NAN));
    }

    pub fn record(&mut self, states: &Pool<State>, view: &View) {
        self.0.truncate(states.slots() / WIDTH);
        let period = ((SAMPLE_S / view.setup.hop_s + 0.5) as u64).max(1);
        if !view.number.is_multiple_of(period) {
            return;
        }
        let sample = (view.number / period) as usize % SAMPLES;
        widest!(_ => for (number, block) in states.blocks() {
            self.0[number][sample] = block_of(#[inline(always)] |lane| {
                let state = block.get(lane);
                pick(state.is_known(), ln(greatest(state.motion.frequency_hz, 1.0)), f32::NAN)
            });
        });
    }

    /// The known samples of one track, each with its place in the ring, and their number.
    #[inline(always)]
    fn known(&self, slot: Slot) -> (Past<(usize, f32)>, usize) {
        let (mut known, mut count) = (Past::default(), 0);
        for (sample, row) in self.0[slot as usize / WIDTH].iter().enumerate() {
            let value = row.get(slot as usize % WIDTH);
            known[count % SAMPLES] = (sample, value);
            count += usize::from(!value.is_nan());
        }
        (known, count)
    }
}

impl Mirror for Pasts {
    fn mirror(&mut self, source: &mut Self, transfer: Transfer) {
        self.0.mirror(&mut source.0, transfer);
    }
}

/// The mean and the variance of the difference of `own` from each of `others`, where both are
/// known. The variance is infinite if that is too seldom.
#[inline(always)]
fn compare<S: Simd>(simd: S, own: &[(usize, f32)], others: &Past<Row<f32>>) -> [f32x16<S>; 2] {
    let zero = f32x16::splat(simd, 0.0);
    let (mut count, mut sum, mut squares) = (zero, zero, zero);
    for &(sample, own) in own {
        let difference =
            f32x16::splat(simd, own) - f32x16::load_array_ref(simd, &others[sample % SAMPLES].0);
        let is_known = difference.simd_eq(difference);
        count = is_known.select(count + 1.0, count);
        sum = is_known.select(sum + difference, sum);
    }
    let mean = sum / count;
    for &(sample, own) in own {
        let difference =
            f32x16::splat(simd, own) - f32x16::load_array_ref(simd, &others[sample % SAMPLES].0);
        let deviation = difference - mean;
        squares = difference.simd_eq(difference).select(squares + deviation * deviation, squares);
    }
    let variance = squares / (count - 1.0);
    [mean, count.simd_ge(LEAST_SAMPLES).select(variance, f32x16::splat(simd, f32::INFINITY))]
}

/// The sibling that a track follows.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Guide {
    track: TrackId,
    slot: Slot,
    pub(super) fragment: TrackId,
    /// The track's frequency over the sibling's, and the variance of its logarithm.
    ratio: f32,
    variance: f32,
}

impl Guide {
    /// What a reading of the `sibling` says of the track.
    #[inline(always)]
    pub(super) fn reading(&self, sibling: Reading) -> Reading {
        let (frequency_hz, square) = (self.ratio * sibling.frequency_hz, self.ratio * self.ratio);
        let drift = self.variance * frequency_hz * frequency_hz;
        Reading {
            frequency_hz,
            chirp_hz_per_s: self.ratio * sibling.chirp_hz_per_s,
            frequency_variance: square * sibling.frequency_variance + drift,
            chirp_variance: square * sibling.chirp_variance + drift / (SAMPLE_S * SAMPLE_S),
            ..sibling
        }
    }
}

/// Corrects each track that has no clear peak by a sibling's, and seeks up to `budget` siblings.
pub(super) fn steer(tracks: &mut Tracks, view: &View, mut budget: usize, lost: &mut Vec<u32>) {
    let is_lost = |state: State| !state.is_clear() & state.is_mature();
    for (_, block) in tracks.states.blocks_mut() {
        block.is_guided = block_of(|lane| block.is_guided.get(lane) & is_lost(block.get(lane)));
    }
    let roster = tracks.roster.tracks.iter().enumerate();
    choose(lost, roster.map(|(at, track)| (at as u32, is_lost(tracks.states.get(track.state)))));
    // The start moves, so that a spent budget starves no track.
    let start = (view.number as usize * 37).checked_rem(tracks.roster.tracks.len()).unwrap_or(0);
    let (last, first) = lost.split_at(lost.partition_point(|&at| (at as usize) < start));
    for &at in first.iter().chain(last) {
        let slot = tracks.roster.tracks[at as usize].state;
        let State { mut motion, is_guided, .. } = tracks.states.get(slot);
        let mut found = Some(tracks.ties[slot as usize].guide).filter(|guide| {
            is_guided
                && tracks.states.holds(guide.slot)
                && tracks.ties[guide.slot as usize].id == guide.track
                && tracks.states.get(guide.slot).is_clear()
        });
        if found.is_none() && budget > 0 {
            budget -= 1;
            found = widest!(simd => seek(simd, slot, tracks, view.setup.hop_s));
        }
        let mut is_guided = false;
        if let Some(guide) = found {
            let reading = guide.reading(view.now.sight(tracks.states.get(guide.slot).seen).reading);
            // A sibling that leaps has gone to another note.
            is_guided = motion.gated_cost(&reading) < MOST_GUIDE_COST;
            if is_guided {
                motion.correct(&reading);
                let fragment = tracks.ties[guide.slot as usize].fragment;
                tracks.ties[slot as usize].guide = Guide { fragment, ..guide };
                let (block, lane) = tracks.states.lane_mut(slot);
                block.motion.set(lane, motion);
            }
        }
        let (block, lane) = tracks.states.lane_mut(slot);
        block.is_guided.set(lane, is_guided);
    }
}

/// The clear track that has moved most like the one in `slot`, if any is a sibling.
#[inline(always)]
fn seek<S: Simd>(simd: S, slot: Slot, tracks: &Tracks, hop_s: f32) -> Option<Guide> {
    const STEADY: Past<Row<f32>> = [Row([0.0; WIDTH]); SAMPLES];
    let (state, (known, count)) = (tracks.states.get(slot), tracks.pasts.known(slot));
    let past = &known[..count];
    if (count as f32) < LEAST_SAMPLES {
        return None;
    }
    let movement = compare(simd, past, &STEADY)[1][0];
    let jitter = JITTER.powi(2) + (JITTER_BINS * state.bin_hz / state.motion.frequency_hz).powi(2);
    let mut best: Option<Guide> = None;
    for (number, block) in tracks.states.blocks() {
        let most_drift = block_of(
            #[inline(always)]
            |lane| {
                let other = block.get(lane);
                let apart_s = (state.born.wrapping_sub(other.born) as i32 as f32).abs() * hop_s;
                let most_drift = DRIFT_SHARE * movement + pick(apart_s < SAME_START_S, jitter, 0.0);
                // Two steady tracks agree whatever their notes, up to rounding.
                pick(other.is_clear() & (most_drift > ROUNDING), most_drift, 0.0)
            },
        );
        let [log_ratio, drift] = compare(simd, past, &tracks.pasts.0[number]);
        let is_best = drift.simd_le(best.map_or(f32::INFINITY, |guide| guide.variance));
        let mut lanes =
            (drift.simd_lt(f32x16::load_array(simd, most_drift.0)) & is_best).to_bitmask();
        while lanes != 0 {
            let lane = lanes.trailing_zeros() as usize % WIDTH;
            lanes &= lanes - 1;
            let slot = (number * WIDTH + lane) as Slot;
            let (track, variance) = (tracks.ties[slot as usize].id, drift[lane]);
            let is_better = |best: Guide| (variance, track) < (best.variance, best.track);
            if tracks.states.holds(slot) && best.is_none_or(is_better) {
                best =
                    Some(Guide { track, slot, fragment: 0, ratio: exp(log_ratio[lane]), variance });
            }
        }
    }
    best
}

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, dispatch};

    use super::*;

    #[test]
    fn pasts_compare_by_the_sample_mean_and_variance_of_what_both_know() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut sample = || if random.u8(..5) < 2 { f32::NAN } else { random.f32() };
        for level in [Level::new(), Level::baseline()].repeat(50) {
            let own: Past<f32> = std::array::from_fn(|_| sample());
            let known: Vec<_> =
                own.into_iter().enumerate().filter(|(_, own)| !own.is_nan()).collect();
            let others = std::array::from_fn(|_| block_of(|_| sample()));
            let [means, variances] =
                dispatch!(level, simd => compare(simd, &known, &others).map(|row| row.to_array()));
            for lane in 0..WIDTH {
                let differences = own.iter().zip(&others).map(|(own, other)| own - other.get(lane));
                let known: Vec<_> = differences.filter(|difference| !difference.is_nan()).collect();
                let count = known.len() as f32;
                if count < LEAST_SAMPLES {
                    assert_eq!(variances[lane], f32::INFINITY);
                    continue;
                }
                let mean = known.iter().sum::<f32>() / count;
                let squares: f32 = known.iter().map(|difference| (difference - mean).powi(2)).sum();
                assert!((means[lane] - mean).abs() < 1e-6);
                assert!((variances[lane] - squares / (count - 1.0)).abs() < 1e-6);
            }
        }
    }
}
