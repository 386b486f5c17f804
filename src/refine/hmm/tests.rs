use fastrand::Rng;

use super::score::{NO_PEAK, UNLINKED};
use super::viterbi::{Column, State, Viterbi};
use super::*;

const HOP_S: f32 = 0.01;

fn setup() -> TrackingSetup {
    TrackingSetup::new(HOP_S, 100, 0.5)
}

fn chirp(frequency_hz: f32, chirp_hz_per_s: f32) -> Peak {
    Peak { chirp_hz_per_s, ..Peak::new(frequency_hz, 0.5) }
}

fn sorted(mut peaks: Vec<Peak>) -> Vec<Peak> {
    peaks.sort_by(|a, b| a.frequency_hz.total_cmp(&b.frequency_hz));
    peaks
}

/// Weak peaks, so close together that many links pass the gate.
fn clutter(rng: &mut Rng, count: usize, width_hz: f32) -> Vec<Peak> {
    let peak = |_| Peak {
        amplitude: 0.3 + 0.2 * rng.f32(),
        noise_amplitude: 0.2,
        evidence: 3.0 * rng.f32() - 1.0,
        ..chirp(1000.0 + width_hz * rng.f32(), 800.0 * (rng.f32() - 0.5))
    };
    sorted((0..count).map(peak).collect())
}

fn lattice(scorer: &Scorer, frames: &[Vec<Peak>]) -> Vec<Vec<Node>> {
    let mut nodes = vec![Vec::new(), Vec::new()];
    for peaks in frames {
        let [.., earlier, previous] = &nodes[..] else { unreachable!() };
        let frame = (0..peaks.len()).map(|at| scorer.node(peaks, at, previous, earlier)).collect();
        nodes.push(frame);
    }
    nodes.split_off(2)
}

/// Equation 15, or `None` if `choices` is no state.
fn transition(nodes: &[Node], before: &[Choice], choices: &[Choice]) -> Option<f32> {
    let (mut score, mut taken) = (0.0, Vec::new());
    for (node, &choice) in nodes.iter().zip(choices).filter(|(_, choice)| **choice != UNLINKED) {
        let from = node.links[usize::from(choice) - 1];
        if from == NO_PEAK || taken.contains(&from) {
            return None;
        }
        taken.push(from);
        score += node.gains[usize::from(choice) - 1][usize::from(before[usize::from(from)])];
    }
    Some(score)
}

/// The best score over every way to link `frames`, tried one by one, and its first choices.
fn enumerate(frames: &[&[Node]], before: &[Choice]) -> (f32, Vec<Choice>) {
    let Some((nodes, later)) = frames.split_first() else { return (0.0, Vec::new()) };
    let ways = (0..4usize.pow(nodes.len() as u32)).filter_map(|code| {
        let choices: Vec<_> = (0..nodes.len()).map(|at| (code >> (2 * at)) as Choice & 3).collect();
        Some((transition(nodes, before, &choices)? + enumerate(later, &choices).0, choices))
    });
    ways.max_by(|a, b| a.0.total_cmp(&b.0)).expect("all peaks can be spurious")
}

#[test]
fn unpruned_viterbi_agrees_with_exhaustive_enumeration() {
    let mut rng = Rng::with_seed(1);
    let (mut linked, mut total, mut lost) = (0, 0.0, 0.0);
    for case in 0..60 {
        let criterion = [Criterion::MeasuredChirp, Criterion::FrequencySlope][case % 2];
        let peaks: Vec<_> =
            (0..4).map(|at| clutter(&mut rng, 3 - (at + case) % 5 / 4, 50.0)).collect();
        let nodes = lattice(&Scorer { criterion, hop_s: HOP_S, start_cost: 1.5 }, &peaks);
        let frames: Vec<_> = nodes.iter().map(Vec::as_slice).collect();
        let settled = vec![UNLINKED; frames[0].len()];
        let (best_score, best_choices) = enumerate(&frames[1..], &settled);

        let columns: Vec<_> = frames.iter().map(|f| Column::new(&[0, 1, 2][..f.len()])).collect();
        let (state, score) =
            Viterbi::new(4096, f32::INFINITY).decode(&frames, &columns, State::default());
        assert!((score - best_score).abs() < 1e-4, "case {case}: {score} and {best_score}");
        assert!((0..frames[1].len()).map(|at| state.choice(at)).eq(best_choices.iter().copied()));
        linked += best_choices.iter().filter(|&&choice| choice != UNLINKED).count();

        let mut choices = Vec::new();
        Bands::new(3).decide(&frames, &settled, &mut choices, &mut Vec::new());
        let first = transition(frames[1], &settled, &choices).expect("no peak is used twice");
        total += best_score;
        lost += best_score - first - enumerate(&frames[2..], &choices).0;
    }
    assert!(linked > 60, "only {linked} links were at stake");
    assert!(lost < 0.01 * total, "the beam lost {lost} of {total} nats");
}

#[test]
fn only_measured_chirps_reject_a_row_of_peaks_that_point_elsewhere() {
    // The paper's figure 7.
    let frames: Vec<_> = (0..30).map(|_| vec![chirp(1000.0, 3000.0)]).collect();
    let points = |criterion| {
        let options = HmmOptions { criterion, join_trajectories: false };
        track(&frames, &setup(), options).concat().len()
    };
    assert_eq!((points(Criterion::MeasuredChirp), points(Criterion::FrequencySlope)), (0, 30));
}

#[test]
fn chirps_keep_their_ids_through_a_merged_peak() {
    let frames: Vec<_> = (-30..30)
        .map(|frame| match 8.0 * frame as f32 {
            offset if offset.abs() < 20.0 => vec![Peak { misfit: 0.1, ..chirp(2000.0, 1.0) }],
            offset => sorted(vec![chirp(2000.0 + offset, 800.0), chirp(2000.0 - offset, -800.0)]),
        })
        .collect();
    let points = track(&frames, &setup(), HmmOptions::default()).concat();
    for (id, rate) in [(0, 800.0), (1, -800.0)] {
        let own = points.iter().filter(|point| point.peak.chirp_hz_per_s == rate);
        assert_eq!(own.map(|point| point.id).collect::<Vec<_>>(), [id; 55]);
    }
}

#[test]
fn overlapping_bands_join_into_whole_tracks() {
    // Each peak is within the gate of its neighbours, so all 40 form one group.
    let comb = |frame| (0..40).map(move |k| chirp(4000.0 + 70.0 * k as f32 + frame as f32, 0.0));
    let frames: Vec<Vec<_>> = (0..30).map(|frame| comb(frame).collect()).collect();
    let options = HmmOptions { join_trajectories: false, ..HmmOptions::default() };
    for points in track(&frames, &setup(), options) {
        assert!(points.iter().map(|point| point.id).eq(0..40));
    }
}

#[test]
fn a_birth_needs_evidence_and_the_output_lags_exactly() {
    for lookahead in [2, 7, 48] {
        let (mut hmm, mut scratch) = (Hmm::new(4, Hmm::DEPTH), HmmScratch::new(4));
        hmm.reset(&setup(), lookahead);
        let mut points = Vec::new();
        for frame in 0..80usize {
            let tone = Peak { phase_rad: frame as f32, evidence: 14.0, ..Peak::new(500.0, 0.5) };
            let hiss = Peak { evidence: -0.1, ..Peak::new(900.0, 0.1) };
            hmm.push(&[tone, hiss], &mut scratch, &mut points);
            let heard = points.iter().map(|point| (point.id, point.peak.phase_rad as usize));
            assert!(heard.eq(frame.checked_sub(lookahead).map(|due| (0, due))));
        }
    }
}

#[test]
fn a_mirror_takes_over_at_any_frame_without_allocating() {
    let mut rng = Rng::with_seed(2);
    let [mut worker, mut audio] = [(); 2].map(|()| Hmm::new(100, Hmm::DEPTH));
    let (mut message, mut scratch) = (Hmm::new(100, 1), HmmScratch::new(100));
    let [mut expected, mut points] = [(); 2].map(|()| Vec::with_capacity(100));
    let (mut setup, mut heard) = (setup(), 0);
    audio.reset(&setup, 5);
    audio.push(&clutter(&mut rng, 100, 2000.0), &mut scratch, &mut points);
    audio.reset(&setup, 12);
    worker.reset(&setup, 12);
    for frame in 0..300 {
        let count = if frame % 50 == 49 { 0 } else { rng.usize(60..=100) };
        let peaks = clutter(&mut rng, count, 2000.0);
        assert_no_alloc::assert_no_alloc(|| {
            if frame == 200 {
                setup = TrackingSetup::new(HOP_S, 70, 0.0);
                worker.retune(&setup);
                audio.retune(&setup);
            }
            worker.push(&peaks, &mut scratch, &mut expected);
            if frame % 7 == 0 {
                audio.push(&peaks, &mut scratch, &mut points);
            } else {
                message.mirror(&mut worker, Transfer::Copy);
                audio.mirror(&mut message, Transfer::Swap);
                points.clone_from(&expected);
            }
        });
        assert_eq!(points, expected);
        assert!(points.len() <= setup.max_partials);
        for (at, point) in points.iter().enumerate() {
            let clashes = |p: &TrackPoint| p.id == point.id || p.peak_index == point.peak_index;
            assert!(!points[..at].iter().any(clashes));
        }
        heard += points.len();
    }
    assert!(heard > 5000);
    assert_eq!(assert_no_alloc::violation_count(), 0);
}
