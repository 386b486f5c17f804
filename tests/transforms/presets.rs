//! The preset format and the factory presets.

use std::fs;

use partialis::formats::preset::{Preset, PresetError};
use partialis::model::{Estimator, Quality, Refine, TrackerKind};
use partialis::transform::NoteEvent;
use partialis::{Controls, Settings};

use crate::measure::*;
use crate::signals::*;

const VERSION_1: &str = include_str!("preset-v1.json");

#[test]
fn version_1_opens_whole() {
    let preset = Preset::from_json(VERSION_1).unwrap();
    let mut expected = controls(
        "low-hz=80 high-hz=9000 strongest=12 min-age-ms=40 tilt=-1.5 pitch=7 fine=-12.5
        keep-formants=on formant=2 shift-hz=-30 inharmonic=15 pivot-hz=110 snap=0.75
        tune-to=midi-exact key=F# scale=dorian harmonics=on glide-ms=120 hysteresis=10
        reference-hz=442 vibrato=0.1 tremolo=2 sustain=1.5 freeze=on spread=0.4 sines=-3
        residual=-60 transients=2 noise=-12 solo=noise mix=0.9 gain=-1 bypass=on",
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
        ("\"version\": 1", "\"version\": 2, \"more\": 0", "newer Partialis"),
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
    let wavering = |time_s: f64| transposed(207.0, 30.0 * (33.0 * time_s).sin());
    let harmonic = |k: f64| partial(1.0, |t| (k * wavering(t), 0.15 / k * gate(t, 0.2, 0.9)));
    let mut input = sum((1..=8).map(|k| harmonic(k.into())).chain([noise(1.0, 0.01)]));
    input[samples(0.1)] = 0.4;
    for preset in factory {
        assert_eq!(
            Preset::load(format!("{folder}/{}.json", preset.slug()).as_ref()).unwrap(),
            preset
        );
        assert_eq!(Preset::find(preset.name.to_uppercase()).unwrap(), preset);
        let cues =
            [(0.0, Cue::Set(Box::new(preset.controls))), (0.0, Cue::Note(NoteEvent::On(57)))];
        let output = perform(Quality::Mix, &[&input, &input], &cues).remove(0);
        assert_eq!(output == input, preset.controls == Controls::default(), "{}", preset.name);
        assert!(db(rms(&output) / rms(&input)) < 4.0, "{}", preset.name);
    }
}
