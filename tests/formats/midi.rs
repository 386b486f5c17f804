//! MIDI files in and out, and the flags of the notes. `peers.py` reads ours with mido.

use std::f64::consts::TAU;
use std::fs;

use partialis::formats::MidiFile;
use partialis::transform::NoteEvent::{Off, On, Pedal};

use crate::desk::{Desk, RATE_HZ};

fn hz(pitch: f64) -> f64 {
    440.0 * ((pitch - 69.0) / 12.0).exp2()
}

/// Writes `song.wav`, from each note's pitch, start and end.
fn desk_with(notes: &[(f64, f64, f64)]) -> Desk {
    let sample = |n: u32| {
        let time_s = f64::from(n) / f64::from(RATE_HZ);
        let note = |&(pitch, start_s, end_s): &(f64, f64, f64)| {
            let gate = (100.0 * (time_s - start_s).min(end_s - time_s)).clamp(0.0, 1.0);
            (1..=6)
                .map(f64::from)
                .map(|k| gate * 0.1 / k * (TAU * k * hz(pitch) * time_s).sin())
                .sum::<f64>()
        };
        notes.iter().map(note).sum::<f64>() as f32
    };
    let desk = Desk::new();
    desk.write("song.wav", &[(0..2 * RATE_HZ).map(sample).collect()]);
    desk
}

/// Whether a fundamental sounds in the 0.3 s from `from_s`.
fn has(audio: &[Vec<f32>], from_s: f64, pitch: f64) -> bool {
    let part = &audio[0][(from_s * f64::from(RATE_HZ)) as usize..][..4_800];
    let turn = |n: usize| TAU * hz(pitch) * n as f64 / f64::from(RATE_HZ);
    let dot = |wave: fn(f64) -> f64| {
        (0..part.len()).map(|n| f64::from(part[n]) * wave(turn(n))).sum::<f64>()
    };
    dot(f64::sin).hypot(dot(f64::cos)) / 2_400.0 > 0.04
}

/// A file of type 1 with 100 ticks a beat.
fn file(tracks: &[&[u8]]) -> Vec<u8> {
    let mut bytes = [b"MThd\0\0\0\x06\0\x01\0", &[tracks.len() as u8, 0, 100][..]].concat();
    for track in tracks {
        let length = (track.len() as u32 + 4).to_be_bytes();
        bytes.extend([b"MTrk", &length[..], track, &[0, 0xff, 0x2f, 0]].concat());
    }
    bytes
}

/// B3 for a beat of 1 s, then G3 for a beat of 0.8 s, beside a drum on A3.
fn two_notes() -> Vec<u8> {
    let tempo = [0, 0xff, 0x51, 3, 0x0f, 0x42, 0x40, 100, 0xff, 0x51, 3, 0x0c, 0x35, 0x00];
    file(&[&tempo, &[0, 0x90, 59, 90, 100, 59, 0, 0, 55, 90, 100, 0x80, 55, 0], &[0, 0x99, 57, 90]])
}

#[test]
fn analyze_writes_the_notes_and_names_their_key() {
    let desk = desk_with(&[(57.0, 0.2, 1.8), (60.0, 0.6, 1.8), (64.0, 1.0, 1.4)]);
    let summary = &desk.json("analyze song.wav -o song.mid", 0)[0];
    assert_eq!((summary["notes"].as_u64(), summary["key"].as_str()), (Some(3), Some("A minor")));
    let events = MidiFile::open(&desk.path("song.mid")).unwrap().note_events();
    for (time_s, event) in
        [(0.2, On(57)), (0.6, On(60)), (1.0, On(64)), (1.4, Off(64)), (1.8, Off(57))]
    {
        assert!(
            events.iter().any(|it| it.1 == event && (it.0 - time_s).abs() < 0.06),
            "{event:?}: {events:?}"
        );
    }
    desk.says("analyze song.wav in.wav -o all/ --format midi", 0, &["3 notes in A minor"]);
    assert_eq!(desk.names("all"), ["in.mid", "song.mid"]);
    desk.says("analyze song.wav -o - --format midi", 2, &["cannot go to standard output"]);
    desk.says("convert song.wav -o other.mid", 2, &["notes are heard in audio"]);
}

#[test]
fn render_tunes_or_adds_voices_to_a_files_notes_in_its_tempo() {
    let desk = desk_with(&[(57.2, 0.0, 2.0)]);
    fs::write(desk.path("tune.mid"), two_notes()).unwrap();
    for flags in ["--tune-to midi --harmonics", "--harmonics"] {
        let tuned = desk.audio(&format!("render song.wav --midi tune.mid {flags}"));
        assert!(has(&tuned, 0.6, 59.0) && has(&tuned, 1.2, 55.0) && !has(&tuned, 1.2, 57.2));
    }
    let slow = desk.audio("render song.wav --midi tune.mid --harmonics --stretch 2");
    assert!(has(&slow, 1.6, 59.0) && has(&slow, 2.4, 55.0));
    let duet = desk.audio("render song.wav --midi tune.mid --harmony-midi --voice-1-level 0");
    assert!(has(&duet, 1.2, 55.0) && has(&duet, 1.2, 57.2));
    desk.says("render song.wav -o out.wav --harmony-midi", 0, &["waits for MIDI notes"]);
}

#[test]
fn channels_share_one_keyboard_and_one_pedal() {
    let desk = Desk::new();
    let track = [
        0, 0x90, 60, 9, 0, 0x91, 60, 9, 0, 0xb1, 64, 127, 50, 0x80, 60, 0, 0, 0xb0, 64, 0, 50,
        0xb1, 123, 0,
    ];
    fs::write(desk.path("a.mid"), file(&[&track])).unwrap();
    let events = MidiFile::open(&desk.path("a.mid")).unwrap().note_events();
    assert_eq!(
        events,
        [(0.0, On(60)), (0.0, On(60)), (0.0, Pedal(true)), (0.25, Pedal(true)), (0.5, Off(60))]
    );
}

#[test]
fn a_bad_midi_file_is_named_and_no_damage_panics() {
    let (desk, whole) = (Desk::new(), two_notes());
    desk.says("render in.wav -o out.wav --midi in.wav", 1, &["in.wav", "not a MIDI file"]);
    desk.says("render in.wav -o out.wav --midi none.mid", 1, &["none.mid"]);
    assert!(!desk.path("out.wav").exists());
    fs::write(desk.path("cut.mid"), &whole[..whole.len() - 22]).unwrap();
    desk.says("render in.wav -o out.wav --midi cut.mid", 0, &["cut.mid", "cut short"]);
    for (place, byte) in
        (0..whole.len()).flat_map(|place| [0, 0x7f, 0x80, 0xe7, 0xff].map(|byte| (place, byte)))
    {
        let mut bytes = whole.clone();
        bytes[place] = byte;
        fs::write(desk.path("bad.mid"), bytes).unwrap();
        let events = MidiFile::open(&desk.path("bad.mid")).unwrap_or_default().note_events();
        assert!(
            events.iter().all(|event| event.0.is_finite())
                && events.is_sorted_by(|a, b| a.0 <= b.0)
        );
    }
}

#[test]
fn notes_are_named_in_flags_with_sharps_or_flats() {
    let desk = desk_with(&[(56.0, 0.1, 1.9), (63.0, 0.1, 1.9), (72.0, 0.1, 1.9)]);
    let mapped =
        desk.audio("render song.wav --note-shift Ab=1,F=3 --note-shift d#=-1 --note-gain C=-60");
    assert_eq!(
        [56.0, 57.0, 62.0, 63.0, 72.0].map(|pitch| has(&mapped, 0.8, pitch)),
        [false, true, true, false, false]
    );
    let tuned = desk.audio("render song.wav --scale-notes G,E,C --harmonics");
    assert!([55.0, 64.0, 72.0].iter().all(|&pitch| has(&tuned, 0.8, pitch)));
    for (flag, reason) in [
        ("--note-shift H=1", "\"H\" is no note"),
        ("--note-shift E4=1", "no octave"),
        ("--note-shift E", "needs a value"),
        ("--note-gain E=40", "from -60 to 12 dB"),
        ("--voice-1 1.5", "whole number"),
    ] {
        desk.says(&format!("render song.wav -o out.wav {flag}"), 2, &[reason]);
    }
}
