//! The notes that are heard, and what is known of each.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use partialis::model::{Note, NoteFrame, Quality};
use partialis::notes::KeyEstimate;
use partialis::{Engine, Observer};

use crate::measure::*;
use crate::settings;
use crate::signals::*;

#[derive(Default)]
struct Frames(Vec<NoteFrame>);

impl Observer for Frames {
    fn notes(&mut self, notes: &NoteFrame) {
        self.0.push(notes.clone());
    }

    fn wants_notes(&self) -> bool {
        true
    }
}

fn hear(quality: Quality, rate_hz: f64, input: &[f32]) -> Frames {
    let (mut engine, mut frames) =
        (Engine::new(rate_hz, 1, &settings(quality)).unwrap(), Frames::default());
    let mut audio = [input, &vec![0.0; engine.latency_samples()]].concat();
    engine.process_observed(&mut [&mut audio], &mut frames);
    frames
}

impl Frames {
    /// Each note's frames while it is held, with their times, in order of key.
    fn held(&self) -> Vec<Vec<(f64, Note)>> {
        let mut notes = BTreeMap::<_, Vec<_>>::new();
        for frame in &self.0 {
            let held = frame.notes().iter().filter(|note| note.is_held_at(frame.time_s()));
            held.for_each(|note| notes.entry(note.id).or_default().push((frame.time_s(), *note)));
        }
        let mut notes: Vec<_> = notes.into_values().collect();
        notes.sort_by_key(|frames| frames[0].1.key);
        notes
    }
}

#[test]
fn a_broken_chord_gives_each_note_its_key_start_end_and_level() {
    let notes = [(46, 0.2), (56, 0.5), (61, 0.8), (65, 1.1)];
    let input =
        sum(notes.map(|(key, start_s)| played(2.2, (start_s, 1.8), |_| f64::from(key) + 0.2)));
    for (quality, late_s) in [(Quality::Studio, 0.035), (Quality::Mix, 0.035), (Quality::Live, 0.1)]
    {
        let mut held = hear(quality, RATE_HZ, &input).held();
        // Without look-ahead, a note's octave may pass for a note of its own.
        let is_octave =
            |key: u8| quality == Quality::Live && notes.iter().any(|it| it.0 + 12 == key);
        held.retain(|frames| !is_octave(frames[0].1.key));
        assert_eq!(
            held.iter().map(|it| it[0].1.key).collect::<Vec<_>>(),
            notes.map(|it| it.0),
            "{quality}"
        );
        for (frames, (key, start_s)) in held.iter().zip(notes) {
            assert_near("first frame", frames[0].0, start_s, late_s);
            assert_near("last frame", frames[frames.len() - 1].0, 1.8, 0.05 + late_s);
            let middle = frames[frames.len() / 2].1;
            assert_near("pitch", middle.pitch.into(), f64::from(key) + 0.2, 0.03);
            assert_near("level", db(middle.amplitude.into()), db(0.1236), 2.0);
        }
    }
}

#[test]
fn a_repeated_key_is_a_new_note_at_any_rate() {
    let pluck = |k: f64| {
        partial(2.0, |t| (k * 220.0, 0.2 / k * gate(t % 0.5, 0.1, 0.5) * (-4.0 * (t % 0.5)).exp()))
    };
    let input = sum((1..=6).map(|k| pluck(k.into())));
    for step in [1, 3, 6] {
        let thinned: Vec<_> = input.iter().copied().step_by(step).collect();
        let held = hear(Quality::Mix, RATE_HZ / step as f64, &thinned).held();
        assert_eq!(held.iter().map(|it| it[0].1.key).collect::<Vec<_>>(), [57; 4], "every {step}");
    }
}

#[test]
fn a_stiff_string_has_its_stiffness_and_owns_its_sharp_harmonics() {
    let hz = |k: f64| k * 110.0 * ((1.0 + 4e-4 * k * k) / 1.0004).sqrt();
    let harmonic = |k: f64| partial(1.2, |time_s| (hz(k), 0.1 / k * gate(time_s, 0.1, 1.1)));
    let frames = hear(Quality::Mix, RATE_HZ, &sum((1..=20).map(|k| harmonic(k.into()))));
    let frame = &frames.0[frames.0.len() / 2];
    let [note] = frame.notes() else { panic!("{:?}", frame.notes()) };
    assert_near("stiffness", 1e4 * f64::from(note.stiffness), 4.0, 0.4);
    assert_near("pitch", note.pitch.into(), 45.0, 0.01);
    let power = (0.1_f32 / 18.0).powi(2);
    assert!(frame.owner(hz(18.0) as f32, power).is_some());
    assert!(frame.owner(hz(17.5) as f32, power).is_none());
}

#[test]
fn vibrato_is_in_the_pitch_and_not_in_the_centre() {
    let pitch = |time_s: f64| 69.0 + 0.6 * (TAU * 5.5 * time_s).sin();
    let held = hear(Quality::Mix, RATE_HZ, &played(2.0, (0.1, 1.9), pitch)).held();
    let [frames] = &held[..] else { panic!("{} notes", held.len()) };
    for (time_s, note) in frames.iter().filter(|frame| (0.4..1.6).contains(&frame.0)) {
        assert!((f64::from(note.pitch) - pitch(*time_s)).abs() < 0.08, "{note:?} at {time_s}");
        assert!((note.centre - 69.0).abs() < 0.08 && note.key == 69, "{note:?} at {time_s}");
    }
}

#[test]
fn noise_and_silence_have_no_notes() {
    for input in [noise(3.0, 0.3), vec![0.0; samples(1.0)]] {
        assert_eq!(hear(Quality::Mix, RATE_HZ, &input).held().len(), 0);
    }
}

#[test]
fn watching_the_notes_changes_no_sample() {
    let input = chord(1.5, &[57.0, 64.0]);
    let run = |observer: &mut dyn Observer| {
        let (mut engine, mut audio) =
            (Engine::new(RATE_HZ, 1, &settings(Quality::Mix)).unwrap(), input.clone());
        let (early, late) = audio.split_at_mut(samples(0.6));
        engine.process_observed(&mut [early], observer);
        engine.set_controls(&controls("shift-e=-1"));
        engine.process_observed(&mut [late], observer);
        audio
    };
    let unwatched = run(&mut ());
    assert!(level_db(between(&unwatched, 1.1, 1.4), note_hz(63)) > -23.0);
    assert!(run(&mut Frames::default()) == unwatched);
}

#[test]
fn a_cadence_gives_its_key_in_all_twenty_four() {
    for (third, sixth, mode) in [(4, 9, "major"), (3, 8, "minor")] {
        for (tonic, name) in (0..).zip(Note::NAMES) {
            let steps = [0, third, 7, 5, sixth, 0, 7, 11, 2, 0, third, 7];
            let key = KeyEstimate::of(steps.map(|step| (48 + tonic + step, 1.0)));
            assert_eq!(key.unwrap().to_string(), format!("{name} {mode}"));
        }
    }
    assert_eq!(KeyEstimate::of([(60, 9.0), (67, 3.0)]), None);
}
