//! The instrument in a CLAP host.

use base64::prelude::{BASE64_STANDARD, Engine as _};
use clack_host::events::event_types::NoteExpressionType;
use clack_host::prelude::Pckn;
use serde_json::json;

use crate::host::{Audio, Event, Host};
use crate::signal::*;
use crate::state::{assert_opens_whole, framed, saved};

const RATE_HZ: f64 = 48_000.0;
/// It holds `tests/player/fixtures/sound-v1.partials`, whose left channel starts with 300 Hz at key 62.
const VERSION_1: &str = include_str!("fixtures/player-state-v1.json");
const SOUND: &[u8] = include_bytes!("../player/fixtures/sound-v1.partials");

fn silence(seconds: f64) -> Audio {
    vec![vec![0.0; samples(RATE_HZ, seconds)]]
}

fn load_sound(host: &mut Host, bytes: &[u8]) {
    let mut state = saved(host);
    state["fields"]["sound"] = json!(BASE64_STANDARD.encode(bytes));
    assert!(host.load(&framed(&state)));
}

/// It holds one moment of the fixture's tone.
fn holding(outputs: usize) -> Host {
    let mut host = Host::with_layout(0, outputs);
    load_sound(&mut host, SOUND);
    [("Speed", "0"), ("Position", "15")].into_iter().for_each(|(name, text)| host.set(name, text));
    host.activate(RATE_HZ);
    host
}

#[test]
fn a_new_instance_plays_at_once_with_no_latency_and_then_sleeps() {
    let mut host = Host::with_layout(0, 2);
    host.lets_sleep = true;
    host.activate(RATE_HZ);
    let output = host.run_with(
        &silence(1.5),
        &[(1_001, Event::NoteOn(57)), (30_000, Event::NoteOff(57))],
        || 512,
    );
    let first = output[0].iter().position(|&sample| sample != 0.0).unwrap();
    assert!(
        host.latency == 0
            && (1_001..1_004).contains(&first)
            && peak(&output[1]) > 0.05
            && host.is_asleep
    );
}

#[cfg(feature = "cli")]
#[test]
fn the_command_line_renders_the_same_samples_at_any_block_size() {
    // With 24,000 ticks a beat, a tick is a sample.
    let song: [(usize, &[u8]); 9] = [
        (0, &[0x90, 62, 127]),
        (777, &[0x91, 55, 90]),
        (5_000, &[0xe1, 0, 96]),
        (6_000, &[0xb0, 64, 127]),
        (7_000, &[0xb0, 1, 50]),
        (9_001, &[0x80, 62, 0]),
        (20_000, &[0xa1, 55, 70]),
        (30_000, &[0x81, 55, 0]),
        (40_000, &[0xb0, 64, 0]),
    ];
    let (mut track, mut last) = (Vec::new(), 0);
    for (tick, message) in song.into_iter().chain([(40_000, &[0xff, 0x2f, 0][..])]) {
        let ticks = tick - std::mem::replace(&mut last, tick);
        track.extend([(ticks >> 7) as u8 | 0x80, ticks as u8 & 0x7f].iter().chain(message));
    }
    let folder = tempfile::TempDir::new().unwrap();
    let header = b"MThd\0\0\0\x06\0\0\0\x01\x5d\xc0MTrk";
    std::fs::write(
        folder.path().join("a.mid"),
        [&header[..], &(track.len() as u32).to_be_bytes(), &track].concat(),
    )
    .unwrap();
    std::fs::write(folder.path().join("a.partials"), SOUND).unwrap();
    let words = "play a.partials --midi a.mid -o a.wav -q --speed 0.5 --loop --tilt 2 --voice-1 7";
    let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_partialis"));
    assert!(command.current_dir(&folder).args(words.split(' ')).status().unwrap().success());
    let (mut reader, mut expected) = (
        partialis::formats::AudioReader::open(&folder.path().join("a.wav")).unwrap(),
        vec![Vec::new(); 2],
    );
    while let Some(block) = reader.next_block().unwrap() {
        expected.iter_mut().zip(block).for_each(|(all, samples)| all.append(samples));
    }

    let (mut host, mut random) = (Host::with_layout(0, 2), fastrand::Rng::with_seed(1));
    host.activate(RATE_HZ);
    load_sound(&mut host, SOUND);
    for (name, text) in [("Speed", "50"), ("Loop", "on"), ("Tilt", "2"), ("Voice 1", "7")] {
        host.set(name, text);
    }
    let events = song.map(|(sample, bytes)| (sample, Event::Midi(bytes.try_into().unwrap())));
    for most in [2, 300, 5_000] {
        let output =
            host.run_with(&vec![vec![0.0; expected[0].len()]], &events, || random.usize(1..most));
        assert!(peak(&output[0]) > 0.05 && output == expected, "blocks under {most}");
        host.reset();
    }
}

#[test]
fn expressions_follow_a_notes_id_and_one_output_gets_both_channels() {
    let (mut host, voice) = (holding(1), Pckn::from_raw(0, 0, 62, 5));
    let by_id = |id| Pckn::from_raw(-1, -1, -1, id);
    let events = [
        (0, Event::Voice(true, voice)),
        (0, Event::Express(NoteExpressionType::Tuning, by_id(5), 3.5)),
        (0, Event::Express(NoteExpressionType::Volume, by_id(5), 2.0)),
        (9, Event::Express(NoteExpressionType::Volume, by_id(6), 0.0)),
    ];
    let output = host.run_with(&silence(0.5), &events, || 512).remove(0);
    assert_pitch(RATE_HZ, &output[1_000..], 300.0 * note_hz(72.5) / 440.0, "tuned");
    assert!((peak(&output) - 1.28 * 0.1).abs() < 0.003, "{}", peak(&output));
}

#[test]
fn automation_of_the_position_moves_a_held_note() {
    let mut host = holding(2);
    let events = [(0, Event::NoteOn(62)), (12_000, host.typed("Position", "70"))];
    let output = host.run_with(&silence(0.6), &events, || 512).remove(0);
    assert_pitch(RATE_HZ, &output[1_000..12_000], 300.0, "before");
    let louder: Vec<_> = output[15_000..].iter().map(|sample| 2.0 * sample).collect();
    assert_pitch(RATE_HZ, &louder, 700.0, "after");
}

#[test]
fn version_1_opens_whole_and_plays_at_any_rate() {
    let mut host = Host::with_layout(0, 2);
    let shown = [
        ("Speed", "0 %"),
        ("Position", "15 %"),
        ("Loop", "on"),
        ("Release", "1234 ms"),
        ("Pitch", "-12.00 st"),
    ];
    assert_opens_whole(&mut host, VERSION_1, &shown);
    for rate_hz in [44_100.0, 96_000.0] {
        host.activate(rate_hz);
        let output = host.run_with(&silence(0.6), &[(0, Event::NoteOn(62))], || 512);
        assert_pitch(rate_hz, &output[0][1_000..], 150.0, "restored");
    }
}

#[test]
fn a_sound_that_cannot_be_read_is_kept_and_neither_plugin_takes_the_others_state() {
    let (mut host, mut effect) = (holding(2), Host::playing(RATE_HZ, 2, &[("Pitch", "5")]));
    let states = [host.save(), effect.save()];
    host.load(&states[1]);
    effect.load(&states[0]);
    assert!([host.save(), effect.save()] == states);

    load_sound(&mut host, &SOUND[..500]);
    assert_eq!(saved(&mut host)["fields"]["sound"], json!(BASE64_STANDARD.encode(&SOUND[..500])));
    let output = host.run_with(&silence(0.3), &[(0, Event::NoteOn(62))], || 512);
    assert_pitch(RATE_HZ, &output[0][1_000..], 300.0, "the sound from before");
}

#[test]
fn any_rate_and_any_values_give_finite_samples() {
    let mut random = fastrand::Rng::with_seed(8);
    let mut host = Host::with_layout(0, 2);
    load_sound(&mut host, SOUND);
    for rate_hz in [1_234.567_8, 8_000.0, 12_345.678, 384_000.0, 768_000.0] {
        host.activate(rate_hz);
        for _ in 0..6 {
            for parameter in host.parameters.clone() {
                host.flush(Event::Set(
                    parameter.id,
                    [random.f64() * parameter.max, f64::NAN, 1e30][random.usize(..3)],
                ));
            }
            let key = [(3, Event::NoteOn(random.i16(..128).max(-1)))];
            host.run_with(&silence(0.1), &key, || 1_024)
                .iter()
                .for_each(|channel| assert!(peak(channel) < 1e3));
        }
    }
}
