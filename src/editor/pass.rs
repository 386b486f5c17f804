//! What each frame of either editor begins and ends with.

use std::time::Duration;

use egui::{Rect, Ui};

use super::host::Host;
use super::journal::Direction;
use super::options::Options;
use super::{MIN_SIZE, theme};
use crate::parameters::Saved;

/// How often to look at the audio thread while nothing scrolls: often enough for the meters while
/// there is sound, and for the effect's queue when there is none.
const POLL_IN_SOUND: Duration = Duration::from_millis(30);
const POLL_IN_SILENCE: Duration = Duration::from_millis(120);

pub(super) struct Pass {
    /// What is left to lay out.
    pub area: Rect,
    pub options: Options,
    before: Options,
    /// The undoing and redoing that the user asks for.
    pub retraced: Vec<Direction>,
}

impl Pass {
    pub fn begin(ui: &mut Ui, saved: &Saved, host: &Host) -> Self {
        // Read anew each frame, since the host may load another state at any time.
        let options = Options::load(saved);
        host.journal.steps().follow_loads(saved.loads());

        // Some hosts ignore the minimum size. Cutting the editor off beats folding it over itself.
        let window = ui.ctx().content_rect();
        let area = Rect::from_min_size(window.min, window.size().max(MIN_SIZE));
        ui.set_clip_rect(window);
        ui.painter().rect_filled(area, 0, theme::PANEL);
        Self { area, before: options.clone(), options, retraced: Vec::new() }
    }

    pub fn end(mut self, ui: &Ui, saved: &Saved, host: &mut Host, is_sounding: bool) {
        host.note_shelf(&self.before.shelf, &self.options.shelf);
        host.end_frame(ui.input(|input| input.time));
        for direction in self.retraced {
            host.retrace(direction, &mut self.options.shelf);
            ui.ctx().request_repaint();
        }
        if self.options != self.before {
            self.options.store(saved);
            ui.ctx().request_repaint();
        }
        ui.ctx().request_repaint_after(if is_sounding { POLL_IN_SOUND } else { POLL_IN_SILENCE });
    }
}
