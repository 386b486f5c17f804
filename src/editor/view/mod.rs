//! The track view: the plot, its rulers and the gain curve beside it.

mod axes;
mod backdrop;
mod canvas;
mod captions;
mod curve;
mod edges;
mod ink;
mod names;
mod navigation;
mod picking;
mod readout;
mod ruler;
mod strokes;
mod thinning;
mod tracks;
mod viewport;

pub(super) use axes::Guides;
pub(super) use canvas::{Canvas, CanvasScene};
pub(super) use captions::sidechain_key;
pub(super) use navigation::Navigation;
pub use viewport::Viewport;
pub(super) use viewport::Zoom;

use egui::{Id, Rect, Response, Role, Sense, Ui, WidgetInfo};
use serde::{Deserialize, Serialize};

use self::backdrop::Backdrop;
use self::picking::Aim;
use self::readout::Hit;
use self::tracks::Tracks;
use super::feed::Picks;
use super::history::{History, Run};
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
    /// The output, over the input where they differ. It is not named `output`, since saved views
    /// hold that as false without the user's asking.
    pub heard: bool,
    pub sidechain: bool,
}

impl Default for Overlays {
    fn default() -> Self {
        Self {
            spectrogram: true,
            notes: true,
            peaks: false,
            causal: false,
            heard: true,
            sidechain: true,
        }
    }
}

/// What the view is to show in one frame.
pub(super) struct Scene<'a> {
    pub live: &'a History,
    pub overlays: Overlays,
    pub guides: Guides,
    pub parameters: &'a Parameters,
    pub picks: &'a Picks,
    pub latency_s: f32,
    pub awaits_notes: bool,
    pub awaits_sidechain: bool,
    pub refused_rate_hz: Option<u32>,
}

/// The plot and what lies round it.
struct Layout {
    plot: Response,
    ruler: Rect,
    time_ruler: Rect,
    lane: Rect,
}

impl Layout {
    /// Paints their grounds.
    fn new(ui: &Ui, area: Rect) -> Self {
        let mut plot = area;
        let footer = plot.cut_bottom(TIME_RULER_HEIGHT);
        let (ruler, lane) = (plot.cut_left(RULER_WIDTH), plot.cut_right(CURVE_WIDTH));
        let time_ruler = Rect::from_x_y_ranges(plot.x_range(), footer.y_range());
        ui.painter().rect_filled(area, 0, theme::WELL);
        ui.painter().rect_filled(plot, 0, theme::PLOT);
        let plot = ui.interact(plot, Id::unique("plot"), Sense::CLICK | Sense::DRAG);
        plot.widget_info(|| WidgetInfo::labeled(Role::Canvas, true, "Track view"));
        Self { plot, ruler, time_ruler, lane }
    }
}

pub(super) struct View {
    pub navigation: Navigation,
    /// Where the last frame put the plot.
    pub viewport: Viewport,
    /// Of the input and of the output.
    backdrops: [Backdrop; 2],
    tracks: Tracks,
    heard_keys: names::HeardKeys,
    top_db: Option<f32>,
}

impl View {
    pub fn new(context: &egui::Context) -> Self {
        Self {
            navigation: Navigation::default(),
            viewport: Viewport { rect: Rect::ZERO, end_s: 0.0, zoom: Zoom::default() },
            backdrops: Default::default(),
            tracks: Tracks::new(context),
            heard_keys: Default::default(),
            top_db: None,
        }
    }

    pub fn show(&mut self, ui: &Ui, area: Rect, scene: &Scene, zoom: &mut Zoom, host: &mut Host) {
        let Layout { plot: response, ruler, time_ruler, lane } = Layout::new(ui, area);
        let plot = response.rect;
        self.viewport = self.navigation.update(ui, &response, ruler, time_ruler, scene.live, zoom);
        let (viewport, overlays, paused) =
            (self.viewport, scene.overlays, self.navigation.paused());
        let history = paused.as_deref().unwrap_or(scene.live);
        let heard = overlays.heard.then_some(&history.heard);
        let top_db = self.follow_level(ui, history, overlays);
        let heard_s = self.navigation.newest_s() - f64::from(scene.latency_s);
        let is_running = paused.is_none() && history.end_s().is_some();

        if overlays.spectrogram {
            self.paint_spectrograms(ui, history, overlays, top_db);
        }
        axes::frequency(ui.painter(), ruler, &viewport, scene.guides);
        ruler::show(ui, time_ruler, &viewport, &history.bars, heard_s, is_running);
        self.tracks.paint(ui, history, (&viewport, top_db), overlays);
        if is_running {
            ruler::mark_heard(ui, &viewport, heard_s);
        }
        let names = overlays
            .notes
            .then(|| names::show(ui, history, overlays.heard, &viewport, &mut self.heard_keys));
        edges::show(ui, &viewport, scene.parameters, host);

        let pointer = response.hover_pos().filter(|_| !response.dragged());
        let newest_s = history.fitted.end_s().unwrap_or(0.0).min(viewport.end_s);
        let section_s = pointer.map_or(newest_s, |p| viewport.time_at(p.x).min(newest_s));
        let changed = heard.filter(|heard| heard.differs_at(section_s));
        let partials = changed.map_or(&history.fitted, |heard| &heard.layer).at(section_s);
        curve::show(
            ui,
            lane,
            time_ruler.y_range(),
            &viewport,
            partials.map(|it| it.1),
            top_db,
            host,
        );

        if history.end_s().is_none() || scene.refused_rate_hz.is_some() {
            captions::empty_state(ui, plot, scene.refused_rate_hz);
        } else {
            captions::level_key(ui, plot, top_db, overlays.notes);
            let mut spans = heard.iter().flat_map(|heard| &heard.spans);
            if spans.any(|span| span.end > viewport.start_s() && span.start < viewport.end_s) {
                captions::layer_key(ui, plot);
            }
            self.point(ui, &response, (history, &names.unwrap_or_default()), scene);
        }
        show_banners(ui, plot, scene);
    }

    /// Measures, solos and mutes what the pointer is on.
    fn point(
        &self,
        ui: &Ui,
        plot: &Response,
        (history, names): (&History, &[(Rect, &Run)]),
        &Scene { live, overlays, picks, .. }: &Scene,
    ) {
        let viewport = &self.viewport;
        let Some(pointer) = plot.hover_pos().filter(|_| !plot.dragged()) else {
            return picking::work(ui, plot, viewport, None, picks);
        };
        let is_changed = overlays.heard && history.heard.differs_at(viewport.time_at(pointer.x));
        let layers = [
            is_changed.then_some((&history.heard.layer, theme::OUTPUT)),
            Some((Tracks::input(history, overlays), theme::ACCENT)),
            overlays.causal.then_some((&history.causal, theme::CAUSAL)),
        ];
        let named = names.iter().find(|(place, _)| place.expand(2.0).contains(pointer));
        let hit = match named {
            Some(&(_, run)) => {
                Some(Hit { layer: &history.notes, run, dot: run.loudest, color: theme::TEXT })
            }
            None => readout::find(&Vec::from_iter(layers.into_iter().flatten()), viewport, pointer),
        };
        let is_shifted = ui.input(|input| input.modifiers.shift);
        let aim = hit.as_ref().and_then(|hit| match named {
            Some(_) => Aim::at_note(hit.run, live),
            // The causal and refined tracks' ids are not those that the audio follows.
            None if overlays.causal && !std::ptr::eq(hit.layer, &history.heard.layer) => {
                let fitted = readout::find(&[(&history.fitted, hit.color)], viewport, pointer)?;
                Aim::at_line(&fitted, live, overlays.notes, is_shifted)
            }
            None => Aim::at_line(hit, live, overlays.notes, is_shifted),
        });
        picking::work(ui, plot, viewport, aim.as_ref(), picks);
        hit.iter().for_each(|hit| self.tracks.highlight(ui, viewport, hit));
        let ended = || Vec::from_iter(hit.as_ref().map(|_| "Ended: too late to solo".into()));
        let advice = aim.map_or_else(ended, |aim| aim.advice(&picks.choice()));
        readout::show(ui, viewport, pointer, hit.as_ref(), &advice);
    }

    /// The output's as far as there is any, and then the input's.
    fn paint_spectrograms(&mut self, ui: &Ui, history: &History, overlays: Overlays, top_db: f32) {
        let (viewport, [input, output]) = (&self.viewport, &history.spectrograms);
        let (start_s, end_s) = (viewport.start_s(), viewport.end_s);
        let split_s = output.end_s().filter(|_| overlays.heard).unwrap_or(start_s);
        let split_s = split_s.clamp(start_s, end_s);
        let parts = [(input, split_s..end_s), (output, start_s..split_s)];
        for (backdrop, (spectrogram, times_s)) in self.backdrops.iter_mut().zip(parts) {
            backdrop.paint(ui.painter(), spectrogram, times_s, viewport, top_db);
        }
    }

    /// Eases the brightest shade's level toward the loudest partial in view.
    fn follow_level(&mut self, ui: &Ui, history: &History, overlays: Overlays) -> f32 {
        let layers =
            [&history.fitted].into_iter().chain(overlays.heard.then_some(&history.heard.layer));
        let chunks = layers.flat_map(|it| it.between(self.viewport.start_s(), self.viewport.end_s));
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
}

fn show_banners(ui: &Ui, mut room: Rect, scene: &Scene) {
    if let Some(summary) = picking::summary(&scene.picks.choice())
        && captions::banner(ui, &mut room, &summary, theme::ACCENT, Some("Hear everything"))
    {
        scene.picks.clear();
    }
    if scene.awaits_notes {
        let words = "Waiting for MIDI notes: send a track's MIDI to Partialis, and hold a chord";
        captions::banner(ui, &mut room, words, theme::OUTPUT, None);
    }
    if scene.awaits_sidechain {
        let words = "No sidechain is connected, or it is silent: send another track to this plugin's sidechain";
        captions::banner(ui, &mut room, words, theme::SIDECHAIN, None);
    }
}
