//! The instrument: controllers as hidden parameters, and note expression.

use crate::host::{Event, Host, LIBRARY};
use crate::sdk::Steinberg::Vst::NoteExpressionTypeIDs_::*;
use crate::sdk::Steinberg::Vst::*;
use crate::sdk::Steinberg::kResultOk;
use crate::signal::*;

const RATE_HZ: f64 = 48_000.0;
const ON: Event = Event::Note { is_on: true, key: 62, id: 3 };

/// It holds a tone of 300 Hz at key 62, with an amplitude of 0.1 at any velocity.
fn holding() -> Host {
    let mut host = Host::of_class(&LIBRARY, c"PartialisPlayer1", false);
    host.load(include_bytes!("../clap/fixtures/player-state-v1.json"));
    [("Pitch", "0"), ("Velocity", "0"), ("Release", "0")]
        .into_iter()
        .for_each(|(name, text)| host.set(name, text));
    host.activate(RATE_HZ);
    host
}

fn settled(host: &mut Host, events: &[Event]) -> Vec<f32> {
    let events: Vec<_> = events.iter().map(|&event| (5, event)).collect();
    host.run_with(&vec![vec![0.0; 19_200]], &events, || 512).remove(0).split_off(4_800)
}

#[test]
fn the_wheel_and_the_pedal_are_mapped_to_parameters_that_the_plugin_lists() {
    let mut host = holding();
    let mapping = host.controller.cast::<IMidiMapping>().unwrap();
    let listed = |index| unsafe {
        let mut info: ParameterInfo = std::mem::zeroed();
        assert_eq!(host.controller.getParameterInfo(index, &mut info), kResultOk);
        (info.id, info.defaultNormalizedValue)
    };
    let listed: Vec<_> = (0..unsafe { host.controller.getParameterCount() }).map(listed).collect();
    let mapped = |number| {
        let mut id = 0;
        (unsafe { mapping.getMidiControllerAssignment(0, 0, number, &mut id) } == kResultOk)
            .then_some(id)
    };
    assert!(host.latency == 0 && listed.len() < 400 && mapped(7).is_none());
    assert!((0..130).filter_map(mapped).all(|id| listed.iter().any(|it| it.0 == id)));

    // A host may send every default, which must leave the controllers at rest.
    let controllers = listed.iter().filter(|it| (0..130).filter_map(mapped).any(|id| id == it.0));
    let events: Vec<_> =
        controllers.map(|&(id, value)| Event::Set(id, value)).chain([ON]).collect();
    let plain = settled(&mut host, &events);
    assert!(plain == settled(&mut holding(), &[ON]));

    let (bend, pedal) = (mapped(129).unwrap(), mapped(64).unwrap());
    let held = settled(
        &mut host,
        &[
            Event::Set(bend, 1.0),
            Event::Set(pedal, 1.0),
            Event::Note { is_on: false, key: 62, id: 3 },
        ],
    );
    assert_pitch(RATE_HZ, &held, 300.0 * note_hz(71.0) / 440.0, "bent");
    assert_eq!(peak(&settled(&mut host, &[Event::Set(pedal, 0.0)])), 0.0);

    let bent = |size: usize| {
        let events = [(0, ON), (1_000, Event::Set(bend, 1.0))];
        holding().run_with(&vec![vec![0.0; 4_000]], &events, || size)
    };
    assert!(bent(4_000) == bent(250), "a controller acts from its own sample");
}

#[test]
fn each_note_expression_rests_at_its_default_and_acts_under_its_own_name() {
    let mut host = holding();
    let expressions = host.controller.cast::<INoteExpressionController>().unwrap();
    let resting = |index| unsafe {
        let mut info: NoteExpressionTypeInfo = std::mem::zeroed();
        assert_eq!(expressions.getNoteExpressionInfo(0, 0, index, &mut info), kResultOk);
        Event::Express { id: 3, kind: info.typeId, value: info.valueDesc.defaultValue }
    };
    let events: Vec<_> = [ON]
        .into_iter()
        .chain((0..unsafe { expressions.getNoteExpressionCount(0, 0) }).map(resting))
        .collect();
    assert!(events.len() == 7 && settled(&mut host, &events) == settled(&mut holding(), &[ON]));

    let express = |kind, value| Event::Express { id: 3, kind, value };
    let shaped =
        settled(&mut host, &[express(kTuningTypeID, 0.55), express(kExpressionTypeID, 0.8)]);
    assert_pitch(RATE_HZ, &shaped, 600.0, "tuned");
    assert!((peak(&shaped) - 0.064).abs() < 0.002, "{}", peak(&shaped));
}
