//! Retuning to notes, the sustain pedal, and the notes that are sent.

use crate::host::{Event, Host};
use crate::sdk::Steinberg::Vst::{IMidiMapping, IMidiMappingTrait};
use crate::sdk::Steinberg::kResultOk;
use crate::signal::*;

const NO_ID: i32 = -1;

fn on(key: i16, id: i32) -> Event {
    Event::Note { is_on: true, key, id }
}

fn off(key: i16, id: i32) -> Event {
    Event::Note { is_on: false, key, id }
}

#[test]
fn partials_follow_held_notes_with_or_without_ids() {
    let steps: &[(&[Event], f64)] = &[
        (&[], SUNG_KEY),
        (&[on(72, NO_ID)], 72.0),
        (&[on(68, 1), on(68, 2), off(68, 1)], 68.0),
        (&[off(68, 2)], 72.0),
        (&[off(72, NO_ID)], SUNG_KEY),
    ];
    assert_keys(&mut tuner("midi"), steps);
}

#[test]
fn a_heard_note_is_sent_with_its_tuning() {
    let mut host = Host::playing(44_100.0, 1, &[]);
    host.run(&sung_note(44_100.0));
    assert_sung_note(&host);
}

#[test]
fn the_sustain_controller_is_mapped_and_holds_notes() {
    let mut host = tuner("midi");
    let (mapping, mut pedal) = (host.controller.cast::<IMidiMapping>().unwrap(), 0);
    let mut is_mapped =
        |number| unsafe { mapping.getMidiControllerAssignment(0, 3, number, &mut pedal) } == kResultOk;
    assert!(!is_mapped(1) && is_mapped(64));
    let steps: &[(&[Event], f64)] = &[
        (&[Event::Set(pedal, 100.0 / 127.0), on(71, NO_ID), off(71, NO_ID)], 71.0),
        (&[Event::Set(pedal, 30.0 / 127.0)], SUNG_KEY),
    ];
    assert_keys(&mut host, steps);
}
