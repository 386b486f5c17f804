//! Picks the events that retuning follows from those that a host sends.

use nice_plug::prelude::NoteEvent as HostEvent;
use nice_plug::prelude::control_change::{
    ALL_NOTES_OFF, ALL_SOUND_OFF, DAMPER_PEDAL, RESET_ALL_CONTROLLERS,
};

use crate::transform::NoteEvent;

/// The event and its sample in the block. All channels count as one.
pub(super) fn timed_note(event: HostEvent<()>) -> Option<(usize, NoteEvent)> {
    let note = match event {
        HostEvent::NoteOn { key, .. } => NoteEvent::On(key.number()?),
        // An event with no key is for every key.
        HostEvent::NoteOff { key, .. } | HostEvent::Choke { key, .. } => {
            key.number().map_or(NoteEvent::AllOff, NoteEvent::Off)
        }
        HostEvent::MidiCC { cc: DAMPER_PEDAL, value, .. } => NoteEvent::Pedal(value >= 0.5),
        HostEvent::MidiCC { cc: RESET_ALL_CONTROLLERS, .. } => NoteEvent::Pedal(false),
        HostEvent::MidiCC { cc: ALL_SOUND_OFF | ALL_NOTES_OFF, .. } => NoteEvent::AllOff,
        _ => return None,
    };
    Some((event.timing() as usize, note))
}
