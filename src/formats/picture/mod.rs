//! A PNG of tracks over a spectrogram, drawn as the rows stream past.

mod axes;
mod canvas;
mod ground;
mod ink;
mod spectrogram;
pub(crate) mod spectrum;

use std::collections::HashMap;
use std::io::Write;
use std::ops::Range;

use axes::{Axes, PLOT_WIDTH};
use canvas::Canvas;
use ground::Ground;
use ink::Ink;
pub use spectrogram::Spectrogram;
use spectrum::Strip;

use super::error::Result;
use super::output::Output;
use super::tracks::row::{Entry, Sink, mixed};
use crate::model::Breakpoint;

pub(super) struct Picture {
    output: Output,
    title: String,
    channels: usize,
    axes: Axes,
    spectrogram: Vec<Strip>,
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
        Self { title: title.to_owned(), spectrogram: vec![spectrogram.finish()], ..bare }
    }

    /// A picture that just holds `entries`, which rise in time.
    pub(super) fn of(
        output: Output,
        entries: &[Entry],
        channels: usize,
        behind: Vec<Strip>,
    ) -> Self {
        let time_s = |entry: Option<&Entry>| entry.map_or(0.0, |entry| entry.point.time_s);
        let frequencies = || entries.iter().map(|entry| entry.point.frequency_hz);
        let low_hz = frequencies().reduce(f32::min).unwrap_or(0.0) / 1.2;
        let high_hz = frequencies().reduce(f32::max).unwrap_or(16_000.0) * 1.2;
        let axes = Axes::new(time_s(entries.first())..time_s(entries.last()), low_hz..high_hz);
        Self { spectrogram: behind, ..Self::new(output, axes, channels) }
    }

    fn new(output: Output, axes: Axes, channels: usize) -> Self {
        let (title, ink, pens) = (String::new(), Ink::new(), HashMap::new());
        Self { output, title, channels, axes, spectrogram: Vec::new(), ink, pens, tracks: 0 }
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
        let ground = Ground::new(&self.spectrogram, &self.axes);
        for x in 0..PLOT_WIDTH {
            for (y, grey) in ground.column(x).map(|brightness| brightness.powi(2)).enumerate() {
                let ground = [8.0 + 130.0 * grey, 9.0 + 134.0 * grey, 14.0 + 142.0 * grey];
                axes::set_plot_pixel(&mut canvas, x, y, self.ink.over(ground, x, y));
            }
        }
        let behind = if self.spectrogram.is_empty() { "" } else { ", over the spectrogram" };
        let legend = format!("{} tracks, brighter where louder{behind}", self.tracks);
        self.axes.draw(&mut canvas, &self.title, &legend);
        self.output.file.write_all(&canvas.png()?)?;
        Ok(self.output.commit()?)
    }
}
