//! The spectrogram behind the tracks.

use std::collections::HashMap;

use egui::{Color32, ColorImage, Painter, Rect, TextureHandle, TextureOptions, pos2};

use super::Viewport;
use crate::editor::history::{Spectrogram, Tile};
use crate::editor::theme;

/// The levels from full colour down to invisible.
const RANGE_DB: f32 = 80.0;
/// How far the view's top level may drift before the textures are coloured anew.
const DRIFT_DB: f32 = 3.0;

/// The textures of the tiles in view, by tile number, each with the columns that it holds.
#[derive(Default)]
pub(super) struct Backdrop {
    textures: HashMap<u64, (usize, TextureHandle)>,
    top_db: f32,
}

impl Backdrop {
    pub fn paint(
        &mut self,
        painter: &Painter,
        spectrogram: &Spectrogram,
        viewport: &Viewport,
        top_db: f32,
    ) {
        if (top_db - self.top_db).abs() > DRIFT_DB {
            *self = Self { top_db, ..Self::default() };
        }
        let mut known = std::mem::take(&mut self.textures);
        for tile in &spectrogram.tiles {
            if tile.end_s() < viewport.start_s() || tile.start_s > viewport.end_s {
                continue;
            }
            let texture = match known.remove(&tile.number) {
                Some((columns, texture)) if columns == tile.columns() => texture,
                _ => painter.ctx().load_texture(
                    "spectrogram",
                    image(tile, self.top_db),
                    TextureOptions::LINEAR,
                ),
            };
            let rect = Rect::from_x_y_ranges(
                viewport.x(tile.start_s)..=viewport.x(tile.end_s()),
                viewport.y(Tile::NOTES.end)..=viewport.y(Tile::NOTES.start),
            );
            let whole = Rect::from_min_max(pos2(0.0, 0.0), pos2(1.0, 1.0));
            painter.image(texture.id(), rect, whole, Color32::WHITE);
            self.textures.insert(tile.number, (tile.columns(), texture));
        }
    }
}

fn image(tile: &Tile, top_db: f32) -> ColorImage {
    let colors: [Color32; 256] = std::array::from_fn(|level| {
        let level_db =
            egui::lerp(Tile::LEVELS_DB.start..=Tile::LEVELS_DB.end, level as f32 / 255.0);
        let strength = egui::remap_clamp(level_db, top_db - RANGE_DB..=top_db, 0.0..=1.0);
        theme::PLOT.lerp_to_gamma(theme::SPECTROGRAM, 0.68 * strength.powf(2.1))
    });
    let mut image = ColorImage::filled([tile.columns(), Tile::ROWS], theme::PLOT);
    for (x, column) in tile.levels.chunks(Tile::ROWS).enumerate() {
        for (y, &level) in column.iter().rev().enumerate() {
            image[(x, y)] = colors[usize::from(level)];
        }
    }
    image
}
