//! The built command line, as a user runs it.

use std::f64::consts::TAU;
use std::fs;

use partialis::Settings;
use partialis::formats::read_tracks;
use partialis::model::{Estimator, Quality, Refine, TrackerKind};

use crate::desk::{Desk, RATE_HZ};
use crate::support::*;

/// The whole frequency from 100 to 2000 Hz with the most power.
fn strongest_hz(samples: &[f32]) -> u32 {
    let power = |hz: &u32| {
        let turn_rad = TAU * f64::from(*hz) / f64::from(RATE_HZ);
        // Goertzel's recurrence.
        let feedback = 2.0 * turn_rad.cos();
        let (a, b) =
            samples.iter().fold((0.0, 0.0), |(a, b), &x| (f64::from(x) + feedback * a - b, a));
        (a * a + b * b - feedback * a * b) as u64
    };
    (100..2_000).max_by_key(power).unwrap()
}

#[test]
fn render_keeps_the_sound_and_splits_it_exactly() {
    let desk = Desk::new();
    assert!(snr_db(&desk.sound.concat(), &desk.audio("render in.wav").concat()) > 120.0);
    let [sines, residual] = ["sines", "residual"]
        .map(|part| desk.audio(&format!("render in.wav --only {part}")).concat());
    let sum: Vec<f32> = sines.iter().zip(&residual).map(|(a, b)| a + b).collect();
    assert_eq!(sum.len(), 2 * 8_001);
    assert!(
        snr_db(&desk.sound.concat(), &sines) > 30.0 && snr_db(&desk.sound.concat(), &sum) > 100.0
    );
}

#[test]
fn the_stated_r_snr_is_that_of_the_files_for_a_tone_that_stops_at_once() {
    let desk = Desk::new();
    let sound = tone(440.0, 0.5, RATE_HZ, 20_011);
    desk.write("tone.wav", std::slice::from_ref(&sound));
    let true_db = snr_db(&sound, &desk.audio("render tone.wav --only sines")[0]);
    for line in [
        "render tone.wav -o r.wav --only residual",
        "render tone.wav -o r.wav --stretch 2",
        "analyze tone.wav -o t.csv",
    ] {
        let stated_db = desk.json(line, 0)[0]["r_snr_db"].as_f64().unwrap() as f32;
        assert!(true_db > 50.0 && (stated_db - true_db).abs() < 0.1, "{stated_db}, {true_db}");
    }
}

#[test]
fn sounds_of_a_few_samples_or_none_come_through() {
    let desk = Desk::new();
    for sound in [vec![vec![]], vec![vec![0.25]], vec![vec![0.5, -0.5, 0.125]; 3]] {
        desk.write("tiny.wav", &sound);
        assert_eq!(desk.audio("render tiny.wav"), sound);
        desk.run("analyze tiny.wav -o tiny.csv", 0);
        desk.audio("synth tiny.csv");
    }
    desk.run("analyze tiny.wav -o tiny.png", 0);
}

#[test]
fn analyze_writes_the_library_s_tracks_and_synth_plays_them() {
    let desk = Desk::new();
    let slices = [&desk.sound[0][..], &desk.sound[1]];
    let mut expected =
        outlines(&partialis::analyze(&slices, RATE_HZ.into(), &Settings::default()).unwrap());
    expected.sort_by(|a, b| a.partial_cmp(b).unwrap());
    for name in ["t.csv", "t.sdif"] {
        let summary = desk.json(&format!("analyze in.wav -o {name}"), 0).remove(0);
        let mut found = outlines(&read_tracks(&desk.path(name)).unwrap().tracks);
        found.sort_by(|a, b| a.partial_cmp(b).unwrap());
        assert_eq!(found, expected);
        assert_eq!(summary["tracks"], expected.len() / 2);
        let played = desk.audio(&format!("synth {name} --rate 16000"));
        let snr_db = f64::from(snr_db(&desk.sound[1], &played[1]));
        let stated_db = summary["r_snr_db"].as_f64().unwrap();
        assert!(snr_db > 30.0 && (snr_db - stated_db).abs() < 0.1, "{snr_db}, {stated_db}");
    }
}

#[test]
fn flags_transform_and_outrank_a_preset() {
    let desk = Desk::new();
    let preset =
        r#"{"format":"partialis-preset","version":1,"name":"Down","controls":{"pitch":-12}}"#;
    fs::write(desk.path("down.json"), preset).unwrap();
    assert!(snr_db(&desk.sound[0], &desk.audio("render in.wav --preset bell-maker")[0]) < 20.0);
    let pitch_hz = |line: &str| strongest_hz(&desk.audio(line)[0]);
    assert_eq!(pitch_hz("render in.wav --pitch -12"), 220);
    assert_eq!(pitch_hz("render in.wav --preset down.json"), 220);
    assert_eq!(pitch_hz("render in.wav --shift-hz -40.0 --only sines"), 400);
    assert_eq!(pitch_hz("render in.wav --pitch 0 --preset down.json"), 440);
    assert_eq!(pitch_hz("render in.wav --key B --scale octaves --glide-ms 0"), 494);

    desk.says("analyze in.wav -o t.txt", 0, &["warning", "2 were mixed", "R-SNR", "real time"]);
    desk.run("convert t.txt -o t.sdif --format rbep", 0);
    let plain = desk.audio("synth t.sdif --rate 16000").remove(0);
    let slow = desk.audio("synth t.sdif --rate 16000 --stretch 2.5 --pitch 12").remove(0);
    assert_eq!((strongest_hz(&plain), strongest_hz(&slow)), (440, 880));
    assert!((slow.len() as f64 / plain.len() as f64 - 2.5).abs() < 0.05);
    desk.says("render in.wav -o loud.wav --gain 12 --bits 16", 0, &["warning", "clipped"]);
}

#[test]
fn render_stretches_and_rings_out() {
    let desk = Desk::new();
    for (flags, length, hz) in [
        ("--stretch 0.25", 2_000, 440),
        ("--stretch 2.5 --pitch 12", 20_003, 880),
        ("--stretch 2 --tail 0.5", 24_002, 440),
    ] {
        let audio = desk.audio(&format!("render in.wav {flags}"));
        assert_eq!(
            (audio.len(), audio[1].len(), strongest_hz(&audio[0])),
            (2, length, hz),
            "{flags}"
        );
    }
    assert_eq!(
        desk.json("render in.wav -o out.wav --stretch 4", 0)[0]["duration_s"],
        32_004.0 / 16_000.0
    );
    let [cut, whole] = ["", " --tail"]
        .map(|tail| desk.audio(&format!("render in.wav --sustain 2{tail}")).remove(0));
    assert_eq!((whole.len(), &whole[..8_001]), (8_001 + 48_000, &cut[..]));
    let peak = |samples: &[f32]| samples.iter().fold(0.0, |peak: f32, x| peak.max(x.abs()));
    assert!(peak(&whole[12_000..]) > 0.05 && peak(&whole[50_000..]) < 1e-3);
    let frozen = desk.audio("render in.wav --freeze --tail 1").remove(0);
    assert!(peak(&frozen[23_000..]) > 0.02 && peak(&frozen[23_995..]) < 0.01);
    desk.write("none.wav", &[vec![]]);
    assert_eq!(desk.audio("render none.wav --stretch 100"), [[0.0; 0]]);
}

#[test]
fn render_names_each_control_that_cannot_act() {
    let desk = Desk::new();
    desk.write("mono.wav", &desk.sound[..1]);
    desk.write("silent.wav", &[vec![0.0; 4_000]]);
    for (line, warning) in [
        ("mono.wav --spread 1", "spread does nothing: the sound is mono"),
        ("in.wav --preset play-by-midi", "MIDI"),
        ("in.wav --pivot-hz 100", "inharmonic is 0"),
        ("in.wav --harmonics", "snap is 0"),
        ("in.wav --keep-formants", "no pitch is changed"),
        ("in.wav --high-hz 900", "no transform"),
        ("in.wav --follow 0.5", "no transform"),
        ("in.wav --pitch 3 --low-hz 9000", "Nyquist"),
        ("in.wav --pitch 3 --mix 0", "pitch does nothing: mix is 0"),
        ("in.wav --only sines --noise -6", "played alone"),
        ("in.wav --denoise 9 --residual off", "residual is off"),
        ("in.wav --pitch 3 --follow 0 --only noise", "follow is 0"),
        ("silent.wav --vibrato 0", "no partials"),
    ] {
        desk.says(&format!("render {line} -o out.wav -q"), 0, &["warning", warning]);
    }
    for line in [
        "--spread 1 --low-hz 100",
        "--pitch 3 --formant 0 --follow 0",
        "--key A --harmonics",
        "--preset bell-maker",
    ] {
        assert!(
            desk.run(&format!("render in.wav -o out.wav -q {line}"), 0).stderr.is_empty(),
            "{line}"
        );
    }
}

#[test]
fn every_analysis_flag_reaches_the_engine() {
    let desk = Desk::new();
    let mut rng = fastrand::Rng::with_seed(1);
    let chord = desk.sound[0].iter().zip(tone(1_500.0, 0.1, RATE_HZ, 8_001));
    desk.write("chord.wav", &[chord.map(|(a, b)| a + b + 0.02 * rng.f32()).collect()]);
    let tracks = |flags: &str| {
        desk.run(format!("analyze chord.wav -o t.csv --selectivity 0 {flags}").trim_end(), 0);
        fs::read(desk.path("t.csv")).unwrap()
    };
    let (plain, unrefined) = (tracks(""), tracks("--refine off"));
    assert!(plain != unrefined && unrefined != tracks("--refine off --tracker mq"));
    for flags in [
        "--quality live",
        "--estimator reassign",
        "--window-ms 20.5",
        "--hop-ms 9.75",
        "--max-partials 1.0",
        "--min-hz 800",
        "--max-hz 800.5",
        "--selectivity 1",
    ] {
        assert!(tracks(flags) != plain, "{flags}");
    }
    let help = String::from_utf8(desk.run("analyze --help", 0).stdout).unwrap();
    let names = (Quality::ALL.iter().map(|choice| choice.name()))
        .chain(Estimator::ALL.iter().map(|choice| choice.name()))
        .chain(TrackerKind::ALL.iter().map(|choice| choice.name()))
        .chain(Refine::ALL.iter().map(|choice| choice.name()));
    assert_says(&help, &names.chain(["Examples:"]).collect::<Vec<_>>());
}

#[test]
fn a_batch_goes_on_past_a_bad_file() {
    let desk = Desk::new();
    fs::write(desk.path("bad.wav"), "no sound").unwrap();
    fs::copy(fixture("audio/16.flac"), desk.path("take.2.mp3")).unwrap();
    let reports = desk.json("analyze bad.wav in.wav lost.wav take.2.mp3 -o out --format sdif", 1);
    let failed: Vec<_> = reports.iter().filter(|report| report["ok"] == false).collect();
    assert_eq!((reports.len(), failed.len()), (4, 2));
    assert!(
        failed.iter().any(|report| report["error"].as_str().unwrap().contains("bad.wav: not WAV"))
    );
    assert_eq!(desk.names("out"), ["in.sdif", "take.2.sdif"]);
}

#[test]
fn what_cannot_be_honoured_gets_a_warning() {
    let desk = Desk::new();
    desk.write("loud.wav", &[vec![0.0, 3e6, -3e6, 0.5]]);
    desk.says("render loud.wav -o out.wav", 0, &["2 samples were clipped"]);
    desk.says("analyze in.wav -o t.csv --min-hz 30000 --max-hz 40000", 0, &["above Nyquist"]);
    desk.run("analyze in.wav -o t.csv", 0);
    desk.says("synth t.csv -o out.wav --preset fifth-above", 0, &["no input", "it sets mix"]);
}

#[test]
fn a_wrong_command_line_touches_nothing() {
    let desk = Desk::new();
    let before = fs::read(desk.path("in.wav")).unwrap();
    for (line, cause) in [
        ("render in.wav -o in.wav", "never written over"),
        ("render in.wav -o .", "never written over"),
        ("render in.wav -o out.mp3", "must end in .wav"),
        ("render in.wav -o out.flac --bits 32", "16 or 24"),
        ("render in.wav -o out.flac --format aiff", "must end in .aiff"),
        ("render in.wav -o - --format flac", "standard output"),
        ("analyze in.wav -o - --format png", "standard output"),
        ("render in.wav b.wav -o -", "need a folder"),
        ("render - -o out/", "the only input"),
        ("render in.wav in.flac -o out/", "would both become"),
        ("render in.wav b.wav -o out.wav", "need a folder"),
        ("render in.wav -o out.wav --pitch 25", "from -24 to 24"),
        ("render in.wav -o out.wav --stretch 0.1", "from 0.25 to 100"),
        ("render in.wav -o out.wav --tail -1", "from 0 to 3600"),
        ("render in.wav -o out.wav --freeze --tail", "needs a time"),
        ("render in.wav -o out.wav --preset nope", "nope"),
        ("render in.wav -o out.wav --preset in.wav", "--preset in.wav: this is not"),
        ("render in.wav -o out.wav --freeze off", "--freeze=off"),
        ("render in.wav -o out.wav --low-hz 5000 --high-hz 100", "above high-hz"),
        ("render in.wav -o out.wav -j 0", "at least 1"),
        ("analyze in.wav -o t.csv --format sdif", "must end in .sdif"),
        ("analyze in.wav -o t.csv --hop-ms -1", "hop-ms is -1"),
        ("analyze in.wav -o t.csv --min-hz 500 --max-hz 400", "below max-hz"),
        ("synth t.csv -o out.wav --rate 0", "from 8000 to 384000"),
        ("synth t.csv -o out.wav --stretch nan", "from 0.01 to 100"),
    ] {
        desk.says(line, 2, &[cause]);
    }
    desk.says("render in.wav -o none/out.wav", 1, &["cannot write", "folder does not exist"]);
    assert_eq!(desk.names("."), ["in.wav"]);
    assert!(fs::read(desk.path("in.wav")).unwrap() == before);
}

#[cfg(unix)]
#[test]
fn a_link_to_the_input_is_not_written_through() {
    let desk = Desk::new();
    std::os::unix::fs::symlink("in.wav", desk.path("link.wav")).unwrap();
    desk.says("render in.wav -o link.wav", 2, &["never written over"]);
}

#[test]
fn the_demo_needs_no_input() {
    let desk = Desk::new();
    desk.says("demo", 0, &["tracks.png"]);
    let path = |name: &str| desk.path("partialis-demo").join(name);
    let [input, sines, residual, transposed] =
        ["input.wav", "sines.wav", "residual.wav", "transposed.wav"]
            .map(|name| read_audio(&path(name)).unwrap().channels.remove(0));
    let sum: Vec<f32> = sines.iter().zip(&residual).map(|(a, b)| a + b).collect();
    assert!(
        snr_db(&input, &sines) > 20.0
            && snr_db(&input, &sum) > 100.0
            && snr_db(&input, &transposed) < -1.0
    );

    let picture = tiny_skia::Pixmap::load_png(path("tracks.png")).unwrap();
    let spread = |pixel: &&tiny_skia::PremultipliedColorU8| pixel.red().abs_diff(pixel.blue()) > 60;
    let coloured = picture.pixels().iter().filter(spread).count();
    assert!((3_000..100_000).contains(&coloured), "{coloured} pixels show tracks");
}
