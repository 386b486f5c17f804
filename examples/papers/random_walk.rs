//! Marks and Gonzalez's track simulator: random walks among false peaks, with no audio.

use partialis::model::{Peak, TrackId, TrackingSetup};
use partialis::tracking::SlopeOptions;

/// The paper gives no sizes. These make a run short enough that some come out faultless.
const FRAMES: usize = 32;
const HOP_S: f32 = 0.005;
const LOWEST_HZ: f32 = 125.0;
const OCTAVES: f32 = 6.0;
/// Each subband's hop as a share of its window.
pub const HOP_PER_WINDOW: f32 = 0.25;

/// What takes the random steps. The paper does not say, and the criteria's order depends on it.
#[derive(Clone, Copy)]
pub enum Walk {
    /// The slopes of frequency and amplitude: smooth tracks.
    Slopes,
    /// Their values: jagged tracks.
    Values,
}

/// One kind of simulated sound.
#[derive(Clone, Copy)]
pub struct Simulation {
    pub walk: Walk,
    pub tracks: usize,
    /// False peaks in a frame, per track.
    pub false_share: usize,
    /// Of equal width in octaves. Each has twice the window of the one above.
    pub subbands: usize,
    /// Whether a subband's hop follows its window, as in the paper, or all have the shortest.
    pub own_hops: bool,
}

/// A peak, and the true track that it belongs to.
type Labelled = (Peak, Option<usize>);

impl Simulation {
    /// The share of runs in which every true track comes out whole, with no peak that is not its own.
    pub fn accuracy(&self, options: SlopeOptions, runs: u64) -> f64 {
        let setup = TrackingSetup::new(HOP_S, self.tracks * (1 + self.false_share), 0.0);
        let mut tracker = options.tracker(&setup);
        let mut points = Vec::new();
        let is_correct = |&seed: &u64| {
            tracker.reset(&setup);
            let mut ids: Vec<Option<TrackId>> = vec![None; self.tracks];
            self.frames(seed).iter().all(|frame| {
                let peaks: Vec<Peak> = frame.iter().map(|labelled| labelled.0).collect();
                points.clear();
                tracker.track(&peaks, &mut points);
                points.iter().all(|point| {
                    let Some(index) = point.peak_index else { return true };
                    let owner = ids.iter().position(|&id| id == Some(point.id));
                    match frame[usize::from(index)].1 {
                        Some(truth) if owner.is_none() => ids[truth].replace(point.id).is_none(),
                        truth => truth == owner,
                    }
                })
            })
        };
        (0..runs).filter(is_correct).count() as f64 / runs as f64
    }

    fn frames(&self, seed: u64) -> Vec<Vec<Labelled>> {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut frames = vec![Vec::new(); FRAMES];
        let mut signed = || 2.0 * rng.f32() - 1.0;
        // Frequency in octaves above the lowest, and amplitude in dB.
        let (first_slope, step) = match self.walk {
            Walk::Slopes => ([0.004, 0.2], [0.0005, 0.05]),
            Walk::Values => ([0.0; 2], [0.004, 0.2]),
        };
        for track in 0..self.tracks {
            let mut place = [0.5 * OCTAVES * (1.0 + signed()), 20.0 * signed()];
            let mut slope = first_slope.map(|most| most * signed());
            for (index, frame) in frames.iter_mut().enumerate() {
                frame.extend(self.measure(place, index).map(|peak| (peak, Some(track))));
                for axis in 0..2 {
                    let kept = if matches!(self.walk, Walk::Slopes) { slope[axis] } else { 0.0 };
                    slope[axis] = kept + step[axis] * signed();
                    place[axis] += slope[axis];
                }
            }
        }
        for (index, frame) in frames.iter_mut().enumerate() {
            // False peaks start once each track has a slope, which no criterion can know sooner.
            let count = if index < 2 { 0 } else { self.tracks * self.false_share };
            for _ in 0..count {
                let place = [0.5 * OCTAVES * (1.0 + signed()), 20.0 * signed()];
                frame.extend(self.measure(place, index).map(|peak| (peak, None)));
            }
            frame.sort_by(|a, b| a.0.frequency_hz.total_cmp(&b.0.frequency_hz));
        }
        frames
    }

    /// The peak at `place`, if its subband has a window at this frame.
    fn measure(&self, [octaves, level_db]: [f32; 2], frame: usize) -> Option<Peak> {
        let from_top = ((1.0 - octaves / OCTAVES) * self.subbands as f32) as usize;
        let period = 1 << from_top.min(self.subbands - 1);
        let mut peak = Peak::new(LOWEST_HZ * octaves.exp2(), 10f32.powf(level_db / 20.0));
        peak.window_s = period as f32 * HOP_S / HOP_PER_WINDOW;
        (!self.own_hops || frame.is_multiple_of(period)).then_some(peak)
    }
}
