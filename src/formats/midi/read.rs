//! Reads a MIDI file's channel messages, each with its time in seconds.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use midly::{Format, MetaMessage, MidiMessage, Smf, Timing, TrackEventKind};

use super::DRUM_CHANNEL;
use crate::formats::error::{FormatError, Result};
use crate::transform::NoteEvent;

/// Hours of dense playing take a few megabytes.
const MAX_BYTES: u64 = 64 << 20;
const DEFAULT_BEAT_S: f64 = 0.5;
const PEDAL: u8 = 64;
const ALL_SOUND_OFF: u8 = 120;
const RESET_CONTROLLERS: u8 = 121;
const ALL_NOTES_OFF: u8 = 123;

/// The playing in a standard MIDI file, with all its tracks merged and its tempo map applied.
#[derive(Clone, Debug, Default)]
pub struct MidiFile {
    /// Seconds, channel and message, in order of time.
    messages: Vec<(f64, u8, MidiMessage)>,
    /// Of the last event of any kind.
    end_s: f64,
    warnings: Vec<String>,
}

impl MidiFile {
    /// Whether a path ends in `.mid` or `.midi`.
    pub fn is_named(path: &Path) -> bool {
        let extension = path.extension().unwrap_or_default();
        extension.eq_ignore_ascii_case("mid") || extension.eq_ignore_ascii_case("midi")
    }

    /// Reads a file of type 0, 1 or 2, bare or in a RIFF wrapper.
    pub fn open(path: &Path) -> Result<Self> {
        let mut bytes = Vec::new();
        File::open(path)?.take(MAX_BYTES + 1).read_to_end(&mut bytes)?;
        if bytes.len() as u64 > MAX_BYTES {
            return Err(FormatError::content("it is over 64 MB, which no MIDI file is"));
        }
        Self::parse(&bytes)
    }

    fn parse(bytes: &[u8]) -> Result<Self> {
        // The parser negates the frame rate's byte, which overflows at this value.
        let header = bytes.array_windows::<13>().find(|header| header.starts_with(b"MThd"));
        if header.is_some_and(|header| header[12] == 0x80) {
            return Err(FormatError::content("its frame rate is none that MIDI has"));
        }
        let file = Smf::parse(bytes).map_err(|error| match header {
            Some(_) => FormatError::content(format!("it is damaged: {}", error.kind().message())),
            None => FormatError::content("it is not a MIDI file"),
        })?;
        let (mut tick_s, ticks_per_beat) = match file.header.timing {
            Timing::Metrical(ticks) => {
                let ticks = f64::from(ticks.as_int());
                (DEFAULT_BEAT_S / ticks, Some(ticks))
            }
            Timing::Timecode(rate, ticks) => {
                (1.0 / f64::from(rate.as_f32() * f32::from(ticks)), None)
            }
        };
        if !tick_s.is_finite() {
            return Err(FormatError::content("it is damaged: its beat has no ticks"));
        }
        let (mut events, mut tick) = (Vec::new(), 0_u64);
        for track in &file.tracks {
            tick *= u64::from(file.header.format == Format::Sequential);
            for event in track {
                tick += u64::from(event.delta.as_int());
                events.push((tick, event.kind));
            }
        }
        events.sort_by_key(|event| event.0);
        let (mut midi, mut time_s, mut last_tick) = (Self::default(), 0.0, 0);
        for (tick, kind) in events {
            time_s += (tick - last_tick) as f64 * tick_s;
            last_tick = tick;
            match (kind, ticks_per_beat) {
                (TrackEventKind::Midi { channel, message }, _) => {
                    midi.messages.push((time_s, channel.as_int(), message));
                }
                (TrackEventKind::Meta(MetaMessage::Tempo(beat_us)), Some(ticks)) => {
                    tick_s = f64::from(beat_us.as_int()) * 1e-6 / ticks;
                }
                _ => {}
            }
        }
        let is_whole = |track: &midly::Track| {
            track
                .last()
                .is_some_and(|last| last.kind == TrackEventKind::Meta(MetaMessage::EndOfTrack))
        };
        if file.tracks.is_empty() || !file.tracks.iter().all(is_whole) {
            midi.warnings.push("it is cut short or damaged, so notes may be missing".to_owned());
        }
        midi.end_s = time_s;
        midi.drop_drums();
        Ok(midi)
    }

    /// A file that plays on channel 10 alone does not mean it as drums.
    fn drop_drums(&mut self) {
        let is_note = |it: &(f64, u8, MidiMessage)| matches!(it.2, MidiMessage::NoteOn { .. });
        if self.messages.iter().any(|it| it.1 != DRUM_CHANNEL && is_note(it)) {
            self.messages.retain(|it| it.1 != DRUM_CHANNEL);
        }
    }

    /// Sentences for a user, about what could not be read.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// When the last track ends.
    #[doc(hidden)]
    pub fn end_s(&self) -> f64 {
        self.end_s
    }

    /// All that the Player follows, with its times in seconds.
    #[cfg(feature = "audio")]
    #[doc(hidden)]
    pub fn gestures(&self) -> Vec<(f64, crate::player::Gesture)> {
        use crate::player::{Address, Expression, Gesture};
        let gesture = |&(time_s, channel, message): &(f64, u8, MidiMessage)| {
            let note = |key: midly::num::u7| Address::midi(channel, key.as_int());
            let share = |value: midly::num::u7| f32::from(value.as_int()) / 127.0;
            let gesture = match message {
                MidiMessage::NoteOn { key, vel } if vel > 0 => {
                    Gesture::Press(note(key), share(vel))
                }
                MidiMessage::NoteOn { key, .. } | MidiMessage::NoteOff { key, .. } => {
                    Gesture::Release(note(key))
                }
                MidiMessage::Aftertouch { key, vel } => {
                    Gesture::Express(note(key), Expression::Pressure, share(vel))
                }
                MidiMessage::Controller { controller, value } => {
                    Gesture::Control(channel, controller.as_int(), value.as_int())
                }
                MidiMessage::ChannelAftertouch { vel } => {
                    Gesture::Control(channel, Gesture::PRESSURE, vel.as_int())
                }
                MidiMessage::PitchBend { bend } => Gesture::Bend(channel, bend.as_int()),
                MidiMessage::ProgramChange { .. } => return None,
            };
            Some((time_s, gesture))
        };
        self.messages.iter().filter_map(gesture).collect()
    }

    /// The keys and the pedal of one keyboard that plays all channels, with their times in seconds.
    /// A key is down for as long as any channel holds it.
    pub fn note_events(&self) -> Vec<(f64, NoteEvent)> {
        // For each key and for the pedal, how many times each channel holds it.
        let (mut keys, mut pedals) = ([[0_u32; 16]; 128], [false; 16]);
        let mut events = Vec::new();
        for &(time_s, channel, message) in &self.messages {
            let channel = usize::from(channel);
            let mut release = |key: u8, count: u32| {
                let holders = &mut keys[usize::from(key)];
                let was_held = holders[channel] > 0;
                holders[channel] = holders[channel].saturating_sub(count);
                (was_held && *holders == [0; 16]).then_some((time_s, NoteEvent::Off(key)))
            };
            match message {
                MidiMessage::NoteOn { key, vel } if vel > 0 => {
                    keys[usize::from(key.as_int())][channel] += 1;
                    events.push((time_s, NoteEvent::On(key.as_int())));
                }
                MidiMessage::NoteOn { key, .. } | MidiMessage::NoteOff { key, .. } => {
                    events.extend(release(key.as_int(), 1));
                }
                MidiMessage::Controller { controller, value } => match controller.as_int() {
                    PEDAL | RESET_CONTROLLERS => {
                        pedals[channel] = controller == PEDAL && value >= 64;
                        events.push((time_s, NoteEvent::Pedal(pedals.contains(&true))));
                    }
                    ALL_SOUND_OFF | ALL_NOTES_OFF => {
                        events.extend((0..128).filter_map(|key| release(key, u32::MAX)));
                    }
                    _ => {}
                },
                _ => {}
            }
        }
        events
    }
}
