//! The name at the start of each note.

use egui::{Align2, Rect, Ui, pos2, vec2};
use rustc_hash::FxHashSet;

use super::Viewport;
use crate::editor::history::Layer;
use crate::editor::pitch::key_name;
use crate::editor::record::key_of;
use crate::editor::theme;
use crate::editor::widgets::describe;

/// A shorter note, on the screen, goes without a name.
const LEAST_WIDTH: f32 = 10.0;
const HEIGHT: f32 = 13.0;

/// Of two names that would overlap, the earlier stays, so that none flickers as the view scrolls.
pub(super) fn show(ui: &Ui, notes: &Layer, viewport: &Viewport) {
    let painter = ui.painter_at(viewport.rect);
    let (mut named, mut places, mut names) = (FxHashSet::default(), Vec::<Rect>::new(), Vec::new());
    for chunk in notes.between(viewport.start_s(), viewport.end_s) {
        // A full chunk is in order of level, and the newest is not.
        let mut runs: Vec<_> = chunk.runs.iter().collect();
        runs.sort_by_key(|run| (run.first, run.id));
        for run in runs {
            let left = viewport.x(run.born_s).max(viewport.rect.left());
            let right = viewport
                .x(chunk.times_s[run.first + run.dots.len() - 1])
                .min(viewport.rect.right());
            if right - left < LEAST_WIDTH || !named.insert((run.id, run.born_s.to_bits())) {
                continue;
            }
            let key = key_of(run.id);
            let (name, y) = (key_name(key.into()), viewport.y(key.into()));
            let size = vec2(5.0 + 6.5 * name.len() as f32, HEIGHT);
            let place = Align2::LEFT_BOTTOM.anchor_size(pos2(left, y - 2.0), size);
            if !viewport.rect.intersects(place)
                || places.iter().any(|other| other.intersects(place))
            {
                continue;
            }
            painter.rect_filled(place, 3, theme::NOTES[usize::from(key % 12)]);
            painter.text(
                place.center(),
                Align2::CENTER_CENTER,
                &name,
                theme::strong(9.5),
                theme::PLOT,
            );
            places.push(place);
            names.push(name);
        }
    }
    let corner = Rect::from_min_size(viewport.rect.center_top(), vec2(1.0, 1.0));
    describe(ui, corner, "names", &format!("Notes in view: {}", names.join(" ")));
}
