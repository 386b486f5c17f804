//! The track view of a stored sound, in which it is edited.

mod markers;
mod picture;
mod pointer;

use egui::{Rect, Response, Ui};

use self::picture::Picture;
use self::pointer::Pointer;
use super::navigation::{self, Steering};
use super::{Guides, Layout, Viewport, Zoom, axes, captions, curve, edges, ruler};
use crate::editor::theme;
use crate::editor::widgets::Cut;
use crate::editor::workbench::{Outlets, Workbench};
use crate::model::Settings;
use crate::parameters::Parameters;
use crate::player::MAX_DURATION_S;

const LEAST_SPAN_S: f64 = 0.1;
/// The whole view has this share of the sound's length more at each end, so that the ends can be reached.
const MARGIN: f64 = 0.015;
/// Zoomed out, the view shows this many times the sound, or a few seconds, to leave room for edits.
const WIDEST: f64 = 3.0;

/// What the canvas is to show in one frame, beside the workbench.
pub(in crate::editor) struct CanvasScene<'a> {
    pub parameters: &'a Parameters,
    /// Where each voice is.
    pub places_s: &'a [Option<f64>],
    pub refused_rate_hz: Option<u32>,
}

pub(in crate::editor) struct Canvas {
    /// Where the last frame put the plot.
    pub viewport: Viewport,
    /// The time at the left edge, and the span. `None` fits the sound at the next frame.
    window_s: Option<(f64, f64)>,
    /// What the buttons have asked for since the last frame.
    zoom_factor: f32,
    picture: Picture,
    pointer: Pointer,
}

impl Canvas {
    pub fn new(context: &egui::Context) -> Self {
        let viewport = Viewport { rect: Rect::ZERO, end_s: 0.0, zoom: Zoom::default() };
        Self {
            viewport,
            window_s: None,
            zoom_factor: 1.0,
            picture: Picture::new(context),
            pointer: Pointer::default(),
        }
    }

    /// A factor above 1 shows less.
    pub fn zoom_time(&mut self, factor: f32) {
        self.zoom_factor *= factor;
    }

    pub fn show_all(&mut self) {
        self.window_s = None;
    }

    /// Returns the moment that is being scrubbed, as a share of the sound.
    pub fn show(
        &mut self,
        ui: &Ui,
        mut area: Rect,
        scene: &CanvasScene,
        (bench, zoom): (&mut Workbench, &mut Zoom),
        to: &mut Outlets,
    ) -> Option<f32> {
        let strip = area.cut_top(markers::HEIGHT);
        ui.painter().rect_filled(strip, 0, theme::WELL);
        let Layout { plot, ruler, time_ruler, lane } = Layout::new(ui, area);
        if self.picture.take_up(&bench.playable) {
            (self.window_s, self.pointer) = (None, Pointer::default());
        }
        let duration_s = bench.playable.duration_s();
        self.viewport = self.navigate(ui, &plot, ruler, zoom, duration_s);
        let viewport = &self.viewport;

        self.picture.prepare(ui, bench, viewport);
        let guides = Guides::new(&scene.parameters.controls(), Default::default());
        axes::frequency(ui.painter(), ruler, viewport, guides);
        ruler::show_seconds(ui, time_ruler, viewport);
        self.picture.paint(ui, bench, viewport);
        markers::show(ui, (strip, viewport), duration_s, scene, to.host);
        edges::show(ui, viewport, scene.parameters, to.host);
        let scrubbed_s =
            self.pointer.work(ui, (&plot, time_ruler), (&self.picture, viewport), bench, to);

        let pointed_s = plot.hover_pos().map(|pointer| viewport.time_at(pointer.x));
        let section_s =
            scrubbed_s.or(pointed_s).or(scene.places_s.iter().flatten().copied().next());
        let partials = section_s
            .into_iter()
            .flat_map(|time_s| self.picture.partials().at(time_s))
            .map(|(_, dot)| dot);
        curve::show(
            ui,
            lane,
            time_ruler.y_range(),
            viewport,
            partials,
            self.picture.top_db(),
            to.host,
        );
        captions::level_key(ui, plot.rect, self.picture.top_db(), true);
        show_banners(ui, plot.rect, scene, bench, to);
        scrubbed_s.map(|time_s| (time_s / duration_s).clamp(0.0, 1.0) as f32)
    }

    fn navigate(
        &mut self,
        ui: &Ui,
        plot: &Response,
        ruler: Rect,
        zoom: &mut Zoom,
        duration_s: f64,
    ) -> Viewport {
        let viewport = |(start_s, span_s): (f64, f64), zoom: Zoom| Viewport {
            rect: plot.rect,
            end_s: start_s + span_s,
            zoom: Zoom { span_s: span_s as f32, ..zoom },
        };
        let whole_s = ((1.0 + 2.0 * MARGIN) * duration_s).max(LEAST_SPAN_S);
        let (start_s, span_s) = self.window_s.unwrap_or((-MARGIN * duration_s, whole_s));
        let before = viewport((start_s, span_s), *zoom);
        let Steering { zoom_factor, wheel_points, pan_points } =
            navigation::steer(ui, plot, ruler, &before, zoom);
        let factor = f64::from(zoom_factor * std::mem::replace(&mut self.zoom_factor, 1.0));
        let widest_s =
            (WIDEST * duration_s.max(2.0)).min((1.0 + 2.0 * MARGIN) * MAX_DURATION_S).max(whole_s);
        let zoomed_s = (span_s / factor).clamp(LEAST_SPAN_S, widest_s);
        // What is under the pointer stays there, and otherwise the middle does.
        let anchor_s = before.time_at(plot.hover_pos().unwrap_or(plot.rect.center()).x);
        let start_s = anchor_s
            - (anchor_s - start_s) * zoomed_s / span_s
            - f64::from((wheel_points + pan_points) / before.points_per_s());
        let earliest_s = -MARGIN * zoomed_s;
        let start_s = start_s.clamp(earliest_s, (duration_s - 0.25 * zoomed_s).max(earliest_s));
        viewport(*self.window_s.insert((start_s, zoomed_s)), *zoom)
    }
}

fn show_banners(ui: &Ui, mut room: Rect, scene: &CanvasScene, bench: &mut Workbench, to: &Outlets) {
    if let Some((name, done)) = to.deck.progress()
        && captions::banner(
            ui,
            &mut room,
            &format!("Opening {name}: {:02.0} %", 100.0 * done),
            theme::ACCENT,
            Some("Cancel opening"),
        )
    {
        to.deck.cancel();
    }
    if bench.solo().is_some()
        && captions::banner(
            ui,
            &mut room,
            "Solo: only the selection is heard",
            theme::OUTPUT,
            Some("Hear everything"),
        )
    {
        bench.is_solo = false;
    }
    if let Some(rate_hz) = scene.refused_rate_hz {
        let (low_hz, high_hz) = Settings::SAMPLE_RATE_HZ.into_inner();
        let words = format!(
            "Cannot play at {rate_hz} Hz: set the host to a rate from {low_hz} to {high_hz} Hz"
        );
        captions::banner(ui, &mut room, &words, theme::WARNING, None);
    }
}
