//! A PNG of tracks over a spectrogram, drawn as the rows stream past.

mod axes;
mod canvas;
mod ink;
mod spectrogram;

use std::collections::HashMap;
use std::io::Write;
use std::ops::Range;

use axes::{Axes, PLOT_HEIGHT, PLOT_WIDTH};
use canvas::Canvas;
use ink::Ink;
pub use spectrogram::Spectrogram;

use super::error::Result;
use super::output::Output;
use super::tracks::row::{Entry, Sink, mixed};
use crate::model::Breakpoint;

/// The spectrogram fades to black over this range, below its loudest point.
const SPECTROGRAM_RANGE_DB: f32 = 90.0;

pub(super) struct Picture {
    output: Output,
    title: String,
    channels: usize,
    axes: Axes,
    spectrogram: Option<Spectrogram>,
    ink: Ink,
    /// Where each sounding track's line has got to.
    pens: HashMap<u64, Breakpoint>,
    tracks: u64,
}

impl Picture {
    /// A picture of the whole sound that `spectrogram` has seen.
    pub(super) fn over(
        output: Output,
        title: &str,
        spectrogram: Spectrogram,
        band_hz: Range<f32>,
    ) -> Self {
        let top_hz = band_hz.end.min(spectrogram.nyquist_hz());
        let axes = Axes::new(0.0..spectrogram.duration_s(), band_hz.start..top_hz);
        let bare = Self::new(output, axes, spectrogram.channels());
        Self { title: title.to_owned(), spectrogram: Some(spectrogram.flushed()), ..bare }
    }

    /// A picture that just holds `entries`, which rise in time.
    pub(super) fn of(output: Output, entries: &[Entry], channels: usize) -> Self {
        let time_s = |entry: Option<&Entry>| entry.map_or(0.0, |entry| entry.point.time_s);
        let frequencies = || entries.iter().map(|entry| entry.point.frequency_hz);
        let low_hz = frequencies().reduce(f32::min).unwrap_or(0.0) / 1.2;
        let high_hz = frequencies().reduce(f32::max).unwrap_or(16_000.0) * 1.2;
        let axes = Axes::new(time_s(entries.first())..time_s(entries.last()), low_hz..high_hz);
        Self::new(output, axes, channels)
    }

    fn new(output: Output, axes: Axes, channels: usize) -> Self {
        let (title, ink, pens) = (String::new(), Ink::new(), HashMap::new());
        Self { output, title, channels, axes, spectrogram: None, ink, pens, tracks: 0 }
    }

    /// From 0 to 1.
    fn brightness(&self) -> impl Fn(usize, usize) -> f32 {
        let loudest = self.spectrogram.as_ref().map_or(0.0, Spectrogram::loudest_power);
        let edge_hz = |y: usize| self.axes.frequency_hz_at(y as f32);
        move |x, y| match &self.spectrogram {
            Some(spectrogram) if loudest > 0.0 => {
                let time_s = self.axes.time_s_at(x as f32 + 0.5);
                let power = spectrogram.power(time_s, edge_hz(y + 1)..edge_hz(y));
                (1.0 + 10.0 * (power / loudest).log10() / SPECTROGRAM_RANGE_DB).clamp(0.0, 1.0)
            }
            _ => 0.0,
        }
    }
}

impl Sink for Picture {
    fn row(&mut self, _time_s: f64, row: &[Entry]) -> Result<()> {
        for Entry { track, point, .. } in mixed(row, self.channels) {
            self.tracks = self.tracks.max(track + 1);
            let from = self.pens.insert(track, point).unwrap_or(point);
            let amplitude = from.amplitude.max(point.amplitude);
            if amplitude > 0.0 {
                self.ink.line(self.axes.place(&from), self.axes.place(&point), amplitude, track);
                if point.amplitude == 0.0 {
                    self.pens.remove(&track);
                }
            }
        }
        Ok(())
    }

    fn finish(mut self: Box<Self>) -> Result<()> {
        let mut canvas = Canvas::new()?;
        {
            let brightness = self.brightness();
            for (x, y) in (0..PLOT_WIDTH).flat_map(|x| (0..PLOT_HEIGHT).map(move |y| (x, y))) {
                let grey = brightness(x, y).powi(2);
                let ground = [8.0 + 130.0 * grey, 9.0 + 134.0 * grey, 14.0 + 142.0 * grey];
                axes::set_plot_pixel(&mut canvas, x, y, self.ink.over(ground, x, y));
            }
        }
        let behind = if self.spectrogram.is_some() { ", over the spectrogram" } else { "" };
        let legend = format!("{} tracks, brighter where louder{behind}", self.tracks);
        self.axes.draw(&mut canvas, &self.title, &legend);
        self.output.file.write_all(&canvas.png()?)?;
        Ok(self.output.commit()?)
    }
}
