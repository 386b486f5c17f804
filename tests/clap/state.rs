//! Saving and loading, of states that are whole, old, damaged or not ours.

use std::sync::atomic::Ordering::Relaxed;

use serde_json::{Value, json};

use crate::host::{Event, Host};
use crate::signal::*;

const RATE_HZ: f64 = 48_000.0;
const VERSION_1: &str = include_str!("fixtures/state-v1.json");
const VERSION_2: &str = include_str!("fixtures/state-v2.json");
const VERSION_3: &str = include_str!("fixtures/state-v3.json");

/// The CLAP wrapper puts the length before the JSON.
pub fn framed(state: &Value) -> Vec<u8> {
    let json = state.to_string().into_bytes();
    [&(json.len() as u64).to_le_bytes()[..], &json].concat()
}

pub fn saved(host: &mut Host) -> Value {
    serde_json::from_slice(&host.save()[8..]).unwrap()
}

fn values(host: &mut Host) -> Vec<f64> {
    host.parameters.clone().iter().map(|parameter| host.value(parameter.id)).collect()
}

fn version_1() -> Value {
    serde_json::from_str(VERSION_1).unwrap()
}

#[test]
fn random_states_restore_exactly() {
    let mut random = fastrand::Rng::with_seed(5);
    let mut restored = Host::new(1);
    for round in 0..200 {
        let mut source = Host::new(2);
        for parameter in source.parameters.clone() {
            source.flush(Event::Set(parameter.id, random.f64() * parameter.max));
        }
        let state = source.save();
        assert!(restored.load(&state));
        assert_eq!(values(&mut restored), values(&mut source));
        assert!(restored.save() == state);
        assert_eq!(restored.requests().rescans.load(Relaxed), round + 1);
    }
}

#[test]
fn a_restored_state_sounds_the_same_and_holds_at_another_rate() {
    let values = [("Pitch", "-5"), ("Residual", "-inf"), ("Tracker", "rls"), ("Window", "40")];
    let mut source = Host::playing(RATE_HZ, 1, &values);
    let input = mixture(RATE_HZ, 1, samples(RATE_HZ, 0.6));
    let (heard, state) = (source.run(&input), source.save());

    let mut restored = Host::new(1);
    assert!(restored.load(&state));
    restored.activate(RATE_HZ);
    assert!(peak(&heard[0]) > 0.1 && restored.run(&input) == heard);

    restored.activate(88_200.0);
    let output = restored.run(&vec![tone(88_200.0, 440.0, 70_000)]);
    assert_pitch(88_200.0, &output[0][50_000..], note_hz(64.0), "at 88.2 kHz");
    assert!(restored.save() == state);
}

/// The state shows these values, and saving it again keeps all that it held.
#[track_caller]
pub fn assert_opens_whole(host: &mut Host, text: &str, shown: &[(&str, &str)]) {
    let state = serde_json::from_str::<Value>(text).unwrap();
    assert!(host.load(&framed(&state)));
    for (name, text) in shown {
        assert_eq!(host.shown(name), *text);
    }
    let again = saved(host);
    for part in ["params", "fields"] {
        for (key, value) in state[part].as_object().unwrap() {
            assert!(key == "format" || again[part][key] == *value, "{key}: {}", again[part][key]);
        }
    }
}

#[test]
fn version_1_opens_whole() {
    let shown = [
        ("Pitch", "-7.00 st"),
        ("Scale", "dorian"),
        ("Keep Formants", "on"),
        ("Quality", "studio"),
        ("Window", "46.0 ms"),
        ("Estimator", "reassign"),
        ("Tracker", "rls-coupled"),
        ("Refine", "lp"),
        ("Follow", "0 %"),
        ("Limit", "off"),
    ];
    assert_opens_whole(&mut Host::new(2), VERSION_1, &shown);
}

#[test]
fn version_2_opens_whole_and_sends_no_notes() {
    assert_opens_whole(&mut Host::new(2), VERSION_2, &[("Follow", "38 %"), ("Send Notes", "off")]);
}

#[test]
fn version_3_opens_whole() {
    let shown =
        [("Shift E", "-1.00 st"), ("Scale F#", "off"), ("Voice 2", "-3"), ("Send Notes", "on")];
    assert_opens_whole(&mut Host::new(2), VERSION_3, &shown);
}

#[test]
fn the_gain_curve_of_a_state_reaches_the_audio_while_playing() {
    let mut host = Host::playing(RATE_HZ, 1, &[]);
    let input = vec![tone(RATE_HZ, 440.0, samples(RATE_HZ, 0.8))];
    host.run(&input);
    let mut state = saved(&mut host);
    state["fields"]["curve-db"] = json!(json!(vec![-20.0; 61]).to_string());
    assert!(host.load(&framed(&state)));
    let level = peak(&host.run(&input)[0][samples(RATE_HZ, 0.6)..]);
    assert!((level - 0.025).abs() < 0.001, "{level}");
}

#[test]
fn empty_cut_random_and_foreign_states_change_nothing() {
    let mut host = Host::playing(RATE_HZ, 1, &[("Key", "F#"), ("Selectivity", "7")]);
    let before = host.save();
    let other = framed(&version_1());
    for length in 0..other.len() {
        assert!(!host.load(&other[..length]), "cut to {length} bytes");
    }
    let mut random = fastrand::Rng::with_seed(6);
    for length in [1, 8, 9, 1_000, 1 << 20] {
        let mut bytes: Vec<u8> = (0..length).map(|_| random.u8(..)).collect();
        assert!(!host.load(&bytes));
        bytes.splice(..0, (length as u64).to_le_bytes());
        assert!(!host.load(&bytes));
    }
    // The framework gives a plugin no way to refuse a state that parses, so it is ignored.
    host.load(&framed(&json!({ "params": { "gain": { "f32": 9.0 } }, "fields": { "ui": "1" } })));
    assert!(host.save() == before);
    assert_null(&mut host, 1, "after bad states");
}

#[test]
fn damaged_values_are_brought_into_range_and_missing_ones_get_their_defaults() {
    let mut host = Host::playing(RATE_HZ, 1, &[("Snap", "40"), ("Mix", "10"), ("Refine", "off")]);
    let state = json!({
        "params": {
            "pitch": { "f32": 1e30 },
            "selectivity": { "f32": -4.0 },
            "min-hz": { "f32": 9e9 },
            "quality": { "i32": -2_147_483_648 },
            "max-partials": { "i32": 99_999 },
            "mix": { "string": "much" },
            "from-a-later-release": { "bool": true },
        },
        "fields": { "format": "1", "curve-db": "[1, 2]", "editor-size": "[-5, 1e9]" },
    });
    assert!(host.load(&framed(&state)));
    for (name, text) in [
        ("Pitch", "24.00 st"),
        ("Selectivity", "0 %"),
        ("Quality", "live"),
        ("Max Partials", "256"),
        ("Mix", "100 %"),
        ("Snap", "0 %"),
        ("Refine", "both"),
    ] {
        assert_eq!(host.shown(name), text);
    }
    assert_eq!(saved(&mut host)["fields"], saved(&mut Host::new(1))["fields"]);
    assert_null(&mut host, 1, "with nothing in the analysed band");
}
