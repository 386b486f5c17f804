//! Which lines are drawn, and in which ink.

use std::ops::Range;

use egui::{Context, TextureHandle, Ui};

use super::ink::{self, Ink, Palette};
use super::readout::Hit;
use super::strokes::{self, Pen, Sheet};
use super::{Overlays, Viewport};
use crate::editor::history::{History, Layer, Run};
use crate::editor::theme;

const ALWAYS: &[Range<f64>] = std::slice::from_ref(&(f64::NEG_INFINITY..f64::INFINITY));

/// The inks of the layers. They are mixed anew only when what they depend on changes.
struct Inks {
    /// The top level, the screen's scale, and the layers.
    recipe: (f32, f32, Overlays),
    partials: Ink,
    /// The same before they are settled.
    guessed: Ink,
    /// The input, where the output is drawn over it.
    replaced: Ink,
    bands: Ink,
    causal: Ink,
    refined: Ink,
    /// The output over those two.
    output: Ink,
    sidechain: Ink,
    peaks: Ink,
    pointed_at: Ink,
    selected: Ink,
}

impl Inks {
    fn new(recipe @ (top_db, scale, overlays): (f32, f32, Overlays)) -> Self {
        let ink = |palette, weight| Ink::new(palette, top_db, weight, scale);
        let palette = if overlays.notes { Palette::Notes } else { Palette::Partials };
        Self {
            recipe,
            partials: ink(palette, 1.0).faded(if overlays.peaks { 0.55 } else { 1.0 }),
            guessed: ink(palette, 0.8).faded(0.6),
            replaced: ink(Palette::Tint(theme::LABEL), 0.7).faded(0.3).coarse(),
            bands: ink(Palette::Notes, 4.5).faded(0.3),
            // Thinner than the refined lines and under them, so it shows only where they differ.
            causal: ink(Palette::Tint(theme::CAUSAL), 0.8),
            refined: ink(Palette::Covering, 1.25),
            output: ink(Palette::Tint(theme::OUTPUT), 0.9),
            sidechain: ink(Palette::Tint(theme::SIDECHAIN), 0.7).faded(0.7).coarse(),
            peaks: ink(Palette::Tint(theme::PEAKS), 0.8),
            selected: Ink::new(Palette::Tint(theme::TEXT), top_db - 24.0, 0.8, scale),
            pointed_at: Ink::new(Palette::Tint(theme::TEXT), f32::NEG_INFINITY, 0.9, scale),
        }
    }
}

#[derive(Default)]
struct Pens {
    notes: Pen,
    causal: Pen,
    refined: Pen,
    fitted: Pen,
    replaced: Pen,
    heard: Pen,
    sidechain: Pen,
    selected: Pen,
}

pub(super) struct Tracks {
    pens: Pens,
    inks: Option<Inks>,
    sheet: Sheet,
    profiles: TextureHandle,
}

/// The times between and around `spans`.
fn gaps(spans: &[Range<f64>]) -> Vec<Range<f64>> {
    let starts = [f64::NEG_INFINITY].into_iter().chain(spans.iter().map(|span| span.end));
    let ends = spans.iter().map(|span| span.start).chain([f64::INFINITY]);
    starts.zip(ends).map(|(start, end)| start..end).collect()
}

impl Tracks {
    pub fn new(context: &Context) -> Self {
        strokes::make_allocator_keep_pages();
        let profiles = ink::line_profiles(context);
        Self { pens: Pens::default(), inks: None, sheet: Sheet::default(), profiles }
    }

    /// The layer that stands for the input.
    pub fn input(history: &History, overlays: Overlays) -> &Layer {
        let compares = overlays.causal && history.refined.end_s().is_some();
        if compares { &history.refined } else { &history.fitted }
    }

    pub fn paint(
        &mut self,
        ui: &Ui,
        history: &History,
        (viewport, top_db): (&Viewport, f32),
        overlays: Overlays,
    ) {
        let recipe = (top_db, ui.pixels_per_point(), overlays);
        self.inks.take_if(|inks| inks.recipe != recipe);
        let (inks, pens) = (&*self.inks.get_or_insert_with(|| Inks::new(recipe)), &mut self.pens);
        let changed: Vec<_> =
            history.heard.spans.iter().filter(|_| overlays.heard).cloned().collect();
        let (unchanged, heard) = (gaps(&changed), &history.heard.layer);

        let shape = self.sheet.draw(self.profiles.id(), |mesh| {
            let mut draw = |pen: &mut Pen, layer: &Layer, spans: &[Range<f64>], ink: &Ink| {
                pen.lines(mesh, (layer, spans), viewport, ink, |_| true);
            };
            if overlays.sidechain {
                draw(&mut pens.sidechain, &history.sidechain, ALWAYS, &inks.sidechain);
            }
            if overlays.notes {
                draw(&mut pens.notes, &history.notes, &unchanged, &inks.bands);
            }
            if overlays.causal {
                draw(&mut pens.causal, &history.causal, ALWAYS, &inks.causal);
                let has_refined = history.refined.end_s().is_some();
                let pen = if has_refined { &mut pens.refined } else { &mut pens.fitted };
                draw(pen, Self::input(history, overlays), ALWAYS, &inks.refined);
                draw(&mut pens.heard, heard, &changed, &inks.output);
            } else {
                // The first guess stands in where the look-ahead has not settled the tracks yet.
                let unsettled = history.fitted.end_s().unwrap_or(f64::MIN)..f64::INFINITY;
                let is_changed = overlays.heard && history.heard.differs_now();
                let ink = if is_changed { &inks.replaced } else { &inks.guessed };
                draw(&mut pens.causal, &history.causal, &[unsettled], ink);
                draw(&mut pens.replaced, &history.fitted, &changed, &inks.replaced);
                draw(&mut pens.fitted, &history.fitted, &unchanged, &inks.partials);
                draw(&mut pens.heard, heard, &changed, &inks.partials);
            }
            if overlays.peaks {
                strokes::specks(mesh, &history.peaks, viewport, &inks.peaks);
            }
        });
        ui.painter_at(viewport.rect).add(shape);
    }

    /// To be called when the layers or the selection are others, and not only longer.
    pub fn forget(&mut self) {
        self.pens = Pens::default();
    }

    /// Dims all that is painted so far, and draws the selected lines in white.
    pub fn mark(
        &mut self,
        ui: &Ui,
        viewport: &Viewport,
        layer: &Layer,
        is_selected: impl Fn(&Run) -> bool,
    ) {
        let (Some(inks), painter) = (&self.inks, ui.painter_at(viewport.rect)) else { return };
        painter.rect_filled(viewport.rect, 0, theme::PLOT.gamma_multiply(0.4));
        painter.add(Sheet::default().draw(self.profiles.id(), |mesh| {
            self.pens.selected.lines(mesh, (layer, ALWAYS), viewport, &inks.selected, is_selected);
        }));
    }

    /// Draws the line under the pointer once more, in white.
    pub fn highlight(&self, ui: &Ui, viewport: &Viewport, hit: &Hit) {
        let Some(inks) = &self.inks else { return };
        let is_hit = |run: &Run| (run.id, run.born_s) == (hit.run.id, hit.run.born_s);
        ui.painter_at(viewport.rect).add(Sheet::default().draw(self.profiles.id(), |mesh| {
            Pen::default().lines(mesh, (hit.layer, ALWAYS), viewport, &inks.pointed_at, is_hit);
        }));
    }
}
