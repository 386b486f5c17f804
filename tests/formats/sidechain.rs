//! `render --sidechain`.

use std::fs::{self, File};

use partialis::formats::{AudioFormat, AudioWriter, WavDepth};

use crate::desk::{Desk, RATE_HZ};
use crate::support::*;

/// Half a second of two tones that fade in and out.
fn second_sound(rate_hz: u32) -> Vec<f32> {
    let (frames, low, high) = (
        rate_hz / 2,
        tone(523.0, 0.3, rate_hz, rate_hz / 2),
        tone(1_900.0, 0.1, rate_hz, rate_hz / 2),
    );
    let fade = |n: u32| (n.min(frames - n) as f32 / (0.02 * rate_hz as f32)).min(1.0);
    (0..frames).map(|n| fade(n) * (low[n as usize] + high[n as usize])).collect()
}

#[test]
fn a_sidechain_at_any_rate_comes_out_in_time_and_then_gives_way() {
    let desk = Desk::new();
    let input = tone(200.0, 0.3, RATE_HZ, 3 * RATE_HZ / 2);
    desk.write("long.wav", std::slice::from_ref(&input));
    for rate_hz in [RATE_HZ, 8_000, 44_100, 96_000] {
        let (path, sound) = (desk.path("side.wav"), second_sound(rate_hz));
        let mut writer =
            AudioWriter::create(&path, AudioFormat::Wav, rate_hz, 2, WavDepth::Float32).unwrap();
        writer.write(&[&sound[..], &sound]).unwrap();
        writer.finish().unwrap();
        let output = desk.audio("render long.wav --sidechain side.wav --morph 1").remove(0);
        let (beside, after) =
            (RATE_HZ as usize / 20..RATE_HZ as usize * 9 / 20, RATE_HZ as usize..);
        assert!(
            snr_db(&second_sound(RATE_HZ)[beside.clone()], &output[beside]) > 80.0,
            "{rate_hz} Hz"
        );
        assert!(snr_db(&input[after.clone()], &output[after]) > 200.0, "{rate_hz} Hz");
    }
}

#[test]
fn a_piped_or_longer_sidechain_gives_no_warning() {
    let desk = Desk::new();
    desk.write("side.wav", &[tone(523.0, 0.3, RATE_HZ, 9 * RATE_HZ)]);
    let from_file = desk.audio("render in.wav --sidechain side.wav --morph 0.5");
    let mut command = desk.command("render in.wav --sidechain - --morph 0.5 -o piped.wav -q");
    let output = command.stdin(File::open(desk.path("side.wav")).unwrap()).output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
    assert!(fs::read(desk.path("piped.wav")).unwrap() == fs::read(desk.path("out.wav")).unwrap());
    assert!(from_file[0].len() == desk.sound[0].len() && from_file != desk.sound);
}

#[test]
fn what_is_wrong_with_a_sidechain_is_named() {
    let desk = Desk::new();
    desk.write("side.wav", &[second_sound(RATE_HZ)]);
    fs::write(desk.path("text.wav"), "no sound").unwrap();
    let whole = fs::read(desk.path("side.wav")).unwrap();
    fs::write(desk.path("cut.wav"), &whole[..whole.len() / 2]).unwrap();
    for (flags, code, parts) in [
        ("--morph 0.5 -o a.wav", 0, &["morph does nothing", "--sidechain"][..]),
        ("--sidechain side.wav -o a.wav", 0, &["sidechain does nothing"]),
        ("--sidechain cut.wav --unmask 6 -o a.wav", 0, &["cut.wav: the file is cut short"]),
        ("--sidechain lost.wav --morph 1 -o b.wav", 1, &["lost.wav"]),
        ("--sidechain text.wav --morph 1 -o b.wav", 1, &["text.wav"]),
        ("--sidechain side.wav --morph 1 -o side.wav", 2, &["side.wav is an input"]),
        ("side.wav --sidechain - --morph 1 -o all/", 2, &["only once"]),
    ] {
        desk.says(&format!("render in.wav {flags}"), code, parts);
    }
    desk.says("render - --sidechain - -o b.wav", 2, &["both"]);
    desk.says("play choir --midi a.mid -o b.wav --morph 1", 2, &["--morph"]);
    assert!(!desk.path("b.wav").exists() && fs::read(desk.path("side.wav")).unwrap() == whole);
}
