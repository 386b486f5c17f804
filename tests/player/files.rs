//! Opening any file, and keeping a sound whole.

use std::cell::RefCell;
use std::path::Path;

use partialis::Settings;
use partialis::formats::{TrackFile, TrackFormat, WavDepth, WavWriter, sound, write_tracks};
use partialis::player::{Adjustment, Opened, Playable, StoredSound, Stroke};
use tempfile::TempDir;

use crate::measure::*;
use crate::rig::*;
use crate::signals::*;

/// `edited` made it.
const VERSION_1: &[u8] = include_bytes!("fixtures/sound-v1.partials");

/// 0.4 s of 300 and 1,000 Hz, the second only on the right, with every kind of edit.
fn edited() -> StoredSound {
    let left = sum([held(0.4, &[300.0]), strikes(0.4, &[0.0])]);
    let mut sound = analysed(&[&left, &sum([left.clone(), held(0.4, &[1_000.0])])]);
    sound.root = Some(62);
    let is_upper = |track: &&partialis::model::Track| {
        track.channel == 0 && track.points.len() > 50 && track.points[25].frequency_hz > 900.0
    };
    let upper: Vec<_> =
        sound.tracks().tracks.iter().filter(is_upper).map(|track| track.id as usize).collect();
    let (sound, copies) = sound.pasted(&sound.copied(&upper), 0.1).unwrap();
    let adjustment = Adjustment { gain_db: -6.0, semitones: 12.0, move_s: 0.4, stretch: 2.0 };
    let sound = sound.erased(&upper).adjusted(&copies, adjustment).unwrap();
    sound.drawn(&Stroke { points: &[(0.5, 700.0), (1.2, 700.0)], amplitude: 0.05 }).unwrap().0
}

pub fn write_wav(path: &Path, rate_hz: u32, channels: &[&[f32]]) {
    let mut writer = WavWriter::create(path, rate_hz, channels.len(), WavDepth::Float32).unwrap();
    writer.write(channels).unwrap();
    writer.finish().unwrap();
}

fn open(path: &Path) -> Result<Opened, String> {
    sound::open(path, &Settings::default(), &|_| true).map_err(|error| error.to_string())
}

#[test]
fn a_sound_and_its_edits_come_back_exactly() {
    let (sound, keys) = (edited(), [press(0.0, 62), press(0.1, 67)]);
    let bytes = sound::encode(&sound);
    let again = sound::decode(&bytes).unwrap();
    assert!(again == sound && sound::encode(&again) == bytes);
    assert!(stereo(&ready(again), "", &keys, 1.5) == stereo(&ready(sound), "", &keys, 1.5));
}

#[test]
fn version_1_opens_whole() {
    let playable = ready(sound::decode(VERSION_1).unwrap());
    assert_eq!((playable.root(), &*playable.sound.source.name), (62, "Test"));
    let [left, right] = stereo(&playable, "", &[press(0.0, 62)], 1.5);
    let recording = sum([held(0.4, &[300.0]), strikes(0.4, &[0.0])]);
    // The erased partial took its share of the strike with it.
    assert!(error_db(between(&left, 0.05, 0.35), between(&recording, 0.05, 0.35)) < -60.0);
    assert!(error_db(between(&left, 0.0, 0.02), between(&recording, 0.0, 0.02)) < -15.0);
    assert!(level_db(between(&right, 0.1, 0.3), 1_000.0) < -65.0);
    for (channel, hz, expected_db) in
        [(&right, 2_000.0, -26.0), (&right, 700.0, -26.0), (&left, 700.0, -26.0)]
    {
        assert_near("edited", level_db(between(channel, 0.7, 1.1), hz), expected_db, 0.2);
    }
    assert!(level_db(between(&left, 0.7, 1.1), 2_000.0) < -65.0);
}

#[test]
fn a_sound_file_is_told_from_tracks_with_a_like_title() {
    let refusal = TrackFile::read(VERSION_1).err().unwrap().to_string();
    assert!(refusal.contains("a sound of the Player"), "{refusal}");
    let folder = TempDir::new().unwrap();
    let text =
        "PARTIALS of a bell\ntrack,time,frequency,amplitude,phase\n0,0,440,0.1,0\n0,1,440,0.1,0\n";
    std::fs::write(folder.path().join("bell.csv"), text).unwrap();
    assert_eq!(open(&folder.path().join("bell.csv")).unwrap().sound.tracks().tracks.len(), 1);
}

fn sealed(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

#[test]
fn damage_and_later_versions_are_named() {
    let refusal = |bytes: &[u8]| sound::decode(bytes).map(drop).unwrap_err().to_string();
    for length in (8..VERSION_1.len()).step_by(97) {
        assert!(refusal(&VERSION_1[..length]).contains("cut short"));
    }
    let mut bytes = VERSION_1[..VERSION_1.len() - 4].to_vec();
    bytes[8] = 2;
    assert!(refusal(&sealed(bytes)).contains("version 2, which needs a newer Partialis"));
    assert!(refusal(b"RIFF").contains("not a sound"));
}

/// Each mutation gets a true checksum, so that it reaches the checks behind that.
#[test]
fn no_bytes_make_the_reader_or_the_voices_fail() {
    let mut tracks = edited().tracks();
    tracks.tracks.iter_mut().for_each(|track| track.points.truncate(6));
    let partials_only = partialis::player::Source::of_tracks("", &tracks, &|_| true).unwrap().sound;
    let seeds = [
        sound::encode(&partials_only),
        sound::encode(&analysed(&[&strikes(0.004, &[0.001])])),
        VERSION_1.to_vec(),
    ];
    let (mut random, mut player) =
        (fastrand::Rng::with_seed(9), partialis::player::Player::new(8_000.0));
    let (mut taken, mut refused) = (0, 0);
    for round in 0..6_000 {
        let seed = &seeds[if round % 40 == 0 { 2 } else { round % 2 }];
        let mut bytes = seed[..seed.len() - 4].to_vec();
        for _ in 0..random.usize(1..4) {
            // The edits come last.
            let at = if random.bool() {
                random.usize(12..bytes.len())
            } else {
                bytes.len() - 1 - random.usize(..200.min(bytes.len() - 12))
            };
            match random.u8(..5) {
                0 => bytes[at] ^= 1 << random.u8(..8),
                1 => bytes[at] = [0, 0x7f, 0x80, 0xff][random.usize(..4)],
                2 => drop(bytes.splice(at..at, [0xff; 9][..random.usize(1..10)].to_vec())),
                3 => drop(bytes.drain(at..(at + random.usize(1..9)).min(bytes.len()))),
                _ => bytes[at] = random.u8(..),
            }
            bytes.resize(bytes.len().max(13), 0);
        }
        let Ok(sound) = sound::decode(&sealed(bytes)) else {
            refused += 1;
            continue;
        };
        assert!(sound::decode(&sound::encode(&sound)).unwrap() == sound);
        taken += 1;
        if taken % 8 == 0 && sound.duration_s() < 3.0 {
            let playable = Playable::new(sound, 8_000.0, &|_| true).unwrap();
            player.reset();
            player.follow(&playable, press(0.0, random.u8(30..90)).1);
            assert!(next(&mut player, &playable, 0.02).iter().all(|sample| sample.is_finite()));
        }
    }
    assert!(taken > 300 && refused > 1_000, "{taken} taken, {refused} refused");
}

#[test]
fn every_track_format_opens_and_plays_in_tune() {
    let (folder, tracks) = (TempDir::new().unwrap(), analysed(&[&chord(1.2, &[57.0])]).tracks());
    for &format in TrackFormat::ALL.iter().filter(|&&format| format != TrackFormat::Png) {
        let path = folder.path().join("no extension");
        write_tracks(&path, format, &tracks).unwrap();
        let playable = ready(open(&path).unwrap().sound);
        let output = mono(&playable, "", &[press(0.0, playable.root() + 12)], 1.0);
        assert_tones(
            format.name(),
            between(&output, 0.4, 0.8),
            &Vec::from_iter((1..=8).map(|k| 440.0 * f64::from(k))),
        );
    }
}

#[test]
fn a_recording_at_another_rate_plays_as_the_same_sound() {
    let folder = TempDir::new().unwrap();
    let wave = |rate_hz: f64| -> Vec<f32> {
        let at = |time_s: f64| {
            (std::f64::consts::PI * time_s).sin().powi(2)
                * (4_000.0 * time_s * (1.0 + time_s)).sin()
        };
        (0..rate_hz as usize).map(|n| 0.3 * at(n as f64 / rate_hz) as f32).collect()
    };
    for rate_hz in [11_025, 44_100, 96_000] {
        write_wav(&folder.path().join("a.wav"), rate_hz, &[&wave(rate_hz.into())]);
        let playable = ready(open(&folder.path().join("a.wav")).unwrap().sound);
        let output = mono(&playable, "", &[press(0.0, playable.root())], 1.0);
        assert!(error_db(between(&output, 0.0, 1.0), &wave(RATE_HZ)) < -80.0, "{rate_hz} Hz");
    }
}

#[test]
fn what_cannot_be_played_is_refused_with_its_cause() {
    let folder = TempDir::new().unwrap();
    let path = |name: &str| folder.path().join(name);
    write_wav(&path("long.wav"), 8_000, &[&vec![0.1; 8_000 * 302]]);
    write_wav(&path("silent.wav"), 8_000, &[&[0.0; 800]]);
    let header = "track,time,frequency,amplitude,phase\n";
    std::fs::write(path("long.csv"), format!("{header}0,0,440,0.1,0\n0,400,440,0.1,0\n")).unwrap();
    std::fs::write(path("bad.csv"), format!("{header}0,0,-440,0.1,0\n")).unwrap();
    std::fs::write(path("text.partials"), "words").unwrap();
    for (name, cause) in [
        ("long.wav", "over 5:02, and the Player takes sounds of up to 5 minutes"),
        ("long.csv", "over 6:40"),
        ("silent.wav", "silent"),
        ("bad.csv", "line 2"),
        ("text.partials", "not a sound"),
        ("", "not a plain file"),
    ] {
        let refusal = open(&path(name)).unwrap_err();
        assert!(refusal.contains(cause), "{name}: {refusal}");
    }
}

#[test]
fn odd_recordings_open_and_say_what_they_lose() {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("a.wav");
    for channels in [
        &[&[0.5_f32][..]][..],
        &[&[0.1, f32::NAN, 1e30, -0.1]],
        &[&[0.1; 500], &[0.2; 500], &[0.3; 500]],
    ] {
        write_wav(&path, 44_100, channels);
        let Opened { sound, warnings } = open(&path).unwrap();
        assert_eq!(warnings.concat().contains("first two"), channels.len() > 2);
        let output = mono(
            &ready(sound::decode(&sound::encode(&sound)).unwrap()),
            "loop=on",
            &[press(0.0, 70)],
            0.2,
        );
        assert!(output.iter().all(|sample| sample.is_finite()));
    }
}

#[test]
fn opening_shows_its_progress_and_stops_when_told() {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("a.wav");
    write_wav(&path, 48_000, &[&chord(2.0, &[57.0])]);
    let seen = RefCell::new(Vec::new());
    let progress = |done: f32| {
        seen.borrow_mut().push(done);
        done < 0.5
    };
    let refusal = sound::open(&path, &Settings::default(), &progress).unwrap_err();
    let seen = seen.into_inner();
    assert!(refusal.to_string().contains("cancelled") && seen.len() > 5 && seen.is_sorted());
    assert_eq!(seen.iter().filter(|&&done| done >= 0.5).count(), 1);
}
