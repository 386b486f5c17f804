//! What the editor remembers of the stream. Its parts are shared, so a clone is cheap: pausing
//! and exporting each take one.

mod bars;
mod frames;
mod heard;
mod layer;
mod spectrogram;

pub(super) use bars::{Bars, Passage};
pub(super) use frames::Frames;
pub(super) use heard::Heard;
pub(super) use layer::{CHUNK_HOPS, Chunk, Dot, Layer, Point, Run};
pub(super) use spectrogram::{Scribe, Spectrogram};

use super::record::{Kind, PARTIAL_WORDS, Position, Record, hue_of_key, key_of};
use crate::notes::KeyEstimate;

/// How far back the history reaches.
pub(super) const HISTORY_S: f64 = 40.0;
/// Frames further apart than this have a gap between them.
pub(super) const MAX_HOP_S: f64 = 0.11;
/// The history stands still this long after the last sound, so that silence does not push it out.
const SILENCE_KEPT_S: f64 = 0.25;
/// The key is that of about this much sound.
const KEY_MEMORY_S: f64 = 20.0;
/// A sidechain that is silent for longer than this may not be connected.
const SIDECHAIN_REST_S: f64 = 3.0;
/// -100 dB.
const SILENT_AMPLITUDE: f32 = 1e-5;
/// Bounds each part where frames come faster than usual: 400 partials every 5.3 ms for 40 s.
const MAX_POINTS: usize = 3_100_000;
/// The whole history in stereo at 96 kHz.
const MAX_SAMPLES: usize = 8_000_000;

#[derive(Clone, Default)]
pub(super) struct History {
    pub peaks: Frames<Dot>,
    pub causal: Layer,
    pub refined: Layer,
    pub fitted: Layer,
    /// The newest frame of `fitted`.
    newest: Vec<Point>,
    pub heard: Heard,
    pub sidechain: Layer,
    pub notes: Layer,
    /// The records of what a keyboard would send, for export.
    pub messages: Frames<u32>,
    /// How long each of the twelve notes has sounded lately.
    note_times_s: [f32; 12],
    /// The records behind `fitted`, in full precision and with phases, for export.
    pub records: Frames<u32>,
    /// The records of the input, for captures.
    pub input: Frames<u32>,
    /// Of the input and of the output.
    pub spectrograms: [Spectrogram; 2],
    pub bars: Bars,
    take: u16,
    /// When the newest take began. An id from before that names something else.
    pub take_start_s: f64,
    /// The time of the newest input sample.
    input_s: f64,
    /// When the input, the output or the sidechain last held any sound.
    sounded_s: Option<f64>,
}

impl History {
    pub fn add(&mut self, record: Record, scribes: &mut [Scribe; 2]) {
        let header = record.header;
        if matches!(header.kind, Kind::Input | Kind::Output) {
            self.listen(record);
        } else if header.kind == Kind::Sidechain && !record.words.is_empty() {
            self.sounded_s = Some(self.input_s);
        }
        if self.is_silent_at(header.time_s)
            && !matches!(header.kind, Kind::Messages | Kind::Position)
        {
            return;
        }
        let mut points =
            record.points().map(|(id, hz, amplitude)| Point::own(id, Dot::new(hz, amplitude)));
        match header.kind {
            Kind::Input => {
                scribes[0].add(record.audio(), &mut self.spectrograms[0]);
                self.input.push(header, record.words.into(), MAX_SAMPLES);
            }
            Kind::Output => scribes[1].add(record.audio(), &mut self.spectrograms[1]),
            Kind::Peaks => {
                let dots = record.words.as_chunks().0.iter().map(|&[frequency_hz, amplitude]| {
                    Dot::new(f32::from_bits(frequency_hz), f32::from_bits(amplitude))
                });
                self.peaks.push(header, dots.collect(), MAX_POINTS);
            }
            Kind::Causal => self.causal.push(header, &mut points),
            Kind::Refined => self.refined.push(header, &mut points),
            Kind::Sidechain => self.sidechain.push(header, &mut points),
            Kind::Audible => self.heard.push(record, &self.newest),
            Kind::Fitted => {
                self.newest.clear();
                self.newest.extend(record.partials().map(|(partial, hue)| {
                    let amplitude = (partial.power() / header.channels as f32).sqrt();
                    Point::own(partial.id, Dot::new(partial.frequency_hz, amplitude).with_hue(hue))
                }));
                self.fitted.push(header, &mut self.newest.iter().copied());
                self.records.push(header, record.words.into(), PARTIAL_WORDS * MAX_POINTS);
            }
            Kind::Notes => {
                let hop_s =
                    self.notes.end_s().map_or(0.0, |end_s| (header.time_s - end_s).min(MAX_HOP_S));
                let left = 1.0 - (hop_s / KEY_MEMORY_S) as f32;
                self.note_times_s.iter_mut().for_each(|time_s| *time_s *= left);
                let mut points = points.map(|Point { id, dot, .. }| {
                    self.note_times_s[usize::from(key_of(id) % 12)] += hop_s as f32;
                    Point::own(id, dot.with_hue(hue_of_key(key_of(id))))
                });
                self.notes.push(header, &mut points);
            }
            Kind::Messages => self.messages.push(header, record.words.into(), MAX_POINTS),
            Kind::Position => self.bars.push(header.time_s, Position::from_words(record.words)),
            Kind::Status => {}
        }
    }

    /// The output counts too, since it sounds on after the input.
    fn listen(&mut self, record: Record) {
        let audio = record.audio();
        if record.header.kind == Kind::Input {
            self.input_s = audio.end_s();
            if record.header.take != self.take {
                (self.take, self.take_start_s) = (record.header.take, audio.start_s);
            }
        }
        if audio.channels().flatten().any(|sample| sample.abs() > SILENT_AMPLITUDE) {
            self.sounded_s = Some(self.input_s);
        }
    }

    fn is_silent_at(&self, time_s: f64) -> bool {
        self.sounded_s.is_none_or(|sounded_s| time_s > sounded_s + SILENCE_KEPT_S)
    }

    /// What one of its layers has in the frame being heard; nothing once the sound has stopped.
    pub fn now<'a>(&self, layer: &'a Layer) -> impl Iterator<Item = (&'a Run, Dot)> + use<'a> {
        let newest_s = self.fitted.end_s().filter(|_| !self.is_silent_at(self.input_s));
        newest_s.into_iter().flat_map(|newest_s| layer.at(newest_s))
    }

    /// Whether the sidechain has sounded beside the newest of the input.
    pub fn has_sidechain(&self) -> bool {
        let newest_s = self.fitted.end_s().unwrap_or(0.0);
        self.sidechain.end_s().is_some_and(|end_s| end_s > newest_s - SIDECHAIN_REST_S)
    }

    pub fn key(&self) -> Option<KeyEstimate> {
        KeyEstimate::of((0..).zip(self.note_times_s))
    }

    /// The newest time worth showing, or `None` before the first sound.
    pub fn end_s(&self) -> Option<f64> {
        self.sounded_s.map(|sounded_s| self.input_s.min(sounded_s + SILENCE_KEPT_S))
    }
}
