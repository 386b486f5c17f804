//! The transforms, a group to each tab.

use egui::{Rect, Role, vec2};

use super::{MIN_KNOB_WIDTH, Panel, cells};
use crate::editor::options::Options;
use crate::editor::theme;
use crate::editor::widgets::{
    Button, Control, Cut, Icon, caption_width, dropdown, fader, knob, switch,
};
use crate::transform::{self, Group, Kind};

/// The Player lacks the last.
pub(super) const TABS: [Group; 7] = [
    Group::Select,
    Group::Pitch,
    Group::Tune,
    Group::Notes,
    Group::Harmony,
    Group::Motion,
    Group::Sidechain,
];
/// The padding that a tab can give up, and the most that it takes beyond its own.
const ROOMINESS: (f32, f32) = (-5.0, 10.0);

/// What the title and the margins take of the row.
const TITLED_WIDTH: f32 = 118.0;

fn members(group: Group) -> impl Iterator<Item = &'static transform::Control> {
    transform::Control::ALL.iter().filter(move |control| control.group == group)
}

fn is_on_keyboard(id: &str) -> bool {
    id == "custom-scale" || id.starts_with("scale-")
}

impl Panel<'_> {
    pub(super) fn transform(&mut self, rect: Rect, options: &mut Options) {
        let tabs = &TABS[..TABS.len() - usize::from(self.parameters.saved.deck.is_some())];
        let width: f32 = tabs.iter().map(|group| Button::new(group.name()).width(self.ui)).sum();
        let roominess = |row: f32| (row - width) / tabs.len() as f32;
        let has_title = roominess(rect.width() - TITLED_WIDTH) > ROOMINESS.0;
        let (mut title, body) = self.section(rect, if has_title { "Transform" } else { "" });
        let shown =
            tabs.iter().copied().find(|group| group.name() == options.tab).unwrap_or(Group::Pitch);
        let roominess = roominess(title.width()).min(ROOMINESS.1);
        for &group in tabs {
            let ids = members(group).map(|member| member.id);
            if self.tab(&mut title, (group.name(), roominess), group == shown, ids) {
                options.tab = group.name().into();
            }
        }
        match shown {
            Group::Notes => self.notes(body, &mut options.note),
            Group::Harmony => self.harmony(body),
            group => self.columns(body, group),
        }
    }

    /// Cuts a tab with this much extra width off `row`. Returns whether it was clicked.
    pub(super) fn tab<'b>(
        &self,
        row: &mut Rect,
        (title, extra): (&str, f32),
        is_shown: bool,
        mut ids: impl Iterator<Item = &'b str>,
    ) -> bool {
        let name = format!("{title} tab");
        let button = Button::new(&name).text(title).option(Role::Tab, is_shown);
        let place = row.cut_left(button.width(self.ui) + extra);
        let is_clicked = button.show(self.ui, place).clicked();
        // A dot tells of changes on a tab that is out of sight.
        if ids.any(|id| !self.control(id).param.is_default()) {
            let corner = place.right_top() + vec2(-5.0, 5.0);
            self.ui.painter().circle_filled(corner, 2.5, theme::OUTPUT);
        }
        is_clicked
    }

    fn columns(&mut self, body: Rect, group: Group) {
        // Neighbouring lists share a column.
        let is_list = |member: &transform::Control| matches!(member.kind, Kind::Choice(_));
        let members: Vec<_> = members(group).filter(|member| !is_on_keyboard(member.id)).collect();
        let columns: Vec<_> = members.chunk_by(|a, b| is_list(a) && is_list(b)).collect();
        let width = |column: &&[&transform::Control]| match column[0].kind {
            Kind::Choice(_) => 118.0,
            _ => caption_width(self.ui, self.control(column[0].id).label).max(MIN_KNOB_WIDTH),
        };
        let widths: Vec<_> = columns.iter().map(width).collect();
        for (column, mut cell) in columns.into_iter().zip(cells(body, &widths)) {
            let height = cell.height() / column.len() as f32;
            for member in column {
                let (place, control) = (cell.cut_top(height), self.control(member.id));
                match member.kind {
                    Kind::Choice(_) if member.id == "scale" && self.controls.custom_scale => {
                        self.custom_scale(place.shrink(2.0))
                    }
                    Kind::Choice(_) => dropdown(self.ui, place.shrink(2.0), control, self.host),
                    Kind::Switch => switch(self.ui, place, control, self.host),
                    _ => knob(self.ui, place, control, self.host),
                }
            }
        }
    }

    /// Stands in for the list of scales.
    fn custom_scale(&mut self, rect: Rect) {
        let help =
            "The dots on the Notes tab's keyboard set it. Click to return to the key and scale.";
        let button = Button::new("Custom Scale").text("Custom").icon(Icon::Close).help(help);
        if button.tinted(theme::OUTPUT).show(self.ui, rect).clicked() {
            self.host.edit(|controls| controls.custom_scale = false);
        }
    }

    fn harmony(&mut self, mut body: Rect) {
        let [midi, width] = cells(body.cut_right(112.0), &[MIN_KNOB_WIDTH; 2])[..] else { return };
        switch(self.ui, midi, self.control("harmony-midi"), self.host);
        self.knob(width, "harmony-width");
        let height = body.height() / 4.0;
        for voice in 1..=4 {
            let (mut row, steps) = (body.cut_top(height), self.control(&format!("voice-{voice}")));
            fader(self.ui, row.cut_left(0.58 * row.width()), 44.0, steps, self.host);
            let level = Control { label: "", ..self.control(&format!("voice-{voice}-level")) };
            fader(self.ui, row, 0.0, level, self.host);
        }
    }
}
