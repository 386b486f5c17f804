//! Where audio and tracks go: other formats, dither, pipes, and disks without room.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::process::Stdio;

use partialis::formats::{AudioFormat, AudioWriter, WavDepth};

use crate::desk::Desk;
use crate::support::*;

const STEP: f32 = 1.0 / 32_768.0;

fn through(
    format: AudioFormat,
    depth: WavDepth,
    sound: &[Vec<f32>],
    block: usize,
) -> Vec<Vec<f32>> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out");
    let mut writer = AudioWriter::create(&path, format, 44_101, sound.len(), depth).unwrap();
    for start in (0..sound[0].len()).step_by(block) {
        let end = sound[0].len().min(start + block);
        writer
            .write(&sound.iter().map(|channel| &channel[start..end]).collect::<Vec<_>>())
            .unwrap();
    }
    writer.finish().unwrap();
    let audio = read_audio(&path).unwrap();
    assert_eq!((audio.rate_hz, audio.warnings), (44_101, vec![]));
    audio.channels
}

#[test]
fn every_format_round_trips_at_any_length() {
    let depths = [(WavDepth::Float32, 0.0), (WavDepth::Int24, 6e-8), (WavDepth::Int16, 1.5 * STEP)];
    for &format in AudioFormat::ALL {
        for (depth, most_error) in depths.into_iter().skip(usize::from(format == AudioFormat::Flac))
        {
            for (channels, frames) in [(1, 0), (1, 1), (2, 3), (3, 4_097), (8, 9_001)] {
                let sound: Vec<_> = (1..=channels)
                    .map(|n| tone(99.0 * f64::from(n), 0.9, 44_101, frames))
                    .collect();
                let (wrote, read) =
                    (sound.concat(), through(format, depth, &sound, 1_000).concat());
                assert_eq!(read.len(), wrote.len());
                assert!(
                    wrote.iter().zip(read).all(|(a, b)| (a - b).abs() <= most_error),
                    "{format:?} {depth:?}"
                );
            }
        }
    }
}

#[test]
fn dither_keeps_a_tone_below_one_step_and_adds_steady_noise_of_its_own_to_each_channel() {
    let quiet = tone(1_000.0, 0.4 * f64::from(STEP), 44_101, 100_000);
    let sound = [quiet.clone(), quiet.clone()];
    let read = through(AudioFormat::Wav, WavDepth::Int16, &sound, 100_000);
    assert!(read == through(AudioFormat::Flac, WavDepth::Int16, &sound, 77));
    let mean = |a: &[f32], b: &[f32]| {
        a.iter().zip(b).map(|(a, b)| a * b).sum::<f32>() / 1e5 / STEP.powi(2)
    };
    let [left, right] =
        [0, 1].map(|c| read[c].iter().zip(&quiet).map(|(a, b)| a - b).collect::<Vec<_>>());
    assert!((mean(&read[0], &quiet) / mean(&quiet, &quiet) - 1.0).abs() < 0.03);
    // Rounding gives 1/12 of a step squared, and triangular dither 1/6.
    assert!((mean(&left, &left) - 0.25).abs() < 0.01 && mean(&left, &right).abs() < 0.01);
}

#[test]
fn dither_spares_silence_and_sound_that_has_16_bits() {
    let mut sound = tone(440.0, 0.5, 44_101, 1_000);
    let exact: Vec<_> = sound.iter().map(|sample| (sample / STEP).round() * STEP).collect();
    assert!(
        through(AudioFormat::Aiff, WavDepth::Int16, std::slice::from_ref(&exact), 99)[0] == exact
    );
    sound.resize(2_000, 0.0);
    assert!(through(AudioFormat::Wav, WavDepth::Int16, &[sound], 99)[0][1_040..] == [0.0; 960]);
}

#[test]
fn the_name_or_the_flag_chooses_the_format() {
    let desk = Desk::new();
    for (to, name, start) in [
        ("a.FLAC", "a.FLAC", b"fLaC"),
        ("a.aif", "a.aif", b"FORM"),
        ("out/ --format flac", "out/in.flac", b"fLaC"),
    ] {
        desk.run(&format!("render in.wav -o {to}"), 0);
        assert!(fs::read(desk.path(name)).unwrap().starts_with(start));
        assert!(snr_db(&desk.sound[0], &read_audio(&desk.path(name)).unwrap().channels[0]) > 120.0);
    }
}

/// Standard output and standard error.
fn piped(desk: &Desk, line: &str, input: Vec<u8>) -> (Vec<u8>, String) {
    let mut command = desk.command(line);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    std::thread::spawn(move || stdin.write_all(&input));
    let output = child.wait_with_output().unwrap();
    let words = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success(), "{line}: {words}");
    (output.stdout, words)
}

#[test]
fn a_dash_is_standard_input_or_output() {
    let desk = Desk::new();
    let wav = fs::read(desk.path("in.wav")).unwrap();
    let (once, words) = piped(&desk, "render - -o - --pitch 3 --json", wav.clone());
    assert_says(&words, &[r#""ok":true"#]);
    let twice = decode(&piped(&desk, "render - -o -", once).0).unwrap();
    assert!(twice.warnings.is_empty() && twice.channels[0].len() == 8_001);
    assert!(snr_db(&desk.audio("render in.wav --pitch 3")[0], &twice.channels[0]) > 120.0);

    let csv = piped(&desk, "analyze - -o -", wav.clone()).0;
    desk.run("analyze in.wav -o t.csv", 0);
    assert!(csv == fs::read(desk.path("t.csv")).unwrap());
    let sdif = piped(&desk, "convert - -o - --format sdif", csv).0;
    let played = decode(&piped(&desk, "synth - -o -", sdif).0).unwrap().channels;
    assert!(snr_db(&desk.audio("synth t.csv")[1], &played[1]) > 100.0);
    piped(&desk, "analyze - -o t.png", wav);
    assert_eq!(desk.names("."), ["in.wav", "out.wav", "t.csv", "t.png"]);
    desk.says("render - -o none.wav", 1, &["standard input", "empty"]);
}

#[test]
fn standard_output_that_is_a_file_gets_true_sizes_where_it_can() {
    let desk = Desk::new();
    desk.audio("render in.wav");
    let named = fs::read(desk.path("out.wav")).unwrap();
    for (name, appends) in [("new.wav", false), ("appended.wav", true)] {
        let file = File::options().create(true).write(true).append(appends).open(desk.path(name));
        assert!(
            desk.command("render in.wav -o - -q").stdout(file.unwrap()).status().unwrap().success()
        );
        let bytes = fs::read(desk.path(name)).unwrap();
        assert!(bytes.len() == named.len() && (appends || bytes == named));
    }
}

fn write_long_tracks(desk: &Desk, end_s: u32) {
    let rows = format!("track,time,frequency,amplitude\n1,0,440,0.5\n1,{end_s},440,0.5\n");
    fs::write(desk.path("long.csv"), rows).unwrap();
}

#[test]
fn a_large_output_is_announced_first_and_a_closed_pipe_ends_it_quietly() {
    let desk = Desk::new();
    write_long_tracks(&desk, 23 * 3_600);
    let mut command = desk.command("synth long.csv -o - -q");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 100]).unwrap();
    let output = child.wait_with_output().unwrap();
    let words = String::from_utf8(output.stderr).unwrap();
    assert_eq!(
        (output.status.code(), &*words),
        (Some(141), "note: standard output will take 14.6 GB\n")
    );
    desk.says("synth long.csv -o long.aiff", 1, &["needs 11.0 GB", "holds at most 4.3 GB"]);
}

#[cfg(unix)]
#[test]
fn a_limit_on_file_size_leaves_nothing_behind() {
    let desk = Desk::new();
    write_long_tracks(&desk, 60);
    for (line, cause) in [
        ("synth long.csv -o o.wav", "needs 10.6 MB, and the limit on a file's size"),
        ("synth long.csv -o o.flac", "too large"),
        ("analyze in.wav -o o.csv", "too large"),
    ] {
        let script = format!("ulimit -f 4; exec \"$0\" {line}");
        let mut shell = std::process::Command::new("sh");
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_partialis")]).current_dir(desk.path(""));
        let output = shell.output().unwrap();
        assert_eq!(output.status.code(), Some(1), "{line}");
        assert_says(&String::from_utf8_lossy(&output.stderr), &[cause]);
        assert_eq!(desk.names("."), ["in.wav", "long.csv"]);
    }
}
