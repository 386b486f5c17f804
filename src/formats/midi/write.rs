//! Writes notes with a channel each, as MPE does, so that each can bend alone.

use std::path::Path;

use midly::num::u28;
use midly::{
    Format, Header, MetaMessage, MidiMessage, PitchBend, Smf, Timing, TrackEvent, TrackEventKind,
};

use super::DRUM_CHANNEL;
use crate::formats::error::Result;
use crate::formats::output::write_whole;
use crate::notes::{NoteChange, NoteMessage};

/// At MIDI's default of 120 beats a minute.
const TICKS_PER_BEAT: u16 = 960;
const TICKS_PER_S: f64 = 2.0 * TICKS_PER_BEAT as f64;
/// The range that synthesisers have by default, so that those without MPE play in tune too.
const BEND_SEMITONES: u8 = 2;
/// The registered parameters for a zone's size and a channel's bend range.
const MPE_ZONE: u8 = 6;
const BEND_RANGE: u8 = 0;

/// One of the channels that notes take turns on.
#[derive(Clone, Copy, Default)]
struct Seat {
    channel: u8,
    /// How many notes it has. That is more than one only while every channel is taken.
    notes: usize,
    freed_tick: u64,
}

/// Writes a standard MIDI file of type 0, whole or not at all.
pub fn write_midi(path: &Path, messages: &[NoteMessage]) -> Result<()> {
    let mut seats: Vec<_> = (1..16)
        .filter(|&channel| channel != DRUM_CHANNEL)
        .map(|channel| Seat { channel, ..Seat::default() })
        .collect();
    let mut events = vec![(0, TrackEventKind::Meta(MetaMessage::Tempo(500_000.into())))];
    events.extend(registered(0, MPE_ZONE, 15));
    events
        .extend(seats.iter().flat_map(|seat| registered(seat.channel, BEND_RANGE, BEND_SEMITONES)));

    let mut messages = messages.to_vec();
    messages.sort_by(|a, b| a.time_s.total_cmp(&b.time_s));
    let mut seat_of = [None; 128];
    for NoteMessage { time_s, key, change } in messages {
        let (tick, seat_of) =
            ((time_s * TICKS_PER_S).round() as u64, &mut seat_of[usize::from(key % 128)]);
        if matches!(change, NoteChange::On { .. }) && seat_of.is_none() {
            // The channel that has rested longest, since a bend would reach a note's release too.
            *seat_of =
                (0..seats.len()).min_by_key(|&index| (seats[index].notes, seats[index].freed_tick));
            seat_of.iter().for_each(|&index| seats[index].notes += 1);
        }
        let Some(seat) = seat_of.map(|index| &mut seats[index]) else { continue };
        let channel = seat.channel.into();
        let mut send =
            |message: MidiMessage| events.push((tick, TrackEventKind::Midi { channel, message }));
        match change {
            NoteChange::On { velocity, bend } => {
                send(bent(bend));
                let vel = (127.0 * velocity).round().clamp(1.0, 127.0) as u8;
                send(MidiMessage::NoteOn { key: key.into(), vel: vel.into() });
            }
            NoteChange::Bend(bend) => send(bent(bend)),
            NoteChange::Off => {
                send(MidiMessage::NoteOff { key: key.into(), vel: 64.into() });
                (seat.notes, seat.freed_tick, *seat_of) = (seat.notes - 1, tick, None);
            }
        }
    }
    let end = events.last().map_or(0, |event| event.0);
    events.push((end, TrackEventKind::Meta(MetaMessage::EndOfTrack)));

    let mut last = 0;
    let track = events.into_iter().map(|(tick, kind)| {
        let delta =
            (tick - std::mem::replace(&mut last, tick)).min(u28::max_value().as_int().into());
        TrackEvent { delta: (delta as u32).into(), kind }
    });
    let header = Header::new(Format::SingleTrack, Timing::Metrical(TICKS_PER_BEAT.into()));
    let mut bytes = Vec::new();
    Smf { header, tracks: vec![track.collect()] }.write_std(&mut bytes)?;
    Ok(write_whole(path, &bytes)?)
}

fn bent(semitones: f32) -> MidiMessage {
    MidiMessage::PitchBend { bend: PitchBend::from_f32(semitones / f32::from(BEND_SEMITONES)) }
}

/// Sets a registered parameter at the start.
fn registered(channel: u8, parameter: u8, value: u8) -> [(u64, TrackEventKind<'static>); 3] {
    [(101, 0), (100, parameter), (6, value)].map(|(controller, value): (u8, u8)| {
        let message =
            MidiMessage::Controller { controller: controller.into(), value: value.into() };
        (0, TrackEventKind::Midi { channel: channel.into(), message })
    })
}
