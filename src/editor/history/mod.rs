//! What the editor remembers of the stream. Its parts are shared, so a clone is cheap: pausing
//! and exporting each take one.

mod frames;
mod layer;
mod spectrogram;

pub(super) use frames::Frames;
pub(super) use layer::{Chunk, Dot, Layer, Run};
pub(super) use spectrogram::{Spectrogram, Spectrum, Tile};

use super::record::{Kind, Record};

/// How far back the history reaches.
pub(super) const HISTORY_S: f64 = 40.0;
/// Frames further apart than this have a gap between them.
pub(super) const MAX_HOP_S: f64 = 0.11;
/// The history stands still this long after the last sound, so that silence does not push it out.
const SILENCE_KEPT_S: f64 = 0.25;
/// -100 dB.
const SILENT_AMPLITUDE: f32 = 1e-5;
/// Bounds each part where frames come faster than usual: 400 partials every 5.3 ms for 40 s.
const MAX_POINTS: usize = 3_100_000;

#[derive(Clone, Default)]
pub(super) struct History {
    pub peaks: Frames<Dot>,
    pub causal: Layer,
    pub refined: Layer,
    pub fitted: Layer,
    pub output: Layer,
    /// The records behind `fitted`, in full precision and with phases, for export.
    pub records: Frames<u32>,
    pub spectrogram: Spectrogram,
    /// The time of the newest input sample.
    input_s: f64,
    /// When the input or the output last held any sound.
    sounded_s: Option<f64>,
}

impl History {
    pub fn add(&mut self, record: Record, spectrum: &mut Spectrum) {
        let header = record.header;
        if header.kind == Kind::Input {
            self.add_input(record, spectrum);
            return;
        }
        let mut points = record.points().map(|(id, hz, amplitude)| (id, Dot::new(hz, amplitude)));
        if header.kind == Kind::Output && record.points().any(|point| point.2 > SILENT_AMPLITUDE) {
            // Frozen partials sound on without input.
            self.sounded_s = Some(self.input_s);
        }
        if self.is_silent_at(header.time_s) {
            return;
        }
        match header.kind {
            Kind::Peaks => {
                let dots = record.words.as_chunks().0.iter().map(|&[frequency_hz, amplitude]| {
                    Dot::new(f32::from_bits(frequency_hz), f32::from_bits(amplitude))
                });
                self.peaks.push(header, dots.collect(), MAX_POINTS);
            }
            Kind::Causal => self.causal.push(header, &mut points),
            Kind::Refined => self.refined.push(header, &mut points),
            Kind::Output => self.output.push(header, &mut points),
            Kind::Fitted => {
                let mut points = record.partials().map(|partial| {
                    let amplitude = (partial.power() / header.channels as f32).sqrt();
                    (partial.id, Dot::new(partial.frequency_hz, amplitude))
                });
                self.fitted.push(header, &mut points);
                self.records.push(header, record.words.into(), 7 * MAX_POINTS);
            }
            Kind::Input | Kind::Status => {}
        }
    }

    fn add_input(&mut self, record: Record, spectrum: &mut Spectrum) {
        let Record { header, words } = record;
        let (sample_rate_hz, samples) = (f32::from_bits(words[0]), &words[1..]);
        let length = samples.len() / header.channels;
        self.input_s = header.time_s + length as f64 / f64::from(sample_rate_hz);
        if samples.iter().any(|&sample| f32::from_bits(sample).abs() > SILENT_AMPLITUDE) {
            self.sounded_s = Some(self.input_s);
        }
        if !self.is_silent_at(header.time_s) {
            spectrum.add(header, sample_rate_hz, samples, &mut self.spectrogram);
        }
    }

    fn is_silent_at(&self, time_s: f64) -> bool {
        self.sounded_s.is_none_or(|sounded_s| time_s > sounded_s + SILENCE_KEPT_S)
    }

    /// How many partials the newest frame has; none once the sound has stopped.
    pub fn partials_now(&self) -> usize {
        let newest_s = self.fitted.end_s().filter(|_| !self.is_silent_at(self.input_s));
        newest_s.map_or(0, |newest_s| self.fitted.at(newest_s).count())
    }

    /// The newest time worth showing, or `None` before the first sound.
    pub fn end_s(&self) -> Option<f64> {
        self.sounded_s.map(|sounded_s| self.input_s.min(sounded_s + SILENCE_KEPT_S))
    }
}
