//! What is written reads back the same.

use std::f64::consts::{PI, TAU};
use std::fs;

use partialis::formats::{TrackFormat, TrackWriter, read_tracks, write_tracks};
use partialis::model::{Breakpoint, Partial, Track};
use partialis::synthesis::synthesize;
use partialis::{Controls, Frame, TrackSet};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::support::*;

/// Points at these times, frequencies and amplitudes, with phases that fit them.
fn coherent(outline: impl IntoIterator<Item = (f64, f32, f32)>, first_rad: f64) -> Vec<Breakpoint> {
    let mut points: Vec<Breakpoint> = Vec::new();
    for (time_s, frequency_hz, amplitude) in outline {
        let phase_rad = points.last().map_or(first_rad, |last| {
            let sum_hz = f64::from(last.frequency_hz) + f64::from(frequency_hz);
            f64::from(last.phase_rad) + PI * sum_hz * (time_s - last.time_s)
        });
        points.push(Breakpoint {
            time_s,
            frequency_hz,
            amplitude,
            phase_rad: (phase_rad % TAU) as f32,
        });
    }
    points
}

/// Tracks on one grid of frames, with amplitudes from -200 dB up.
fn track_sets(most_channels: usize) -> impl Strategy<Value = TrackSet> {
    let point = (0.0f32..24_000.0, -10.0f32..1.0);
    let track = (-3..40i32, prop::collection::vec(point, 1..20));
    let sets = (prop::collection::vec(track, 1..12), 1..=most_channels, 1e-4..0.1);
    sets.prop_map(|(partials, channels, hop_s): (_, _, f64)| {
        let mut tracks = Vec::new();
        for (id, (first, points)) in (1..).zip(partials) {
            tracks.extend((0..channels).map(|channel| {
                let outline = (first..).zip(&points).map(|(frame, &(hz, decades))| {
                    (f64::from(frame) * hop_s, hz, 10f32.powf(decades) / (1 + channel) as f32)
                });
                Track { id, channel, points: coherent(outline, channel as f64) }
            }));
        }
        TrackSet::new(tracks, true)
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 48, rng_seed: RngSeed::Fixed(6), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn csv_and_sdif_lose_nothing(set in track_sets(8)) {
        for format in [TrackFormat::Csv, TrackFormat::Sdif, TrackFormat::Rbep] {
            let file = parse(written(&set, format));
            prop_assert_eq!((&file.tracks, file.format, file.warnings), (&set, format, vec![]));
        }
    }

    #[test]
    fn spear_loses_only_the_phase(set in track_sets(1)) {
        for format in [TrackFormat::Spear, TrackFormat::SpearFrames] {
            let file = parse(written(&set, format));
            prop_assert_eq!(outlines(&file.tracks), outlines(&set));
            prop_assert_eq!((file.tracks.has_phase, file.format, file.warnings), (false, format, vec![]));
        }
    }
}

#[test]
fn no_tracks_round_trip_and_make_a_picture() {
    let empty = TrackSet::new(Vec::new(), true);
    for format in READABLE {
        assert_eq!(parse(written(&empty, format)).tracks.tracks, []);
    }
    assert!(written(&empty, TrackFormat::Png).starts_with(b"\x89PNG"));
}

#[test]
fn files_of_the_first_release_still_open() {
    let expected = [
        vec![(0.0, 440.0, 0.0), (0.01, 441.5, 0.5), (0.02, 443.0, 0.25), (0.03, 443.0, 0.0)],
        vec![(0.01, 1_250.0, 0.0), (0.02, 1_200.0, 0.125), (0.03, 1_150.0, 0.0625)],
    ];
    for name in ["mono.csv", "mono-1trc.sdif", "mono-rbep.sdif", "partials.txt", "frames.txt"] {
        let file = read_tracks(&fixture("tracks-v1").join(name)).unwrap();
        assert_eq!(outlines(&file.tracks), expected, "{name}");
        assert_eq!(file.tracks.has_phase, !name.ends_with("txt"), "{name}");
    }
    for name in ["stereo.csv", "stereo-1trc.sdif", "stereo-rbep.sdif"] {
        let set = read_tracks(&fixture("tracks-v1").join(name)).unwrap().tracks;
        let second = |track: &Track| (track.id, track.channel, track.points[1].amplitude);
        let seconds: Vec<_> = set.tracks.iter().map(second).collect();
        assert_eq!(seconds, [(1, 0, 0.5), (1, 1, 0.25), (2, 0, 0.125), (2, 1, 0.0625)], "{name}");
        assert!(set.has_phase && set.channels == 2);
    }
}

/// Tracks with vibrato that swell and fade over a second, each with times of its own.
fn staggered(count: u32, points: u32) -> TrackSet {
    let track = |id: u32| {
        let outline = (0..=points).map(|index| {
            let share = f64::from(index) / f64::from(points);
            let hz = 200.0 + 31.0 * f64::from(id) + 3.0 * (20.0 * share).sin();
            (share + 1.37e-5 * f64::from(id), hz as f32, (share * (1.0 - share)) as f32)
        });
        Track { id: id.into(), channel: 0, points: coherent(outline, id.into()) }
    };
    TrackSet::new((1..=count).map(track).collect(), true)
}

fn played(set: &TrackSet) -> Vec<f32> {
    synthesize(set, 16_000.0, &Controls::default(), 1.0).unwrap().remove(0)
}

#[test]
fn tracks_with_their_own_times_sound_the_same_in_frames() {
    // Few tracks keep every breakpoint; many are resampled.
    for (set, least_db) in [(staggered(4, 30), 80.0), (staggered(110, 100), 50.0)] {
        let framed = parse(written(&set, TrackFormat::Sdif)).tracks;
        assert_eq!(framed.tracks.len(), set.tracks.len());
        assert!(framed.tracks[0].points.len() < 250);
        let snr_db = snr_db(&played(&set), &played(&framed));
        assert!(snr_db > least_db, "{snr_db} dB");
    }
}

#[test]
fn tracks_without_phase_gain_the_integral_of_their_frequency() {
    let bare = parse(written(&staggered(3, 40), TrackFormat::Spear)).tracks;
    let phased = parse(written(&bare, TrackFormat::Csv)).tracks;
    let mut expected = phased.clone();
    for (track, outline) in expected.tracks.iter_mut().zip(outlines(&bare)) {
        track.points = coherent(outline, track.points[0].phase_rad.into());
    }
    assert!(phased.has_phase && snr_db(&played(&expected), &played(&phased)) > 70.0);
}

#[test]
fn antiphase_stereo_survives_spear() {
    let track = |channel| {
        let points = coherent([(0.0, 440.0, 0.5), (0.1, 440.0, 0.5)], PI * channel as f64);
        Track { id: 0, channel, points }
    };
    let set = TrackSet::new(vec![track(0), track(1)], true);
    let mixed = parse(written(&set, TrackFormat::Spear)).tracks;
    assert_eq!(outlines(&mixed), [[(0.0, 440.0, 0.5), (0.1, 440.0, 0.5)]]);
}

#[test]
fn a_long_stream_keeps_its_tracks_whole_in_every_format() {
    // Enough points for several batches of the SPEAR writer's spool, with a pause in one track.
    let (ids, frames, pause) = ((1..=70).map(|n| n << 40), 2_000, 700..710);
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("stream");
    for format in READABLE {
        let mut writer = TrackWriter::create(&path, format, 1).unwrap();
        for number in 0..frames {
            let mut frame = Frame::default();
            frame.time_s = f64::from(number) / 128.0;
            for id in ids.clone().skip(usize::from(pause.contains(&number))) {
                let mut partial = Partial::silent(id, 128.0 * (id >> 40) as f32);
                partial.amplitude[0] = (number + 1) as f32;
                frame.partials.push(partial);
            }
            writer.push(&frame).unwrap();
        }
        writer.finish().unwrap();
        let tracks = read_tracks(&path).unwrap().tracks.tracks;
        assert!(tracks.len() == 70 && tracks[69].id <= 70, "{format:?}");
        let levels =
            |track: &Track| track.points.iter().map(|p| p.amplitude as u32).collect::<Vec<_>>();
        assert!(levels(&tracks[0]).into_iter().eq((1..=700).chain([0, 0]).chain(711..=frames)));
        assert!(tracks[1..].iter().all(|track| levels(track).into_iter().eq(1..=frames)));
    }
}

#[test]
fn tracks_that_could_not_be_read_back_are_not_written() {
    let folder = tempfile::tempdir().unwrap();
    let mut set = staggered(1, 5);
    set.tracks[0].points[2].amplitude = f32::NAN;
    let error = write_tracks(&folder.path().join("t.csv"), TrackFormat::Csv, &set).unwrap_err();
    assert_says(&error.to_string(), &["track 1", "amplitude is NaN"]);
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
}
