//! Turns a host's note events and controllers into the keys and pedal that retuning follows.

use nice_plug::prelude::NoteEvent as HostEvent;
use nice_plug::prelude::control_change::{
    ALL_NOTES_OFF, ALL_SOUND_OFF, DAMPER_PEDAL, RESET_ALL_CONTROLLERS,
};

use crate::player::Address;
use crate::transform::NoteEvent;

/// One more voice than this releases the oldest.
const MAX_VOICES: usize = 256;

/// A key is down while any voice holds it, and the pedal while its parameter or controller does.
pub(super) struct Keys {
    /// The notes that are down. Each has a key.
    voices: Vec<Address>,
    controller_pedal: bool,
    parameter_pedal: bool,
}

impl Keys {
    pub fn new() -> Self {
        let voices = Vec::with_capacity(MAX_VOICES);
        Self { voices, controller_pedal: false, parameter_pedal: false }
    }

    pub fn reset(&mut self) {
        self.voices.clear();
        (self.controller_pedal, self.parameter_pedal) = (false, false);
    }

    pub fn follow_pedal_parameter(&mut self, is_down: bool, mut send: impl FnMut(NoteEvent)) {
        if std::mem::replace(&mut self.parameter_pedal, is_down) != is_down {
            send(self.pedal());
        }
    }

    pub fn follow(&mut self, event: HostEvent<()>, mut send: impl FnMut(NoteEvent)) {
        match event {
            HostEvent::NoteOn { voice_id, channel, key, .. } => {
                self.press(
                    Address { id: voice_id.id(), channel: channel.number(), key: key.number() },
                    send,
                );
            }
            HostEvent::NoteOff { voice_id, channel, key, .. }
            | HostEvent::Choke { voice_id, channel, key, .. } => {
                let (id, channel, key) = (voice_id.id(), channel.number(), key.number());
                if matches!(event, HostEvent::Choke { .. }) && id.is_none() && key.is_none() {
                    self.silence(send);
                } else {
                    self.release(Address { id, channel, key }, send);
                }
            }
            HostEvent::MidiCC {
                cc: cc @ (DAMPER_PEDAL | RESET_ALL_CONTROLLERS), value, ..
            } => {
                self.controller_pedal = cc == DAMPER_PEDAL && value >= 0.5;
                send(self.pedal());
            }
            HostEvent::MidiCC { cc: ALL_NOTES_OFF, .. } => self.release(Address::default(), send),
            HostEvent::MidiCC { cc: ALL_SOUND_OFF, .. } => self.silence(send),
            _ => {}
        }
    }

    fn press(&mut self, voice: Address, mut send: impl FnMut(NoteEvent)) {
        let Some(key) = voice.key else { return };
        if !self.voices.contains(&voice) {
            if self.voices.len() == MAX_VOICES {
                self.end_voice(0, &mut send);
            }
            self.voices.push(voice);
        }
        send(NoteEvent::On(key));
    }

    fn release(&mut self, pattern: Address, mut send: impl FnMut(NoteEvent)) {
        while let Some(index) = self.voices.iter().position(|&voice| pattern.matches(voice)) {
            self.end_voice(index, &mut send);
        }
    }

    fn end_voice(&mut self, index: usize, mut send: impl FnMut(NoteEvent)) {
        let Some(key) = self.voices.remove(index).key else { return };
        if self.voices.iter().all(|voice| voice.key != Some(key)) {
            send(NoteEvent::Off(key));
        }
    }

    /// Ends the notes that the pedal holds too, and leaves the pedal where it is.
    fn silence(&mut self, mut send: impl FnMut(NoteEvent)) {
        self.voices.clear();
        send(NoteEvent::AllOff);
        send(self.pedal());
    }

    fn pedal(&self) -> NoteEvent {
        NoteEvent::Pedal(self.controller_pedal || self.parameter_pedal)
    }
}
