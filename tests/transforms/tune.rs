//! Retuning to scales and to MIDI notes.

use std::f64::consts::TAU;

use partialis::transform::NoteEvent;

use crate::measure::*;
use crate::signals::*;

#[test]
fn each_tone_of_a_chord_goes_to_its_own_note() {
    let off = |note, cents| transposed(note_hz(note), cents);
    let input = tones(1.5, &[off(60, 35.0), off(68, 30.0), off(76, -40.0), off(131, 20.0)]);
    for (text, expected) in [
        ("snap=1 key=C scale=major", [60, 69, 76, 131].map(note_hz)),
        ("snap=1 key=Eb scale=major", [60, 68, 75, 132].map(note_hz)),
        ("snap=1 scale=major pitch=2", [62, 71, 77, 134].map(note_hz)),
        ("snap=0.5", [off(60, 17.5), off(68, 15.0), off(76, -20.0), off(131, 10.0)]),
        ("snap=1 reference-hz=432", [61, 69, 76, 132].map(|n| note_hz(n) * 432.0 / 440.0)),
    ] {
        assert_tones(text, between(&render(&input, text), 0.6, 1.2), &expected);
    }
}

#[test]
fn harmonics_follow_their_own_fundamental() {
    let series = |hz: f64| (1..=7).map(move |number| hz * f64::from(number));
    let notes = |low, high| series(low).chain(series(high)).collect::<Vec<_>>();
    let input = tones(1.5, &notes(transposed(note_hz(60), 30.0), transposed(note_hz(71), -35.0)));
    let output = render(&input, "snap=1 scale=major harmonics=on");
    assert_tones("two notes", between(&output, 0.6, 1.2), &notes(note_hz(60), note_hz(71)));
}

#[test]
fn the_centre_moves_and_the_vibrato_stays() {
    for start_rad in [0.0, 1.5, 4.5] {
        let cents = |time_s: f64| 30.0 + 50.0 * (TAU * 5.5 * time_s + start_rad).sin();
        let input = partial(2.5, |time_s| (transposed(880.0, cents(time_s)), 0.3));
        let output = render(&input, "snap=1");
        // Six whole cycles, or the mean would be biased.
        let (centre, swing) = centre_and_swing(&pitch_contour(between(&output, 1.0, 2.106), 880.0));
        assert_near("centre", centre, 0.0, 2.0);
        assert_near("swing", swing, 50.0, 5.0);
    }
}

#[test]
fn hysteresis_holds_a_tone_that_wavers_about_halfway() {
    let cents = |time_s: f64| 48.0 - 12.0 * (TAU * time_s).cos();
    let input = partial(3.0, |time_s| (transposed(880.0, cents(time_s)), 0.3));
    let highest = |text| {
        let contour = pitch_contour(between(&render(&input, text), 0.8, 2.8), 880.0);
        contour.into_iter().fold(f64::MIN, f64::max)
    };
    assert_near("with", highest("snap=1 vibrato=0"), 0.0, 1.0);
    assert_near("without", highest("snap=1 vibrato=0 hysteresis=0"), 100.0, 1.0);
}

#[test]
fn a_legato_step_arrives_promptly() {
    let cents = |time_s: f64| 20.0 + 100.0 * ((time_s - 1.0) / 0.04).clamp(0.0, 1.0);
    let input = partial(2.0, |time_s| (transposed(880.0, cents(time_s)), 0.3));
    let contour = pitch_contour(between(&render(&input, "snap=1"), 1.15, 1.7), 880.0);
    let worst = contour.iter().map(|cents| (cents - 100.0).abs()).fold(0.0, f64::max);
    assert_near("cents off after the step", worst, 0.0, 10.0);
}

#[test]
fn midi_notes_pull_while_held_by_key_or_pedal() {
    use NoteEvent::{Off, On, Pedal};
    let input = tones(5.0, &[450.0]);
    let events = [(0.5, On(48)), (1.2, Pedal(true)), (1.3, Off(48)), (2.0, On(55))];
    let events = events.into_iter().chain([(2.1, Off(55)), (3.0, Pedal(false))]);
    let mut cues = vec![(0.0, set("snap=1 tune-to=midi"))];
    cues.extend(events.map(|(time_s, event)| (time_s, Cue::Note(event))));
    cues.extend([(4.0, set("snap=1 tune-to=midi-exact")), (4.0, Cue::Note(On(57)))]);
    let output = play(&input, &cues);
    assert_tones("key", between(&output, 0.8, 1.2), &[note_hz(72)]);
    assert_tones("pedal", between(&output, 1.5, 1.99), &[note_hz(72)]);
    assert_tones("nearer note", between(&output, 2.4, 2.99), &[note_hz(67)]);
    assert!(error_db(between(&output, 3.5, 3.9), between(&input, 3.5, 3.9)) < -100.0);
    assert_tones("as played", between(&output, 4.3, 4.7), &[note_hz(57)]);
}

#[test]
fn a_glide_takes_its_time() {
    let cues =
        [(0.0, set("snap=1 tune-to=midi glide-ms=600")), (0.5, Cue::Note(NoteEvent::On(82)))];
    let contour = pitch_contour(&play(&tones(2.0, &[880.0]), &cues), 880.0);
    let cents_at = |time_s: f64| contour[((time_s - 0.01) / 0.005).round() as usize];
    assert_near("before", cents_at(0.48), 0.0, 0.5);
    assert_near("a third of the time", cents_at(0.7), 63.0, 3.0);
    assert_near("the whole time", cents_at(1.1), 95.0, 1.0);
}
