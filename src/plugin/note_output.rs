//! Sends the notes that are heard to the host, in time with the delayed audio.

use std::collections::VecDeque;

use nice_plug::midi::{Channel, Key, VoiceID};
use nice_plug::prelude::NoteEvent as HostEvent;

use crate::engine::Observer;
use crate::model::NoteFrame;
use crate::notes::{NoteChange, NoteMessage, Transcriber};

/// Several seconds of a dense chord with vibrato, and so more than any host's block.
const QUEUE: usize = 8_192;
/// Bends leave this much of the queue to starts and ends.
const SPARE: usize = 2_048;

pub(super) struct NoteOutput {
    sample_rate_hz: f64,
    is_on: bool,
    latency: u64,
    /// The engine's position.
    position: u64,
    transcriber: Transcriber,
    /// Each message with the position at which it is due.
    queue: VecDeque<(u64, NoteMessage)>,
    /// The id of each key that the host has down.
    voices: [Option<i32>; 128],
    next_id: i32,
    /// Whether those keys belong to a stream that has ended.
    is_cut: bool,
}

impl NoteOutput {
    pub(super) fn new(sample_rate_hz: f64) -> Self {
        Self {
            sample_rate_hz,
            is_on: false,
            latency: 0,
            position: 0,
            transcriber: Transcriber::default(),
            queue: VecDeque::with_capacity(QUEUE),
            voices: [None; 128],
            next_id: 0,
            is_cut: false,
        }
    }

    /// To be called whenever the engine is reset.
    pub(super) fn reset(&mut self) {
        self.cut();
        self.position = 0;
    }

    pub(super) fn follow(&mut self, is_on: bool, latency_samples: u32) {
        if self.is_on && !is_on || self.latency != u64::from(latency_samples) {
            self.cut();
        }
        (self.is_on, self.latency) = (is_on, latency_samples.into());
    }

    fn cut(&mut self) {
        self.transcriber.finish(0.0, |_| ());
        self.queue.clear();
        self.is_cut = true;
    }

    /// Moves past samples that the engine has processed, and sends what is due in them. `send` says
    /// whether the host took the event.
    pub(super) fn pass(&mut self, samples: usize, mut send: impl FnMut(HostEvent<()>) -> bool) {
        let start = self.position;
        self.position += samples as u64;
        if self.is_cut {
            // A host's buffer may be full, and no note may hang for that.
            self.is_cut = !(0..128).all(|key| self.send(0, key, NoteChange::Off, &mut send));
        }
        while let Some(&(due, NoteMessage { key, change, .. })) = self.queue.front() {
            let timing = due.saturating_sub(start) as u32;
            if self.is_cut || due >= self.position || !self.send(timing, key, change, &mut send) {
                return;
            }
            self.queue.pop_front();
        }
    }

    /// False if the host has yet to hear that a note ends.
    fn send(
        &mut self,
        timing: u32,
        key: u8,
        change: NoteChange,
        mut send: impl FnMut(HostEvent<()>) -> bool,
    ) -> bool {
        let voice = &mut self.voices[usize::from(key % 128)];
        let (channel, key) = (Channel::Number(0), Key::Number(key));
        if let NoteChange::On { velocity, .. } = change {
            self.next_id = self.next_id % i32::MAX + 1;
            let voice_id = VoiceID::ID(self.next_id);
            *voice = send(HostEvent::NoteOn { timing, voice_id, channel, key, velocity })
                .then_some(self.next_id);
        }
        let Some(voice_id) = voice.map(VoiceID::ID) else { return true };
        if let NoteChange::On { bend: tuning, .. } | NoteChange::Bend(tuning) = change {
            send(HostEvent::PolyTuning { timing, voice_id, channel, key, tuning });
            return true;
        }
        voice
            .take_if(|_| send(HostEvent::NoteOff { timing, voice_id, channel, key, velocity: 0.5 }))
            .is_some()
    }
}

impl Observer for NoteOutput {
    fn notes(&mut self, notes: &NoteFrame) {
        if !self.is_on {
            return;
        }
        let due = (notes.time_s() * self.sample_rate_hz).round() as u64 + self.latency;
        let (queue, mut overflowed) = (&mut self.queue, false);
        self.transcriber.follow(notes, |message| match message.change {
            NoteChange::Bend(_) if queue.len() >= QUEUE - SPARE => {}
            _ if queue.len() == QUEUE => overflowed = true,
            _ => queue.push_back((due, message)),
        });
        if overflowed {
            self.cut();
        }
    }

    fn wants_notes(&self) -> bool {
        self.is_on
    }
}
