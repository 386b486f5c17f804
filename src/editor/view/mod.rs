//! The track view: the plot, its rulers and the gain curve beside it.

mod axes;
mod backdrop;
mod captions;
mod curve;
mod edges;
mod ink;
mod names;
mod navigation;
mod readout;
mod strokes;
mod viewport;

pub(super) use axes::Guides;
pub(super) use navigation::Navigation;
pub use viewport::Viewport;
pub(super) use viewport::Zoom;

use egui::{Color32, Id, Rect, Role, Sense, TextureHandle, Ui, WidgetInfo};
use serde::{Deserialize, Serialize};

use self::backdrop::Backdrop;
use self::ink::{Ink, Palette};
use self::strokes::Pen;
use super::history::{History, Layer};
use super::host::Host;
use super::theme;
use super::widgets::Cut;
use crate::parameters::Parameters;

pub(super) const RULER_WIDTH: f32 = 64.0;
pub(super) const CURVE_WIDTH: f32 = 116.0;
const TIME_RULER_HEIGHT: f32 = 22.0;
/// The brightest shade follows the loudest partial in view, but does not go below this.
const LEAST_TOP_DB: f32 = -42.0;

/// What is drawn besides the partials.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Overlays {
    pub spectrogram: bool,
    pub notes: bool,
    pub peaks: bool,
    pub causal: bool,
    pub output: bool,
}

impl Default for Overlays {
    fn default() -> Self {
        Self { spectrogram: true, notes: true, peaks: false, causal: false, output: false }
    }
}

/// What the view is to show in one frame.
pub(super) struct Scene<'a> {
    pub live: &'a History,
    pub overlays: Overlays,
    pub guides: Guides,
    pub parameters: &'a Parameters,
    pub refused_rate_hz: Option<u32>,
}

#[derive(Default)]
struct Pens {
    peaks: Pen,
    causal: Pen,
    refined: Pen,
    fitted: Pen,
    output: Pen,
    notes: Pen,
}

pub(super) struct View {
    pub navigation: Navigation,
    /// Where the last frame put the plot.
    pub viewport: Viewport,
    backdrop: Backdrop,
    pens: Pens,
    profiles: TextureHandle,
    top_db: Option<f32>,
}

impl View {
    pub fn new(context: &egui::Context) -> Self {
        Self {
            navigation: Navigation::default(),
            viewport: Viewport { rect: Rect::ZERO, end_s: 0.0, zoom: Zoom::default() },
            backdrop: Backdrop::default(),
            pens: Pens::default(),
            profiles: ink::line_profiles(context),
            top_db: None,
        }
    }

    pub fn show(&mut self, ui: &Ui, area: Rect, scene: &Scene, zoom: &mut Zoom, host: &mut Host) {
        let mut plot = area;
        let footer = plot.cut_bottom(TIME_RULER_HEIGHT);
        let (ruler, lane) = (plot.cut_left(RULER_WIDTH), plot.cut_right(CURVE_WIDTH));
        let time_ruler = Rect::from_x_y_ranges(plot.x_range(), footer.y_range());
        ui.painter().rect_filled(area, 0, theme::WELL);
        ui.painter().rect_filled(plot, 0, theme::PLOT);

        let response = ui.interact(plot, Id::unique("plot"), Sense::CLICK | Sense::DRAG);
        response.widget_info(|| WidgetInfo::labeled(Role::Canvas, true, "Track view"));
        self.viewport = self.navigation.update(ui, &response, ruler, time_ruler, scene.live, zoom);
        let viewport = self.viewport;
        let paused = self.navigation.paused();
        let history = paused.as_deref().unwrap_or(scene.live);
        let top_db = self.follow_level(ui, history);

        if scene.overlays.spectrogram {
            self.backdrop.paint(&ui.painter_at(plot), &history.spectrogram, &viewport, top_db);
        }
        axes::frequency(ui.painter(), ruler, &viewport, scene.guides);
        axes::time(ui.painter(), time_ruler, &viewport, self.navigation.newest_s());
        let layers = self.paint_tracks(ui, history, scene.overlays, top_db);
        edges::show(ui, &viewport, scene.parameters, host);

        let pointer = response.hover_pos().filter(|_| !response.dragged());
        let newest_s = history.fitted.end_s().unwrap_or(0.0).min(viewport.end_s);
        let section_s = pointer.map_or(newest_s, |p| viewport.time_at(p.x).min(newest_s));
        let partials = history.fitted.at(section_s).map(|(_, dot)| dot);
        curve::show(ui, lane, footer.y_range(), &viewport, partials, top_db, host);

        if history.end_s().is_none() || scene.refused_rate_hz.is_some() {
            captions::empty_state(ui, plot, scene.refused_rate_hz);
            return;
        }
        captions::level_key(ui, plot, top_db, scene.overlays.notes);
        if let Some(pointer) = pointer {
            let hit = readout::find(&layers, &viewport, pointer);
            if let Some(hit) = &hit {
                let (palette, scale) = (Palette::Tint(theme::TEXT), ui.pixels_per_point());
                let ink = Ink::new(palette, f32::NEG_INFINITY, 0.9, scale, self.profiles.id());
                let start_s = viewport.start_s().max(hit.run.born_s);
                let line = Pen::default().lines(hit.layer, &viewport, start_s, &ink, |run| {
                    (run.id, run.born_s) == (hit.run.id, hit.run.born_s)
                });
                ui.painter_at(plot).add(line);
            }
            readout::show(ui, &viewport, pointer, hit.as_ref());
        }
    }

    /// Eases the brightest shade's level toward the loudest partial in view.
    fn follow_level(&mut self, ui: &Ui, history: &History) -> f32 {
        let chunks = history.fitted.between(self.viewport.start_s(), self.viewport.end_s);
        let loudest_db = chunks.map(|chunk| chunk.loudest.level_db()).fold(LEAST_TOP_DB, f32::max);
        let top_db = self.top_db.get_or_insert(loudest_db);
        let error_db = loudest_db - *top_db;
        if error_db.abs() > 0.25 {
            let rate_per_s = if error_db > 0.0 { 10.0 } else { 2.0 };
            *top_db += error_db * (rate_per_s * ui.input(|input| input.stable_dt)).min(1.0);
            ui.ctx().request_repaint();
        }
        *top_db
    }

    /// Returns the layers of lines that it drew, each with its colour.
    fn paint_tracks<'a>(
        &mut self,
        ui: &Ui,
        history: &'a History,
        overlays: Overlays,
        top_db: f32,
    ) -> Vec<(&'a Layer, Color32)> {
        let (viewport, pens) = (&self.viewport, &mut self.pens);
        let painter = ui.painter_at(viewport.rect);
        let (scale, profiles) = (ui.pixels_per_point(), self.profiles.id());
        let ink = |palette, weight| Ink::new(palette, top_db, weight, scale, profiles);
        let draw = |pen: &mut Pen, layer: &Layer, from_s: f64, ink: Ink| {
            let clip = viewport.rect.with_min_x(viewport.x(from_s));
            painter.with_clip_rect(clip).add(pen.lines(layer, viewport, from_s, &ink, |_| true));
        };
        let start_s = viewport.start_s();
        let palette = if overlays.notes { Palette::Notes } else { Palette::Partials };
        if overlays.notes {
            draw(&mut pens.notes, &history.notes, start_s, ink(Palette::Notes, 4.5).faded(0.3));
        }
        let (main, main_pen, main_ink) = if overlays.causal && history.refined.end_s().is_some() {
            (&history.refined, &mut pens.refined, ink(Palette::Covering, 1.25))
        } else {
            (&history.fitted, &mut pens.fitted, ink(palette, 1.0))
        };
        let mut layers = vec![(main, theme::ACCENT)];

        if overlays.causal {
            // Thinner than the refined lines and under them, so it shows only where they differ.
            draw(
                &mut pens.causal,
                &history.causal,
                start_s,
                ink(Palette::Tint(theme::CAUSAL), 0.8),
            );
            layers.push((&history.causal, theme::CAUSAL));
        } else {
            // The first guess stands in where the look-ahead has not settled the tracks yet.
            let settled_s = main.end_s().unwrap_or(start_s).max(start_s);
            let ink = ink(palette, 0.8).faded(0.6);
            draw(&mut pens.causal, &history.causal, settled_s, ink);
        }
        let recedes = (overlays.output || overlays.peaks) && !overlays.causal;
        draw(main_pen, main, start_s, main_ink.faded(if recedes { 0.55 } else { 1.0 }));
        if overlays.output {
            draw(
                &mut pens.output,
                &history.output,
                start_s,
                ink(Palette::Tint(theme::OUTPUT), 0.9),
            );
            layers.insert(0, (&history.output, theme::OUTPUT));
        }
        if overlays.peaks {
            let ink = ink(Palette::Tint(theme::PEAKS), 0.8);
            painter.add(pens.peaks.specks(&history.peaks, viewport, &ink));
        }
        if overlays.notes {
            names::show(ui, &history.notes, viewport);
        }
        layers
    }
}
