//! How the feed's records are laid out as 32-bit words.

use super::pitch::hz_of;
use crate::engine::{Audible, Stats};
use crate::model::{Note, NoteId, Partial, TrackId};
use crate::notes::{NoteChange, NoteMessage};
use crate::transform::NoteSet;

/// What a record holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    /// The sample rate, then samples channel after channel.
    Input,
    /// The same, at the time of the input that it is made from.
    Output,
    /// Pairs of frequency and amplitude.
    Peaks,
    Causal,
    Refined,
    /// The partials that the audio follows, with each channel's amplitude and phase, and a hue.
    Fitted,
    /// The partials of the output, as points with the track that each is made from.
    Audible,
    /// The sidechain's fitted partials, as points.
    Sidechain,
    /// The held notes, as points.
    Notes,
    /// What a keyboard would send to play them.
    Messages,
    Position,
    Status,
}

impl Kind {
    const ALL: [Self; 12] = {
        use Kind::*;
        [
            Input, Output, Peaks, Causal, Refined, Fitted, Audible, Sidechain, Notes, Messages,
            Position, Status,
        ]
    };
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Header {
    pub kind: Kind,
    pub channels: usize,
    /// Counts the breaks in the stream: resets and lost data. No track runs across one.
    pub take: u16,
    pub time_s: f64,
}

impl Header {
    pub const WORDS: usize = 4;

    pub fn to_words(self, length: usize) -> [u32; Self::WORDS] {
        let tag = self.kind as u32 | (self.channels as u32) << 8 | u32::from(self.take) << 16;
        let [low, high] = split(self.time_s.to_bits());
        [tag, length as u32, low, high]
    }
}

#[derive(Clone, Copy)]
pub(super) struct Record<'a> {
    pub header: Header,
    pub words: &'a [u32],
}

pub(super) fn parse(mut words: &[u32]) -> impl Iterator<Item = Record<'_>> {
    std::iter::from_fn(move || {
        let (&[tag, length, low, high], rest) = words.split_first_chunk()?;
        let (body, rest) = rest.split_at_checked(length as usize)?;
        words = rest;
        let header = Header {
            kind: Kind::ALL[tag as usize & 0xff],
            channels: (tag >> 8) as usize & 0xff,
            take: (tag >> 16) as u16,
            time_s: f64::from_bits(join(low, high)),
        };
        Some(Record { header, words: body })
    })
}

fn split(value: u64) -> [u32; 2] {
    [value as u32, (value >> 32) as u32]
}

fn join(low: u32, high: u32) -> u64 {
    u64::from(low) | u64::from(high) << 32
}

pub(super) fn point_words(id: TrackId, frequency_hz: f32, amplitude: f32) -> [u32; 4] {
    let [low, high] = split(id);
    [low, high, frequency_hz.to_bits(), amplitude.to_bits()]
}

pub(super) fn audible_words(partial: &Audible) -> [u32; 6] {
    let [low, high, hz, amplitude] =
        point_words(partial.id, partial.frequency_hz, partial.amplitude);
    let [track_low, track_high] = split(partial.track);
    [low, high, hz, amplitude, track_low, track_high]
}

/// 0 for what belongs to no note, and otherwise from 1 for C to 12 for B.
pub(super) fn hue(note: Option<&Note>) -> u8 {
    note.map_or(0, |note| hue_of_key(note.key))
}

pub(super) fn hue_of_key(key: u8) -> u8 {
    1 + key % 12
}

pub(super) const PARTIAL_WORDS: usize = 8;

pub(super) fn partial_words(partial: &Partial, hue: u8) -> [u32; PARTIAL_WORDS] {
    let (amplitude, phase) = (partial.amplitude, partial.phase_rad);
    let [low, high, hz, left] = point_words(partial.id, partial.frequency_hz, amplitude[0]);
    [
        low,
        high,
        hz,
        left,
        amplitude[1].to_bits(),
        phase[0].to_bits(),
        phase[1].to_bits(),
        hue.into(),
    ]
}

/// The id's last byte is the key, so that a note which slides to another is named anew.
pub(super) fn note_words(note: &Note) -> [u32; 4] {
    point_words(note.id << 8 | u64::from(note.key), hz_of(note.pitch), note.amplitude)
}

pub(super) fn key_of(id: TrackId) -> u8 {
    id as u8
}

pub(super) fn note_id_of(id: TrackId) -> NoteId {
    id >> 8
}

/// `record_s` is the time of the record that holds it.
pub(super) fn message_words(message: &NoteMessage, record_s: f64) -> [u32; 4] {
    let (velocity, bend) = match message.change {
        NoteChange::On { velocity, bend } => (velocity, bend),
        NoteChange::Bend(bend) => (0.0, bend),
        NoteChange::Off => (-1.0, 0.0),
    };
    [f32::from(message.key), (message.time_s - record_s) as f32, velocity, bend].map(f32::to_bits)
}

/// A block of samples.
#[derive(Clone, Copy)]
pub(super) struct Audio<'a> {
    pub start_s: f64,
    pub sample_rate_hz: f64,
    /// Samples in each channel.
    pub length: usize,
    channels: usize,
    words: &'a [u32],
}

impl Audio<'_> {
    pub fn end_s(&self) -> f64 {
        self.start_s + self.length as f64 / self.sample_rate_hz
    }

    pub fn channels(&self) -> impl ExactSizeIterator<Item = impl Iterator<Item = f32>> {
        let channel = |index: usize| &self.words[index * self.length..][..self.length];
        (0..self.channels).map(move |index| channel(index).iter().copied().map(f32::from_bits))
    }
}

impl<'a> Record<'a> {
    pub fn audio(self) -> Audio<'a> {
        let (Header { time_s: start_s, channels, .. }, words) = (self.header, &self.words[1..]);
        let sample_rate_hz = f32::from_bits(self.words[0]).into();
        Audio { start_s, sample_rate_hz, length: words.len() / channels, channels, words }
    }

    pub fn audible(self) -> impl Iterator<Item = Audible> {
        self.words.as_chunks().0.iter().map(|&[low, high, hz, amplitude, track_low, track_high]| {
            Audible {
                id: join(low, high),
                track: join(track_low, track_high),
                frequency_hz: f32::from_bits(hz),
                amplitude: f32::from_bits(amplitude),
            }
        })
    }

    /// The id, frequency and amplitude of each point.
    pub fn points(self) -> impl Iterator<Item = (TrackId, f32, f32)> {
        self.words.as_chunks().0.iter().map(|&[low, high, frequency_hz, amplitude]| {
            (join(low, high), f32::from_bits(frequency_hz), f32::from_bits(amplitude))
        })
    }

    pub fn messages(self) -> impl Iterator<Item = NoteMessage> {
        self.words.as_chunks::<4>().0.iter().map(move |words| {
            let [key, offset_s, velocity, bend] = words.map(f32::from_bits);
            let change = match velocity {
                ..0.0 => NoteChange::Off,
                0.0 => NoteChange::Bend(bend),
                _ => NoteChange::On { velocity, bend },
            };
            NoteMessage { time_s: self.header.time_s + f64::from(offset_s), key: key as u8, change }
        })
    }

    /// Each with its hue.
    pub fn partials(self) -> impl Iterator<Item = (Partial, u8)> {
        self.words.as_chunks::<PARTIAL_WORDS>().0.iter().map(|words| {
            let [_, _, frequency_hz, left, right, left_rad, right_rad, _] =
                words.map(f32::from_bits);
            let mut partial = Partial::silent(join(words[0], words[1]), frequency_hz);
            partial.amplitude[..2].copy_from_slice(&[left, right]);
            partial.phase_rad[..2].copy_from_slice(&[left_rad, right_rad]);
            (partial, words[7] as u8)
        })
    }
}

/// Where the host is in its song at the start of a block, while it plays.
#[derive(Clone, Copy, Debug)]
pub(super) struct Position {
    /// The beat in the bar, plus `beats_per_bar` for each earlier bar.
    pub beat: f64,
    pub beats_per_s: f64,
    pub beats_per_bar: f64,
    pub duration_s: f64,
}

impl Position {
    pub fn to_words(self) -> [[u32; 2]; 4] {
        [self.beat, self.beats_per_s, self.beats_per_bar, self.duration_s]
            .map(|it| split(it.to_bits()))
    }

    pub fn from_words(words: &[u32]) -> Self {
        let [beat, beats_per_s, beats_per_bar, duration_s] = std::array::from_fn(|index| {
            f64::from_bits(join(words[2 * index], words[2 * index + 1]))
        });
        Self { beat, beats_per_s, beats_per_bar, duration_s }
    }
}

/// The state of the stream over a short stretch of audio.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Status {
    pub duration_s: f32,
    /// Time that the audio thread spent on that stretch.
    pub busy_s: f32,
    pub latency_s: f32,
    pub input_peaks: [f32; 2],
    pub output_peaks: [f32; 2],
    pub notes: NoteSet,
    pub stats: Stats,
}

impl Status {
    pub fn to_words(self) -> [u32; 19] {
        let Self { input_peaks: [a, b], output_peaks: [c, d], stats, .. } = self;
        let mut words = [0; 19];
        let (floats, wide) = words.split_at_mut(7);
        floats.copy_from_slice(
            &[self.duration_s, self.busy_s, self.latency_s, a, b, c, d].map(f32::to_bits),
        );
        let notes: u128 = self.notes.iter().map(|note| 1 << note).sum();
        let totals = [
            notes as u64,
            (notes >> 64) as u64,
            stats.jobs_by_worker,
            stats.jobs_by_caller,
            stats.input_energy.to_bits(),
            stats.residual_energy.to_bits(),
        ];
        wide.copy_from_slice(totals.map(split).as_flattened());
        words
    }

    pub fn from_words(words: &[u32]) -> Self {
        let float = |index: usize| f32::from_bits(words[index]);
        let wide = |index: usize| join(words[7 + 2 * index], words[8 + 2 * index]);
        Self {
            duration_s: float(0),
            busy_s: float(1),
            latency_s: float(2),
            input_peaks: [float(3), float(4)],
            output_peaks: [float(5), float(6)],
            notes: (0..128)
                .filter(|note| wide(usize::from(note / 64)) >> (note % 64) & 1 == 1)
                .collect(),
            stats: Stats {
                jobs_by_worker: wide(2),
                jobs_by_caller: wide(3),
                input_energy: f64::from_bits(wide(4)),
                residual_energy: f64::from_bits(wide(5)),
            },
        }
    }
}
