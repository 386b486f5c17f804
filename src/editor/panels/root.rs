//! The sound's root: the key that plays it as it is.

use egui::{Id, Popup, PopupCloseBehavior, Rect, RectAlign, Role, Ui, vec2};

use crate::editor::pitch::note_and_cents;
use crate::editor::theme;
use crate::editor::widgets::{Button, Cut, Icon, menu_row, title};
use crate::editor::workbench::{Outlets, Workbench};
use crate::model::Note;

const WIDTH: f32 = 360.0;

pub(in crate::editor) fn show(ui: &Ui, rect: Rect, bench: &mut Workbench, to: &mut Outlets) {
    let (root, heard) = (bench.playable.root(), bench.playable.hearing.root_pitch);
    let words = format!("Root {}", Note::key_name(root.into()));
    let button = Button::new(&words).icon(Icon::Down).raised();
    let response = button.help("The key that plays the sound at its own pitch.").show(ui, rect);
    // The button's id follows its words, and the menu must outlast a choice.
    Popup::from_toggle_button_response(&response)
        .id(Id::unique("root"))
        .accessible_name("Keys for the root")
        .close_behavior(PopupCloseBehavior::CloseOnClickOutside)
        .align(RectAlign::BOTTOM)
        .gap(6.0)
        .show(|ui| {
            let (class, octave) = (root % 12, root / 12);
            title(ui, "Note");
            let mut chosen = choices(ui, "Root note", &Note::NAMES.map(String::from), class)
                .map(|class| 12 * octave + class);
            title(ui, "Octave");
            let octaves: Vec<_> = (-1..=9).map(|octave: i32| octave.to_string()).collect();
            chosen = chosen
                .or(choices(ui, "Root octave", &octaves, octave).map(|octave| 12 * octave + class));
            ui.separator();
            let key = heard.round() as u8;
            if menu_row(ui, &format!("As heard: {}", note_and_cents(heard)), key == root, WIDTH)
                .clicked()
            {
                chosen = Some(key);
            }
            let cents = (100.0 * (heard.round() - heard)).round();
            if cents != 0.0
                && menu_row(ui, &format!("Tune it: set Fine to {cents:+} ct"), false, WIDTH)
                    .clicked()
            {
                to.host.edit(|controls| controls.fine_cents = cents);
            }
            if let Some(key) = chosen.filter(|&key| key != root) {
                bench.set_root(key.min(127), to);
            }
        });
}

/// A row of buttons. Returns the place of one that was clicked.
fn choices(ui: &mut Ui, kind: &str, texts: &[String], current: u8) -> Option<u8> {
    let (_, mut row) = ui.allocate_space(vec2(WIDTH, 26.0));
    let is_clicked = |(place, text): &(u8, &String)| {
        let name = format!("{kind} {text}");
        let button = Button::new(&name)
            .text(text)
            .tinted(theme::ACCENT)
            .option(Role::RadioButton, *place == current);
        button.show(ui, row.cut_left(WIDTH / texts.len() as f32)).clicked()
    };
    (0..).zip(texts).filter(is_clicked).map(|(place, _)| place).reduce(u8::max)
}
