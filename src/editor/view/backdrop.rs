//! A spectrogram behind the tracks.

use std::collections::HashMap;
use std::ops::Range;

use egui::{Color32, ColorImage, Painter, Rect, TextureHandle, TextureOptions, pos2};

use super::Viewport;
use crate::editor::history::Spectrogram;
use crate::editor::theme;
use crate::formats::picture::spectrum::Strip;

/// The levels from full colour down to invisible.
const RANGE_DB: f32 = 80.0;
/// How far the view's top level may drift before the textures are coloured anew.
const DRIFT_DB: f32 = 3.0;

/// The textures of the tiles in view, by tile number, each with the columns that it holds.
#[derive(Default)]
pub(super) struct Backdrop {
    textures: HashMap<u64, (usize, TextureHandle)>,
    /// The top level, and the colour that it gives each level.
    colors: Option<(f32, [Color32; 256])>,
}

impl Backdrop {
    pub fn paint(
        &mut self,
        painter: &Painter,
        spectrogram: &Spectrogram,
        times_s: Range<f64>,
        viewport: &Viewport,
        top_db: f32,
    ) {
        let mut known = std::mem::take(&mut self.textures);
        if self.colors.take_if(|(old_db, _)| (top_db - *old_db).abs() > DRIFT_DB).is_some() {
            known.clear();
        }
        let (_, colors) = self.colors.get_or_insert_with(|| (top_db, colors(top_db)));
        let across = viewport.x(times_s.start)..=viewport.x(times_s.end);
        let painter =
            painter.with_clip_rect(Rect::from_x_y_ranges(across, viewport.rect.y_range()));
        for (number, tile) in &spectrogram.tiles {
            if tile.end_s() < times_s.start || tile.start_s > times_s.end {
                continue;
            }
            let texture = match known.remove(number) {
                Some((columns, texture)) if columns == tile.columns() => texture,
                _ => {
                    let image = image(tile, colors);
                    painter.ctx().load_texture("spectrogram", image, TextureOptions::LINEAR)
                }
            };
            let rect = Rect::from_x_y_ranges(
                viewport.x(tile.start_s)..=viewport.x(tile.end_s()),
                viewport.y(Strip::NOTES.end)..=viewport.y(Strip::NOTES.start),
            );
            let whole = Rect::from_min_max(pos2(0.0, 0.0), pos2(1.0, 1.0));
            painter.image(texture.id(), rect, whole, Color32::WHITE);
            self.textures.insert(*number, (tile.columns(), texture));
        }
    }
}

fn colors(top_db: f32) -> [Color32; 256] {
    std::array::from_fn(|level| {
        let level_db = Strip::db_of(level as f32);
        let strength = egui::remap_clamp(level_db, top_db - RANGE_DB..=top_db, 0.0..=1.0);
        theme::PLOT.lerp_to_gamma(theme::SPECTROGRAM, 0.68 * strength.powf(2.1))
    })
}

fn image(tile: &Strip, colors: &[Color32; 256]) -> ColorImage {
    let mut image = ColorImage::filled([tile.columns(), Strip::ROWS], theme::PLOT);
    for (x, column) in tile.levels.chunks(Strip::ROWS).enumerate() {
        for (row, &level) in image.pixels.rchunks_mut(tile.columns()).zip(column) {
            row[x] = colors[usize::from(level)];
        }
    }
    image
}
