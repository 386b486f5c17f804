//! Retuning to MIDI notes, in both of CLAP's dialects.

use crate::host::{Event, Host};
use crate::signal::*;

const RATE_HZ: f64 = 48_000.0;
/// Between two notes, so that it differs from every target.
const SUNG_KEY: f64 = 69.4;
const PEDAL_DOWN: Event = Event::Midi([0xb0, 64, 127]);
const PEDAL_UP: Event = Event::Midi([0xb0, 64, 0]);

fn tuner(tune_to: &str) -> Host {
    Host::playing(RATE_HZ, 1, &[("Snap", "100"), ("Tune To", tune_to), ("Glide", "10")])
}

/// Sings one long note, sends each step's events in turn, and checks the key heard after each.
#[track_caller]
fn assert_keys(host: &mut Host, steps: &[(&[Event], f64)]) {
    let step = samples(RATE_HZ, 0.5);
    let timed = steps.iter().enumerate().flat_map(|(index, (events, _))| {
        events.iter().map(move |&event| (index * step + 3, event))
    });
    let input = vec![tone(RATE_HZ, note_hz(SUNG_KEY), steps.len() * step + host.latency)];
    let output = host.run_with(&input, &timed.collect::<Vec<_>>(), || 512).remove(0);
    // Once the latency is removed, a note holds until the next event: no earlier and no later.
    for (heard, (events, key)) in output[host.latency..].chunks(step).zip(steps) {
        let settled = &heard[samples(RATE_HZ, 0.3)..step - samples(RATE_HZ, 0.01)];
        assert_pitch(RATE_HZ, settled, note_hz(*key), &format!("after {events:?}"));
    }
}

#[test]
fn partials_follow_held_notes_and_return_on_note_off() {
    let steps: &[(&[Event], f64)] = &[
        (&[], SUNG_KEY),
        (&[Event::NoteOn(72)], 72.0),
        (&[Event::NoteOn(68)], 68.0),
        (&[Event::NoteOff(68)], 72.0),
        (&[Event::NoteOff(72)], SUNG_KEY),
        (&[Event::Midi([0x93, 67, 100])], 67.0),
        // A note-on with no velocity is a note-off.
        (&[Event::Midi([0x93, 67, 0])], SUNG_KEY),
    ];
    assert_keys(&mut tuner("midi"), steps);
}

#[test]
fn a_note_counts_in_every_octave_unless_it_is_exact() {
    assert_keys(&mut tuner("midi"), &[(&[Event::NoteOn(59)], 71.0)]);
    assert_keys(&mut tuner("midi-exact"), &[(&[Event::NoteOn(59)], 59.0)]);
}

#[test]
fn the_sustain_pedal_holds_released_notes() {
    let steps: &[(&[Event], f64)] = &[
        (&[Event::NoteOn(71), PEDAL_DOWN, Event::Midi([0x80, 71, 0])], 71.0),
        (&[PEDAL_UP], SUNG_KEY),
        (&[PEDAL_DOWN, Event::NoteOn(67), PEDAL_UP], 67.0),
        (&[PEDAL_DOWN, Event::NoteOff(67)], 67.0),
        // Resetting all controllers lifts the pedal.
        (&[Event::Midi([0xb0, 121, 0])], SUNG_KEY),
    ];
    assert_keys(&mut tuner("midi"), steps);
}

#[test]
fn the_pedal_parameter_holds_notes_too_and_outlasts_a_reset() {
    let mut host = tuner("midi");
    let [down, up] = ["on", "off"].map(|text| host.typed("Pedal", text));
    assert_keys(&mut host, &[(&[down, Event::NoteOn(71), Event::NoteOff(71)], 71.0)]);
    host.reset();
    assert_keys(&mut host, &[(&[Event::NoteOn(67), Event::NoteOff(67)], 67.0), (&[up], SUNG_KEY)]);
}

#[test]
fn a_panic_ends_every_note() {
    let mut host = tuner("midi");
    for panic in [Event::Midi([0xb0, 120, 0]), Event::Midi([0xb0, 123, 0]), Event::NoteOff(-1)] {
        host.reset();
        let chord = [Event::NoteOn(71), Event::NoteOn(74)];
        assert_keys(&mut host, &[(&chord, 71.0), (&[panic], SUNG_KEY)]);
    }
}

#[test]
fn a_reset_forgets_keys_and_pedal() {
    let mut host = tuner("midi");
    assert_keys(&mut host, &[(&[Event::NoteOn(71), PEDAL_DOWN], 71.0)]);
    host.reset();
    assert_keys(&mut host, &[(&[Event::NoteOn(67), Event::NoteOff(67)], SUNG_KEY)]);
}
