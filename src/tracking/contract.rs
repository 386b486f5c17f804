//! What every tracker promises, as checks. A refiner takes them in the guise of a tracker that lags.

use std::collections::HashSet;

use super::Tracker;
use crate::model::{Peak, TrackPoint, TrackingSetup};

const HOP_S: f32 = 0.005;

/// A tracker under test.
pub(crate) struct Subject<'a> {
    pub name: &'a str,
    /// Makes an instance with room for the setup, and ready for its first frame.
    pub create: &'a dyn Fn(&TrackingSetup) -> Box<dyn Tracker>,
    /// Frames by which its points trail its peaks.
    pub lag_frames: usize,
}

impl Subject<'_> {
    /// Panics unless every promise holds.
    pub fn check(&self) {
        for (cap, selectivity) in [(1, 0.5), (6, 0.0), (6, 0.5), (40, 0.0), (40, 0.2), (40, 1.0)] {
            let setup = TrackingSetup::new(HOP_S, cap, selectivity);
            let frames = crowded_frames(cap as u64, cap, 237 + self.lag_frames);
            let mut tracker = (self.create)(&setup);
            let fresh = self.run(&mut *tracker, &setup, &frames);
            assert!(fresh.iter().flatten().any(|point| !point.tentative), "{}: mute", self.name);

            without_allocating(self.name, || tracker.reset(&setup));
            let again = self.run(&mut *tracker, &setup, &frames);
            assert!(again == fresh, "{}: a reset differs from a fresh instance", self.name);
        }
        self.check_extreme_peaks();
        self.check_steady_tones();
    }

    /// The points of each frame, checked.
    pub fn run(
        &self,
        tracker: &mut dyn Tracker,
        setup: &TrackingSetup,
        frames: &[Vec<Peak>],
    ) -> Vec<Vec<TrackPoint>> {
        let mut output = Vec::new();
        for (index, peaks) in frames.iter().enumerate() {
            let mut points = Vec::with_capacity(2 * setup.max_partials);
            without_allocating(self.name, || tracker.track(peaks, &mut points));
            let source = index.checked_sub(self.lag_frames).map_or(&[][..], |at| &frames[at]);
            self.check_frame(setup, source, &points);
            output.push(points);
        }
        output
    }

    fn check_frame(&self, setup: &TrackingSetup, peaks: &[Peak], points: &[TrackPoint]) {
        let name = self.name;
        let tentative = points.iter().filter(|point| point.tentative).count();
        assert!(tentative.max(points.len() - tentative) <= setup.max_partials, "{name}: over cap");
        let (mut ids, mut used) = (HashSet::new(), HashSet::new());
        for point in points {
            assert!(ids.insert(point.id), "{name}: id {} twice in a frame", point.id);
            if let Some(index) = point.peak_index {
                assert!(usize::from(index) < peaks.len(), "{name}: there is no peak {index}");
                assert!(used.insert(index), "{name}: peak {index} is used twice");
            }
            let Peak { frequency_hz, chirp_hz_per_s, amplitude, .. } = point.peak;
            let is_finite = [frequency_hz, chirp_hz_per_s, amplitude].iter().all(|x| x.is_finite());
            assert!(is_finite && frequency_hz > 0.0 && amplitude >= 0.0, "{name}: {point:?}");
        }
    }

    /// The far ends of what an analyser can measure, each held long enough to become a track.
    fn check_extreme_peaks(&self) {
        let setup = TrackingSetup::new(HOP_S, 4, 0.1);
        let mut rng = fastrand::Rng::with_seed(5);
        let mut frames = Vec::new();
        for _ in 0..60 {
            let mut pick = |values: [f32; 3]| values[rng.usize(..3)];
            let peak = Peak {
                chirp_hz_per_s: pick([-1e6, 0.0, 1e6]),
                noise_amplitude: pick([0.0, 1e-3, 1e6]),
                window_s: pick([0.004, 0.046, 0.5]),
                misfit: pick([0.0, 0.1, 1.0]),
                evidence: pick([-5.0, 1.0, 50.0]),
                ..Peak::new(pick([0.5, 1e3, 190e3]), pick([1e-12, 1.0, 1e6]))
            };
            frames.extend(vec![vec![peak; rng.usize(1..=4)]; 20]);
            frames.extend(vec![Vec::new(); rng.usize(..12)]);
        }
        self.run(&mut *(self.create)(&setup), &setup, &frames);
    }

    fn check_steady_tones(&self) {
        let setup = TrackingSetup::new(HOP_S, 8, 0.5);
        let tones: Vec<_> = [220.0, 440.0, 5_000.0].map(|hz| Peak::new(hz, 0.1)).into();
        let frames = vec![tones; 200 + self.lag_frames];
        let output = self.run(&mut *(self.create)(&setup), &setup, &frames);
        let firm = output[self.lag_frames + 40..].iter().flatten().filter(|point| !point.tentative);
        let links: Vec<_> = firm.map(|point| (point.id, point.peak_index)).collect();
        assert_eq!(links.len(), 3 * 160, "{}: a steady tone has gaps", self.name);
        assert_eq!(HashSet::<_>::from_iter(links).len(), 3, "{}: a steady tone breaks", self.name);
    }
}

/// Runs `work`, and panics if it allocates or frees.
pub(crate) fn without_allocating(name: &str, work: impl FnOnce()) {
    assert_no_alloc::reset_violation_count();
    assert_no_alloc::assert_no_alloc(work);
    assert_eq!(assert_no_alloc::violation_count(), 0, "{name} allocates");
}

/// Frames that are mostly full: partials that glide, cross, drop out and jump, among false peaks.
pub(crate) fn crowded_frames(seed: u64, cap: usize, count: usize) -> Vec<Vec<Peak>> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let random_peak = |rng: &mut fastrand::Rng| Peak {
        chirp_hz_per_s: 1_000.0 * (rng.f32() - 0.5),
        ..Peak::new(500.0 + 3_000.0 * rng.f32(), 0.01 + rng.f32())
    };
    let mut partials: Vec<_> = (0..cap).map(|_| random_peak(&mut rng)).collect();
    let frame = |index: usize| {
        let mut peaks = Vec::new();
        for partial in &mut partials {
            // All jump at once now and then, so that vanishing tracks crowd the new ones.
            if index % 40 == 39 || rng.f32() < 0.005 {
                *partial = random_peak(&mut rng);
            }
            partial.frequency_hz += HOP_S * partial.chirp_hz_per_s;
            match rng.u32(..40) {
                0 => {}
                1 | 2 => peaks.push(Peak { evidence: rng.f32() - 0.5, ..random_peak(&mut rng) }),
                _ => peaks.push(*partial),
            }
        }
        peaks.sort_by(|a, b| a.frequency_hz.total_cmp(&b.frequency_hz));
        peaks
    };
    (0..count).map(frame).collect()
}
