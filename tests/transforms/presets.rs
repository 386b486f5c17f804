//! The preset format and the factory presets.

use std::fs;

use partialis::formats::preset::{Preset, PresetError};
use partialis::model::{Estimator, Quality, Refine, TrackerKind};
use partialis::transform::NoteEvent;
use partialis::{Controls, Settings};

use crate::dynamics::{peak, pluck, speech};
use crate::measure::*;
use crate::signals::*;

const VERSION_1: &str = include_str!("preset-v1.json");
const VERSION_2: &str = include_str!("preset-v2.json");

#[test]
fn version_1_opens_whole() {
    let preset = Preset::from_json(VERSION_1).unwrap();
    let mut expected = controls(
        "low-hz=80 high-hz=9000 strongest=12 min-age-ms=40 tilt=-1.5 pitch=7 fine=-12.5
        keep-formants=on formant=2 shift-hz=-30 inharmonic=15 pivot-hz=110 snap=0.75
        tune-to=midi-exact key=F# scale=dorian harmonics=on glide-ms=120 hysteresis=10
        reference-hz=442 vibrato=0.1 tremolo=2 sustain=1.5 freeze=on spread=0.4 sines=-3
        residual=-60 transients=2 noise=-12 solo=noise mix=0.9 gain=-1 bypass=on follow=0",
    );
    for (index, gain_db) in [(0, -60.0), (30, 4.5), (60, 24.0)] {
        expected.curve.set(index, gain_db);
    }
    assert_eq!((preset.name.as_str(), preset.controls), ("Every Key", expected));
    let s = preset.settings(&Settings::default());
    assert_eq!((s.quality, s.estimator), (Quality::Live, Estimator::Reassign));
    assert_eq!((s.tracker, s.refine), (TrackerKind::RlsCoupled, Refine::Lp));
    assert_eq!((s.window_ms, s.hop_ms, s.max_partials), (Some(30.0), None, 60));
    assert_eq!((s.min_hz, s.max_hz, s.selectivity), (50.0, 12_000.0, 0.25));
    assert_eq!(Preset::from_json(&preset.to_json()).unwrap(), preset);
}

#[test]
fn version_2_opens_whole_and_follows_unless_it_says_otherwise() {
    let preset = Preset::from_json(VERSION_2).unwrap();
    assert_eq!(preset.controls, controls("pitch=-3 follow=0.75 denoise=9 soften-ms=80 limit=on"));
    assert_eq!(Preset::from_json(&preset.to_json()).unwrap(), preset);
    let unsaid = Preset::from_json(&VERSION_2.replace("\"follow\": 0.75,", "")).unwrap();
    assert_eq!(unsaid.controls.follow, 1.0);
}

#[test]
fn version_3_opens_whole() {
    let preset = Preset::from_json(include_str!("preset-v3.json")).unwrap();
    let expected = "custom-scale=on scale-f-sharp=off shift-e=-1 gain-c-sharp=-12 harmony-midi=on
        harmony-width=0.25 voice-2=-3 voice-2-level=-9";
    assert_eq!(preset.controls, controls(expected));
    assert_eq!(Preset::from_json(&preset.to_json()).unwrap(), preset);
}

#[test]
fn version_4_opens_whole() {
    let preset = Preset::from_json(include_str!("preset-v4.json")).unwrap();
    let expected = "morph=0.25 morph-pitch=0.5 morph-timbre=-0.125 morph-loudness=0.75
        tune-to-sidechain=0.5 unmask=9";
    assert_eq!(preset.controls, controls(expected));
    assert_eq!(Preset::from_json(&preset.to_json()).unwrap(), preset);
}

#[test]
fn a_saved_preset_comes_back_exactly_and_a_bad_one_replaces_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("mine.json");
    let mut settings = Settings::default();
    settings.selectivity = 1.0 / 3.0;
    let preset = Preset::new("Mine", &controls("pitch=0.33333334 key=A")).with_settings(&settings);
    preset.save(&path).unwrap();
    settings.max_partials = 0;
    assert!(preset.clone().with_settings(&settings).save(&path).is_err());
    assert_eq!(Preset::find(&path).unwrap(), preset);
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
fn damaged_and_newer_presets_are_refused_with_the_reason() {
    assert!(matches!(Preset::from_json(" \n"), Err(PresetError::Empty)));
    for length in 1..VERSION_1.trim_end().len() {
        assert!(
            matches!(Preset::from_json(&VERSION_1[..length]), Err(PresetError::Cut)),
            "{length}"
        );
    }
    for (old, new, reason) in [
        ("\"version\": 1", "\"version\": 99, \"more\": 0", "newer Partialis"),
        ("partialis-preset", "other", "not a Partialis preset"),
        ("\"pitch\": 7", "\"pitch\": 70", "pitch is 70"),
        ("\"pitch\"", "\"pich\"", "\"pich\""),
        ("dorian", "dorien", "one of: chromatic"),
        ("4.5, ", "", "61 gains"),
        ("\"live\"", "\"best\"", "quality must be"),
        ("\"analysis\"", "\"analysys\"", "analysys"),
    ] {
        let error = Preset::from_json(&VERSION_1.replace(old, new)).unwrap_err().to_string();
        assert!(error.contains(reason), "{error}");
    }
    assert!(Preset::find("no such preset").unwrap_err().to_string().contains("bell-maker"));
}

#[test]
fn every_factory_preset_is_embedded_and_changes_the_sound_at_a_sane_level() {
    let factory = Preset::factory();
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/plugin-assets/presets");
    assert_eq!(factory.len(), fs::read_dir(folder).unwrap().count());
    let wavering = |time_s: f64| {
        transposed(if time_s < 0.55 { 218.0 } else { 259.0 }, 30.0 * (33.0 * time_s).sin())
    };
    let harmonic = |k: f64| partial(1.0, |t| (k * wavering(t), 0.15 / k * gate(t, 0.2, 0.9)));
    let mut input = sum((1..=8).map(|k| harmonic(k.into())).chain([noise(1.0, 0.01)]));
    input[samples(0.1)] = 0.4;
    let sidechain = played(1.0, (0.0, 1.0), |_| 64.0);
    for preset in factory {
        assert_eq!(
            Preset::load(format!("{folder}/{}.json", preset.slug()).as_ref()).unwrap(),
            preset
        );
        assert_eq!(Preset::find(preset.name.to_uppercase()).unwrap(), preset);
        let cues =
            [(0.0, Cue::Set(Box::new(preset.controls))), (0.0, Cue::Note(NoteEvent::On(57)))];
        let output =
            perform_beside(Quality::Mix, &[&input, &input], Some(&[&sidechain]), &cues).remove(0);
        assert_eq!(output == input, preset.controls == Controls::default(), "{}", preset.name);
        assert!(db(rms(&output) / rms(&input)) < 4.0, "{}", preset.name);
    }
}

fn through(preset: &Preset, input: &[f32]) -> Vec<f32> {
    let cues = [(0.0, Cue::Set(Box::new(preset.controls))), (0.0, Cue::Note(NoteEvent::On(57)))];
    perform(Quality::Mix, &[input, input], &cues).remove(0)
}

fn loud_speech(length_s: f64) -> Vec<f32> {
    let voice = speech(length_s);
    let gain = (10_f64.powf(-1.0 / 20.0) / peak(&voice)) as f32;
    voice.iter().map(|sample| gain * sample).collect()
}

#[test]
fn no_factory_preset_takes_loud_speech_past_full_scale() {
    let input = loud_speech(2.5);
    for preset in Preset::factory() {
        assert!(peak(&through(&preset, &input)) < 1.0, "{}", preset.name);
    }
}

#[test]
fn the_pad_holds_steady_notes_and_does_not_pile_up_on_speech() {
    let mut pad = Preset::find("frozen-pad").unwrap();
    pad.controls.limit = false;
    let voice = loud_speech(8.0);
    let piled_db = db(rms(between(&through(&pad, &voice), 4.0, 8.0)) / rms(&voice));
    assert!(piled_db < 3.0, "{piled_db} dB");
    let mut note = pluck(2.0, 262.0, 0.1, 0.2);
    note[samples(0.35)..].fill(0.0);
    let held_db = level_db(between(&through(&pad, &note), 1.0, 1.5), 262.0);
    assert!(held_db > db(0.2) - 22.0, "{held_db} dB");
}
