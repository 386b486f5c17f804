//! Turns the part of a stored sound that is in view into a history, which the view's parts can draw.

use std::ops::Range;
use std::sync::Arc;

use egui::{Context, Pos2, Ui};

use crate::editor::history::{CHUNK_HOPS, Dot, History, Layer};
use crate::editor::pitch::hz_of;
use crate::editor::record::hue_of_key;
use crate::editor::theme;
use crate::editor::view::backdrop::Backdrop;
use crate::editor::view::readout::{self, Hit};
use crate::editor::view::tracks::Tracks;
use crate::editor::view::{LEAST_TOP_DB, Overlays, Viewport, names};
use crate::editor::workbench::Workbench;
use crate::formats::picture::spectrum::Spectrum;
use crate::player::Playable;

/// Frames are this far apart, or a power of two times that, so that at most this many are in view.
const FINEST_STEP_S: f64 = 0.016 / 3.0;
const MOST_FRAMES: f64 = 1_400.0;
/// The spectrogram's columns are at least this far apart, and at most this many.
const COLUMN_S: f64 = 0.01;
const MOST_COLUMNS: f64 = 4_000.0;
/// So many are made in a frame, so that a long sound does not stall the window.
const COLUMNS_PER_FRAME: usize = 96;

pub(super) struct Picture {
    /// Its spectrogram is the residual's, which no edit makes untrue.
    history: History,
    tracks: Tracks,
    backdrop: Backdrop,
    top_db: f32,
    /// The sound that the spectrogram is of, its analyser, and how many samples that has had.
    scribe: Option<(Arc<Playable>, Spectrum, usize)>,
    /// What the layers show: the sound, the step and the chunks.
    shown: Option<(Arc<Playable>, f64, Range<usize>)>,
    selection: Arc<[usize]>,
}

impl Picture {
    pub fn new(context: &Context) -> Self {
        let (history, backdrop, selection) = Default::default();
        Self {
            history,
            tracks: Tracks::new(context),
            backdrop,
            top_db: LEAST_TOP_DB,
            scribe: None,
            shown: None,
            selection,
        }
    }

    /// Starts afresh if the sound has another source, and says so.
    pub fn take_up(&mut self, playable: &Arc<Playable>) -> bool {
        let source = &playable.sound.source;
        if self.scribe.as_ref().is_some_and(|(own, ..)| Arc::ptr_eq(&own.sound.source, source)) {
            return false;
        }
        let spectrum = Spectrum::new(playable.sample_rate_hz, playable.residual.channels().max(1));
        (self.history, self.backdrop) = Default::default();
        (self.scribe, self.shown) = (Some((playable.clone(), spectrum, 0)), None);
        // Edits leave the scale alone, so that a change of gain shows.
        self.top_db = (20.0 * source.peak().log10()).max(LEAST_TOP_DB);
        true
    }

    pub fn partials(&self) -> &Layer {
        &self.history.fitted
    }

    pub fn top_db(&self) -> f32 {
        self.top_db
    }

    /// Brings the layers up to date, and paints what lies behind them.
    pub fn prepare(&mut self, ui: &Ui, bench: &Workbench, viewport: &Viewport) {
        self.sample(&bench.playable, viewport);
        if !Arc::ptr_eq(
            &std::mem::replace(&mut self.selection, bench.selection().clone()),
            bench.selection(),
        ) {
            self.tracks.forget();
        }
        if self.add_columns() {
            ui.ctx().request_repaint();
        }
        let times_s = viewport.start_s()..viewport.end_s;
        self.backdrop.paint(
            ui.painter(),
            &self.history.spectrograms[0],
            times_s,
            viewport,
            self.top_db,
        );
    }

    pub fn paint(&mut self, ui: &Ui, bench: &Workbench, viewport: &Viewport) {
        self.tracks.paint(ui, &self.history, (viewport, self.top_db), Overlays::default());
        if !bench.selection().is_empty() {
            self.tracks
                .mark(ui, viewport, &self.history.fitted, |run| bench.is_selected(run.id as usize));
        }
        names::show(ui, &self.history, false, viewport, &mut Default::default());
    }

    /// The partial that the pointer is on. Its run's id is the strand's number.
    pub fn hit(&self, viewport: &Viewport, pointer: Pos2) -> Option<Hit<'_>> {
        readout::find(&[(&self.history.fitted, theme::ACCENT)], viewport, pointer)
    }

    pub fn highlight(&self, ui: &Ui, viewport: &Viewport, hit: &Hit) {
        self.tracks.highlight(ui, viewport, hit);
    }

    fn sample(&mut self, playable: &Arc<Playable>, viewport: &Viewport) {
        let steps = (f64::from(viewport.zoom.span_s) / (MOST_FRAMES * FINEST_STEP_S)).ceil() as u32;
        let step_s = FINEST_STEP_S * f64::from(steps.next_power_of_two());
        let chunk = |time_s: f64| (time_s / (step_s * CHUNK_HOPS as f64)) as usize;
        let chunks = chunk(viewport.start_s())..chunk(viewport.end_s) + 1;
        if self
            .shown
            .as_ref()
            .is_some_and(|it| Arc::ptr_eq(&it.0, playable) && (it.1, &it.2) == (step_s, &chunks))
        {
            return;
        }
        let strands = playable.sound.standing().map(|(number, strand)| {
            let hue = playable.hearing.owner(number).map_or(0, |(_, note)| hue_of_key(note.key));
            let dot_at = move |time_s: f64| {
                let point = strand.at(time_s).filter(|point| point.amplitude != [0.0; 2])?;
                Some(Dot::new(point.frequency_hz, point.level()).with_hue(hue))
            };
            (number as u64, strand.start_s..strand.end_s(), dot_at)
        });
        // The notes are there for their names, and so have no level.
        let notes =
            playable.hearing.notes.iter().filter(|_| playable.is_heard).map(|(id, note)| {
                let dot = Dot::new(hz_of(note.key.into()), 0.0).with_hue(hue_of_key(note.key));
                (id << 8 | u64::from(note.key), note.times_s.clone(), move |_| Some(dot))
            });
        self.history.fitted = Layer::sampled(step_s, chunks.clone(), strands);
        self.history.notes = Layer::sampled(step_s, chunks.clone(), notes);
        self.tracks.forget();
        self.shown = Some((playable.clone(), step_s, chunks));
    }

    /// Returns whether there are more to come.
    fn add_columns(&mut self) -> bool {
        let Some((playable, spectrum, done)) = &mut self.scribe else { return false };
        let (residual, rate_hz, spectrogram) =
            (&playable.residual, playable.sample_rate_hz, &mut self.history.spectrograms[0]);
        let hop = (COLUMN_S * rate_hz).max(residual.length() as f64 / MOST_COLUMNS) as usize;
        let (hop_s, mut start_s) =
            (hop as f64 / rate_hz, spectrogram.end_s().unwrap_or(-0.5 * hop as f64 / rate_hz));
        if start_s + hop_s >= residual.length() as f64 / rate_hz {
            return false;
        }
        let count = (COLUMNS_PER_FRAME * hop).min(residual.length().saturating_sub(*done));
        let channel = |index: usize| {
            residual.samples(index, *done as i64, count).unwrap_or_default().iter().copied()
        };
        spectrum.push(COLUMNS_PER_FRAME * hop, (0..residual.channels()).map(channel));
        *done += count;
        while let Some(column) = spectrum.column(hop) {
            spectrogram.push(start_s, hop_s, &column);
            start_s += hop_s;
        }
        true
    }
}
