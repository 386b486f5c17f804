//! The trackers through their trait: the contract, then what sets each method apart.

use std::collections::HashSet;

use super::contract::{Subject, crowded_frames, without_allocating};
use super::*;
use crate::model::TrackId;

const HOP_S: f32 = 0.0116;

fn setup() -> TrackingSetup {
    TrackingSetup::new(HOP_S, 8, 0.5)
}

fn run(mut tracker: Box<dyn Tracker>, frames: &[Vec<Peak>]) -> Vec<Vec<TrackPoint>> {
    let track = |peaks: &Vec<Peak>| {
        let mut points = Vec::new();
        tracker.track(peaks, &mut points);
        points
    };
    frames.iter().map(track).collect()
}

/// `count` frames of the peaks that `peaks_at` gives for each frame's number.
fn frames(count: usize, peaks_at: impl Fn(f32) -> Vec<Peak>) -> Vec<Vec<Peak>> {
    let mut frames: Vec<_> = (0..count).map(|frame| peaks_at(frame as f32)).collect();
    frames.iter_mut().for_each(|f| f.sort_by(|a, b| a.frequency_hz.total_cmp(&b.frequency_hz)));
    frames
}

fn glide(start_hz: f32, step_hz: f32, frame: f32) -> Peak {
    Peak { chirp_hz_per_s: step_hz / HOP_S, ..Peak::new(start_hz + step_hz * frame, 0.1) }
}

fn firm_ids(output: &[Vec<TrackPoint>]) -> HashSet<TrackId> {
    output.iter().flatten().filter(|point| !point.tentative).map(|point| point.id).collect()
}

fn id_of_peak(points: &[TrackPoint], index: u16) -> TrackId {
    points.iter().find(|point| point.peak_index == Some(index)).expect("a track has it").id
}

#[test]
fn every_named_tracker_keeps_the_contract() {
    for &kind in TrackerKind::ALL {
        Subject { name: kind.name(), create: &|setup| create(kind, setup), lag_frames: 0 }.check();
    }
}

#[test]
fn every_slope_variant_keeps_the_contract() {
    use Criterion::*;
    for criterion in [FixedInterval(20.0), Frequency, FrequencySlope, Multivariable] {
        for (matching, fetching) in [
            (Matching::Local, Fetching::Multiresolution),
            (Matching::Global, Fetching::Independent),
        ] {
            let options = SlopeOptions { criterion, matching, fetching, ..Default::default() };
            let name = &format!("{options:?}");
            Subject { name, create: &|setup| options.tracker(setup), lag_frames: 0 }.check();
        }
    }
}

/// A tracker behind a `Confirmer`, as the engine runs it with refinement off.
struct Settled(Box<dyn Tracker>, Confirmer, Vec<TrackPoint>);

impl Settled {
    const DELAY: usize = 24;

    fn boxed(kind: TrackerKind, setup: &TrackingSetup) -> Box<dyn Tracker> {
        let confirmer = Confirmer::new(Self::DELAY + 3, setup.max_partials);
        let causal = Vec::with_capacity(2 * setup.max_partials);
        let mut settled = Box::new(Self(create(kind, setup), confirmer, causal));
        settled.reset(setup);
        settled
    }
}

impl Tracker for Settled {
    fn reset(&mut self, setup: &TrackingSetup) {
        self.0.reset(setup);
        self.1.reset(Self::DELAY, setup);
    }

    fn track(&mut self, peaks: &[Peak], points: &mut Vec<TrackPoint>) {
        self.2.clear();
        self.0.track(peaks, &mut self.2);
        self.1.push(&self.2, points);
    }
}

#[test]
fn confirming_keeps_the_contract() {
    for kind in [TrackerKind::Mq, TrackerKind::Kalman] {
        let create = &|setup: &TrackingSetup| Settled::boxed(kind, setup);
        Subject { name: kind.name(), create, lag_frames: Settled::DELAY }.check();
    }
}

#[test]
fn confirming_keeps_births_and_gaps_and_drops_blips_and_tails() {
    let input = frames(100, |frame| match frame as usize {
        10..30 | 40..50 => vec![Peak::new(440.0, 0.1)],
        32..35 => vec![Peak::new(900.0, 0.1)],
        _ => vec![],
    });
    let output = run(Settled::boxed(TrackerKind::Mq, &setup()), &input);
    for (frame, points) in output[Settled::DELAY..].iter().enumerate() {
        let found: Vec<_> = points.iter().map(|p| (p.id, p.peak.frequency_hz)).collect();
        assert_eq!(found, if (10..50).contains(&frame) { &[(0, 440.0)][..] } else { &[] });
    }
}

#[test]
fn selecting_and_retuning_allocate_nothing_and_keep_the_caps() {
    let mut trackers = Trackers::new(40);
    for &kind in TrackerKind::ALL {
        let subject = Subject { name: kind.name(), create: &|s| create(kind, s), lag_frames: 0 };
        let (first, input) = (TrackingSetup::new(0.005, 20, 0.5), crowded_frames(1, 20, 70));
        without_allocating(kind.name(), || trackers.select(kind, &first));
        assert!(subject.run(&mut trackers, &first, &input) == run(create(kind, &first), &input));
        for (cap, selectivity) in [(40, 0.0), (3, 0.0), (30, 1.0), (1, 0.2)] {
            let setup = TrackingSetup::new(0.005, cap, selectivity);
            without_allocating(kind.name(), || trackers.retune(&setup));
            subject.run(&mut trackers, &setup, &crowded_frames(2, cap, 50));
        }
    }
}

#[test]
fn retuning_keeps_the_tracks() {
    for &kind in TrackerKind::ALL {
        let (mut tracker, mut points) = (create(kind, &setup()), Vec::new());
        tracker.track(&[Peak::new(3_000.0, 0.1)], &mut points);
        for frame in 0..60 {
            if frame == 40 {
                tracker.retune(&TrackingSetup::new(HOP_S, 1, 1.0));
            }
            points.clear();
            tracker.track(&[Peak::new(440.0, 0.1)], &mut points);
            assert!(frame < 30 || points.iter().any(|p| p.id == 1 && !p.tentative), "{kind}");
        }
    }
}

#[test]
fn every_peak_sounds_at_once_when_births_are_free() {
    let input = crowded_frames(3, 30, 200);
    for &kind in TrackerKind::ALL {
        let output = run(create(kind, &TrackingSetup::new(0.005, 30, 0.0)), &input);
        for (peaks, points) in input.iter().zip(output) {
            let sounding = points.iter().filter(|p| !p.tentative && p.peak_index.is_some());
            assert_eq!(sounding.count(), peaks.len(), "{kind}");
        }
    }
}

#[test]
fn peaks_that_are_not_numbers_are_ignored() {
    let input = frames(40, |_| {
        let broken = [(f32::NAN, 0.1), (450.0, f32::INFINITY), (-5.0, 0.1), (445.0, 0.0)];
        [(440.0, 0.1)].iter().chain(&broken).map(|&(hz, level)| Peak::new(hz, level)).collect()
    });
    for &kind in TrackerKind::ALL {
        let output = run(create(kind, &setup()), &input);
        assert!(output.iter().all(|points| points.len() == 1 && points[0].id == 0), "{kind}");
    }
}

#[test]
fn mq_gives_a_disputed_peak_to_the_nearer_track_and_the_loser_its_next() {
    let input = [[1_000.0, 1_020.0], [985.0, 1_012.0]];
    let input = input.map(|frame| frame.map(|hz| Peak::new(hz, 0.1)).to_vec());
    let output = run(create(TrackerKind::Mq, &setup()), &input);
    assert_eq!([id_of_peak(&output[1], 0), id_of_peak(&output[1], 1)], [0, 1]);
}

#[test]
fn a_track_survives_twenty_missing_frames_and_not_twenty_one() {
    for (gap, tracks) in [(20.0, 1), (21.0, 2)] {
        let present = |frame| !(20.0..20.0 + gap).contains(&frame);
        let input = frames(70, |f| Vec::from_iter(present(f).then(|| Peak::new(440.0, 0.1))));
        assert_eq!(firm_ids(&run(create(TrackerKind::Mq, &setup()), &input)).len(), tracks);
    }
}

#[test]
fn all_but_mq_follow_two_glides_through_a_crossing_that_hides_both() {
    let input = frames(120, |frame| match frame as usize {
        77..84 => vec![],
        _ => vec![glide(1_000.0, 4.0, frame), glide(1_640.0, -4.0, frame)],
    });
    for &kind in TrackerKind::ALL {
        let output = run(create(kind, &setup()), &input);
        let crossed = id_of_peak(&output[119], 1) == id_of_peak(&output[0], 0);
        assert_eq!(crossed, kind != TrackerKind::Mq, "{kind}");
    }
}

#[test]
fn rls_predicts_a_vibrato_through_a_gap_after_an_hour_of_steady_tone() {
    let hour = (3_600.0 / HOP_S) as usize;
    for kind in [TrackerKind::Rls, TrackerKind::RlsCoupled, TrackerKind::Burg] {
        let (mut tracker, mut points) = (create(kind, &setup()), Vec::new());
        // A first peak off the tone, so that the filters' input is steady but not zero.
        tracker.track(&[Peak::new(997.0, 0.05)], &mut points);
        for frame in 0..hour + 608 {
            let turn = 0.4 * frame.saturating_sub(hour) as f32;
            let peak = Peak::new(1_000.0 + 20.0 * turn.sin(), 0.1);
            let is_hidden = (hour - 8..hour).contains(&frame) || frame >= hour + 600;
            points.clear();
            tracker.track(&[peak][..usize::from(!is_hidden)], &mut points);
            let [point] = points[..] else { panic!("{kind}: {points:?}") };
            let error_hz = (point.peak.frequency_hz - peak.frequency_hz).abs();
            let tolerance_hz = if kind == TrackerKind::Burg { 4.0 } else { 0.1 };
            assert!(point.id == 0 && error_hz < tolerance_hz, "{kind}, {frame}: {error_hz} Hz");
        }
    }
}

#[test]
fn a_prediction_is_the_last_peak_until_training_ends() {
    for predictor in [Predictor::Rls, Predictor::RlsCoupled, Predictor::Burg] {
        for (training_frames, predicts) in [(30, true), (31, false)] {
            let options = PredictionOptions { predictor, training_frames, ..Default::default() };
            let input = frames(31, |f| Vec::from_iter((f < 30.0).then(|| glide(1_000.0, 4.0, f))));
            let output = run(options.tracker(&setup()), &input);
            let step_hz = output[30][0].peak.frequency_hz - input[29][0].frequency_hz;
            assert!(
                if predicts { step_hz > 2.0 } else { step_hz == 0.0 },
                "{options:?}: {step_hz}"
            );
        }
    }
}

#[test]
fn only_the_coupled_rls_predicts_a_level_that_follows_the_frequency() {
    // The frequency is random, and each level in dB is the previous frame's offset in Hz.
    let mut rng = fastrand::Rng::with_seed(1);
    let mut offsets = vec![0.0; 2];
    offsets.extend((0..200).map(|_| 10.0 * rng.f32() - 5.0).chain([5.0]));
    let peak = |pair: &[f32]| Peak::new(1_000.0 + pair[1], 0.1 * 10f32.powf(pair[0] / 20.0));
    let input: Vec<_> = offsets.windows(2).map(|pair| vec![peak(pair)]).chain([vec![]]).collect();
    for kind in [TrackerKind::RlsCoupled, TrackerKind::Rls] {
        let predicted = run(create(kind, &setup()), &input)[input.len() - 1][0].peak;
        let error_db = 20.0 * (predicted.amplitude / 0.1).log10() - 5.0;
        assert_eq!(error_db.abs() < 0.5, kind == TrackerKind::RlsCoupled, "{kind}: {error_db} dB");
    }
}

#[test]
fn the_amplitude_decides_between_peaks_that_are_about_as_near() {
    let input = frames(31, |frame| match frame as usize {
        30 => vec![Peak::new(999.0, 0.001), Peak::new(1_002.0, 0.1)],
        _ => vec![Peak::new(1_000.0, 0.1)],
    });
    for (kind, peak) in [(TrackerKind::Mq, 0), (TrackerKind::Rls, 1), (TrackerKind::Slope, 1)] {
        assert_eq!(id_of_peak(&run(create(kind, &setup()), &input)[30], peak), 0, "{kind}");
    }
}

#[test]
fn only_multiresolution_fetching_follows_a_glide_into_a_subband_with_another_hop() {
    let input = frames(100, |frame| {
        let peak = glide(900.0, 2.0, frame);
        let period = if peak.frequency_hz < 1_000.0 { 2.0 } else { 1.0 };
        let peak = Peak { window_s: 2.0 * period * HOP_S, ..peak };
        Vec::from_iter((frame % period == 0.0).then_some(peak))
    });
    let lifecycle = Lifecycle { emerging_s: 0.0, vanishing_s: 0.0 };
    for (fetching, tracks) in [(Fetching::Multiresolution, 1), (Fetching::Independent, 2)] {
        let hop_per_window = Some(0.5);
        let options = SlopeOptions { fetching, hop_per_window, lifecycle, ..Default::default() };
        assert_eq!(firm_ids(&run(options.tracker(&setup()), &input)).len(), tracks);
    }
}

#[test]
fn kalman_keeps_both_glides_on_course_while_they_share_one_peak() {
    let input = frames(160, |frame| {
        let (up, down) = (glide(1_000.0, 2.0, frame), glide(1_320.0, -2.0, frame));
        let is_merged = (up.frequency_hz - down.frequency_hz).abs() * up.window_s < 1.8;
        let merged = Peak { misfit: 0.05, ..Peak::new(1_160.0, 0.15) };
        if is_merged { vec![merged] } else { vec![up, down] }
    });
    let output = run(create(TrackerKind::Kalman, &setup()), &input);
    for (frame, points) in output.iter().enumerate().skip(20) {
        let truth = [glide(1_000.0, 2.0, frame as f32), glide(1_320.0, -2.0, frame as f32)];
        let bins = (truth[0].frequency_hz - truth[1].frequency_hz).abs() * truth[0].window_s;
        let sounding = points.iter().filter(|point| !point.tentative).count();
        assert!(sounding == 2 || bins < 1.8 && sounding == 1, "frame {frame}");
        assert!(points.iter().map(|point| point.id).eq([0, 1]), "frame {frame}");
        for (point, truth) in points.iter().zip(truth) {
            assert!((point.peak.frequency_hz - truth.frequency_hz).abs() < 8.0, "frame {frame}");
        }
    }
}

#[test]
fn kalman_finds_a_faint_tone_among_false_peaks_that_are_each_as_clear() {
    let mut rng = fastrand::Rng::with_seed(1);
    let faint = |hz| Peak { noise_amplitude: 0.03, evidence: 1.5, ..Peak::new(hz, 0.1) };
    let mut frame = |_| {
        let mut peaks = vec![faint(997.0 + 6.0 * rng.f32())];
        peaks.extend((0..7).map(|band| faint(2_000.0 * (1.0 + band as f32 + rng.f32()))));
        peaks
    };
    let input: Vec<_> = (0..1_000).map(&mut frame).collect();
    let output = run(create(TrackerKind::Kalman, &setup()), &input);
    assert_eq!(firm_ids(&output), HashSet::from([0]));
    assert!(output[30..].iter().all(|points| !points[0].tentative));
}
