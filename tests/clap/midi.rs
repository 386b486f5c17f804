//! Retuning to MIDI notes, in both of CLAP's dialects.

use clack_host::events::Pckn;

use crate::host::Event;
use crate::signal::*;

const PEDAL_DOWN: Event = Event::Midi([0xb0, 64, 127]);
const PEDAL_UP: Event = Event::Midi([0xb0, 64, 0]);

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
fn a_note_off_releases_only_the_voices_that_it_names() {
    let on = |id, channel, key| Event::Voice(true, Pckn::from_raw(0, channel, key, id));
    let off = |id, channel, key| Event::Voice(false, Pckn::from_raw(-1, channel, key, id));
    let steps: &[(&[Event], f64)] = &[
        (&[on(1, 0, 72), on(2, 0, 68), off(2, -1, -1)], 72.0),
        (&[off(9, -1, -1)], 72.0),
        // Two voices hold one key.
        (&[on(3, 0, 72), off(1, 0, 72)], 72.0),
        (&[on(4, 5, 68), off(-1, 5, -1)], 72.0),
        (&[off(-1, -1, 72)], SUNG_KEY),
    ];
    assert_keys(&mut tuner("midi"), steps);
}

#[test]
fn a_panic_leaves_the_pedal_where_it_is() {
    let mut host = tuner("midi");
    let [down, up] = ["on", "off"].map(|text| host.typed("Pedal", text));
    let controller = |number| Event::Midi([0xb0, number, 0]);
    let tap = |key| [Event::NoteOn(key), Event::NoteOff(key)];
    let steps: &[(&[Event], f64)] = &[
        (&[down, controller(123)], SUNG_KEY),
        (&tap(72), 72.0),
        (&[controller(121), controller(123), PEDAL_UP], 72.0),
        (&[controller(120)], SUNG_KEY),
        (&tap(67), 67.0),
        (&[up], SUNG_KEY),
    ];
    assert_keys(&mut host, steps);
}

#[test]
fn a_reset_forgets_keys_and_pedal() {
    let mut host = tuner("midi");
    assert_keys(&mut host, &[(&[Event::NoteOn(71), PEDAL_DOWN], 71.0)]);
    host.reset();
    assert_keys(&mut host, &[(&[Event::NoteOn(67), Event::NoteOff(67)], SUNG_KEY)]);
}
