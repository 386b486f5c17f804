//! `partialis play`, as a user calls it.

use std::process::Command;

use partialis::formats::{AudioReader, write_midi};
use tempfile::TempDir;

use crate::files::write_wav;
use crate::measure::*;
use crate::rig::held;
use crate::signals::*;

/// A folder with a tone of 220 Hz, and a song that plays E4 a quarter tone sharp for 0.8 s.
fn desk() -> TempDir {
    let folder = TempDir::new().unwrap();
    write_wav(&folder.path().join("tone.wav"), 48_000, &[&held(1.0, &[220.0])]);
    // A beat has 100 ticks, and lasts half a second.
    let events = b"\0\xe0\0\x50\0\x90\x40\x7f\x81\x20\x80\x40\0\0\xff\x2f\0";
    let header = b"MThd\0\0\0\x06\0\0\0\x01\0\x64MTrk\0\0\0\x11";
    std::fs::write(folder.path().join("song.mid"), [&header[..], events].concat()).unwrap();
    folder
}

/// The exit status, and what it said.
fn run(folder: &TempDir, words: &str) -> (i32, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_partialis"));
    let output = command.current_dir(folder).args(words.split(' ')).output().unwrap();
    (output.status.code().unwrap(), String::from_utf8(output.stderr).unwrap())
}

fn played(folder: &TempDir, words: &str) -> (Vec<f32>, u32) {
    assert_eq!(run(folder, &format!("play {words} --midi song.mid -o out.wav")).0, 0, "{words}");
    let (mut reader, mut left) =
        (AudioReader::open(&folder.path().join("out.wav")).unwrap(), Vec::new());
    while let Some(block) = reader.next_block().unwrap() {
        left.extend_from_slice(&block[0]);
    }
    (left, reader.sample_rate_hz())
}

#[test]
fn it_follows_the_root_the_rate_and_the_songs_bends() {
    let folder = desk();
    for (flags, semitones) in
        [("", 7.5), (" --root A2", 19.5), (" --root Bb3", 6.5), (" --root 64 --pitch -2", -1.5)]
    {
        let (output, rate_hz) = played(&folder, &format!("tone.wav{flags}"));
        assert_tones(flags, between(&output, 0.25, 0.75), &[transposed(220.0, 100.0 * semitones)]);
        assert_near("length", output.len() as f64 / f64::from(rate_hz), 1.1, 0.003);
    }
    assert_eq!(played(&folder, "glass-bell --rate 22050").1, 22_050);
}

#[test]
fn a_stored_sound_plays_the_same_samples_as_its_recording() {
    let folder = desk();
    let (status, said) = run(&folder, "analyze tone.wav -o tone.partials");
    assert!(status == 0 && said.contains("root A3"), "{said}");
    assert!(
        played(&folder, "tone.partials --loop-end 0.5")
            == played(&folder, "tone.wav --loop --loop-end 0.5")
    );
}

#[test]
fn mistakes_are_named_and_leave_no_file() {
    let folder = desk();
    write_midi(&folder.path().join("empty.mid"), &[]).unwrap();
    for (words, expected_status, cause) in [
        ("tone.wav --midi song.mid --root H3", 2, "such as A3"),
        ("tone.wav --midi song.mid --speed 5", 2, "from -4 to 4"),
        ("tone.wav --midi tone.wav", 1, "not a MIDI file"),
        ("tone.wav --midi empty.mid", 1, "no notes"),
        ("kazoo --midi song.mid", 1, "factory sounds are: choir"),
        ("song.mid --midi song.mid", 1, "song.mid"),
    ] {
        let (status, said) = run(&folder, &format!("play {words} -o out.wav"));
        assert!(status == expected_status && said.contains(cause), "{words}: {said}");
        assert!(!folder.path().join("out.wav").exists());
    }
    assert!(
        run(&folder, "play tone.wav --midi song.mid -o out.wav --decay-ms 50")
            .1
            .contains("decay-ms does nothing")
    );
}
