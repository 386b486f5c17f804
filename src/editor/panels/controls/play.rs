//! The Player's own controls, a few to each tab.

use egui::{Rect, vec2};

use super::{MIN_KNOB_WIDTH, Panel, TITLE_HEIGHT, cells};
use crate::editor::widgets::{Cut, switch};

const TABS: [(&str, &[&str]); 4] = [
    ("Play", &["speed", "position"]),
    ("Loop", &["loop", "loop-start", "loop-end", "loop-fade-ms"]),
    ("Envelope", &["attack-ms", "decay-ms", "sustain-level", "release-ms"]),
    ("Keys", &["velocity", "bend-range", "key-glide-ms", "mono"]),
];
/// What their titles need with their usual padding.
const TABS_WIDTH: f32 = 204.0;

impl Panel<'_> {
    pub(super) fn play(&mut self, rect: Rect, tab: &mut String) {
        let mut body = rect.shrink2(vec2(6.0, 0.0));
        let mut titles = body.cut_top(TITLE_HEIGHT).shrink2(vec2(0.0, 6.0));
        body.cut_bottom(10.0);
        let (shown, ids) = TABS.into_iter().find(|(title, _)| title == tab).unwrap_or(TABS[0]);
        let extra = (titles.width() - TABS_WIDTH) / TABS.len() as f32;
        for (title, ids) in TABS {
            if self.tab(&mut titles, (title, extra), title == shown, ids.iter().copied()) {
                *tab = title.into();
            }
        }
        for (cell, id) in cells(body, &vec![MIN_KNOB_WIDTH; ids.len()]).into_iter().zip(ids) {
            match self.control(id) {
                control if control.param.steps() == Some(1) => {
                    switch(self.ui, cell, control, self.host)
                }
                _ => self.knob(cell, id),
            }
        }
    }
}
