//! The two rows above the Player's view: its tools, and what can be done to the selection.

use egui::{Align2, DragValue, Event, Popup, PopupCloseBehavior, Rect, Role, Slider, Ui, vec2};

use crate::editor::export::counted;
use crate::editor::theme;
use crate::editor::view::RULER_WIDTH;
use crate::editor::widgets::{Button, Cut, Icon, describe, menu_row, text, tooltip};
use crate::editor::workbench::{Command, Outlets, Tool, Workbench};
use crate::player::{MAX_DURATION_S, select};

pub(in crate::editor) const HEIGHT: f32 = 32.0;
const TOOLS: [(Tool, &str, &str); 6] = [
    (
        Tool::Select,
        "Select",
        "Click a partial, or drag a box. Shift adds, and Ctrl takes away. Drag a selected partial to move or transpose the selection.",
    ),
    (Tool::Lasso, "Lasso", "Draw round the partials to select."),
    (Tool::Note, "Note", "Click a partial to select all those of its note."),
    (Tool::Harmonics, "Harmonics", "Click a partial to select it and its whole multiples."),
    (Tool::Draw, "Draw", "Draw a new partial. Shift keeps it at one pitch."),
    (
        Tool::Scrub,
        "Scrub",
        "Hold the pointer down to hear that moment. The time axis does so with any tool.",
    ),
];
const MENU_WIDTH: f32 = 280.0;

pub(in crate::editor) fn tools(ui: &Ui, row: &mut Rect, chosen: &mut Tool) {
    for (tool, title, help) in TOOLS {
        let name = format!("{title} tool");
        let button = Button::new(&name)
            .text(title)
            .help(help)
            .tinted(theme::ACCENT)
            .option(Role::RadioButton, tool == *chosen);
        if button.show(ui, row.cut_left(button.width(ui) + 6.0)).clicked() {
            *chosen = tool;
        }
        row.cut_left(2.0);
    }
}

pub(in crate::editor) struct EditBar {
    shorter_ms: f64,
    fainter_db: f32,
}

impl Default for EditBar {
    fn default() -> Self {
        Self { shorter_ms: 100.0, fainter_db: -60.0 }
    }
}

impl EditBar {
    pub fn show(&mut self, ui: &mut Ui, rect: Rect, bench: &mut Workbench, to: &mut Outlets) {
        ui.painter().rect_filled(rect, 0, theme::WELL);
        let mut row = rect.shrink2(vec2(0.0, 4.0)).translate(vec2(0.0, -2.0));
        row.cut_left(RULER_WIDTH);
        self.menu(ui, row.cut_left(134.0), bench);
        row.cut_left(8.0);

        let has_selection = !bench.selection().is_empty();
        let solo = Button::new("Solo")
            .help("Plays only the selection, until this window closes.")
            .raised();
        bench.is_solo ^=
            solo.tinted(theme::OUTPUT).toggle(bench.is_solo).show(ui, row.cut_left(50.0)).clicked();
        let pressed = |event: &Event| match *event {
            Event::Key { key, modifiers, pressed: true, .. } => Command::of_key(key, modifiers),
            _ => None,
        };
        let mut commands: Vec<_> =
            ui.input(|input| input.events.iter().filter_map(pressed).collect());
        commands.retain(|_| !ui.ctx().text_edit_focused());
        for (command, name, is_enabled, help) in [
            (
                Command::Erase,
                "Erase",
                has_selection,
                "Removes the selection. So does the Delete key.",
            ),
            (Command::Copy, "Copy", has_selection, "Copies the selection, also for another sound."),
            (
                Command::Paste,
                "Paste",
                bench.can_paste(),
                "Adds the copy where you last clicked, or else where it was.",
            ),
        ] {
            row.cut_left(4.0);
            let button = Button::new(name).help(help).raised().enabled(is_enabled);
            commands.extend(button.show(ui, row.cut_left(54.0)).clicked().then_some(command));
        }
        commands.into_iter().for_each(|command| bench.run(command, to));
        fields(ui, row, bench, to);
    }

    fn menu(&mut self, ui: &Ui, rect: Rect, bench: &mut Workbench) {
        let words = match bench.selection().len() {
            0 => "Nothing selected".into(),
            count => counted(count, "partial"),
        };
        let button = Button::new("Select by").text(&words).icon(Icon::Down).raised();
        let response = button
            .help("Selects all, none, the rest, or the short or faint partials.")
            .show(ui, rect);
        describe(
            ui,
            Rect::from_min_size(rect.min, vec2(1.0, 1.0)),
            "selection",
            &format!("Selection: {words}"),
        );
        let popup = Popup::from_toggle_button_response(&response).accessible_name("Ways to select");
        popup.close_behavior(PopupCloseBehavior::CloseOnClickOutside).gap(4.0).show(|ui| {
            let sound = bench.playable.sound.clone();
            ui.spacing_mut().item_spacing.y = 2.0;
            for (name, takes_selected, takes_others) in
                [("All", true, true), ("None", false, false), ("The rest", false, true)]
            {
                if menu_row(ui, name, false, MENU_WIDTH).clicked() {
                    let is_taken = |&number: &usize| {
                        if bench.is_selected(number) { takes_selected } else { takes_others }
                    };
                    bench.select(
                        sound.standing().map(|(number, _)| number).filter(is_taken).collect(),
                    );
                    ui.close();
                }
            }
            let shorter = Slider::new(&mut self.shorter_ms, 10.0..=5_000.0)
                .logarithmic(true)
                .suffix(" ms")
                .max_decimals(0);
            if threshold(ui, "Shorter than", shorter) {
                bench.select(select::those(&sound, |it| {
                    1000.0 * (it.end_s() - it.start_s) < self.shorter_ms
                }));
            }
            if threshold(
                ui,
                "Fainter than",
                Slider::new(&mut self.fainter_db, -100.0..=0.0).suffix(" dB").max_decimals(0),
            ) {
                bench
                    .select(select::those(&sound, |it| 20.0 * it.peak().log10() < self.fainter_db));
            }
        });
    }
}

/// Returns whether to select by it.
fn threshold(ui: &mut Ui, name: &str, slider: Slider) -> bool {
    let row = |ui: &mut Ui| {
        menu_row(ui, name, false, 100.0).clicked()
            | ui.add(slider).accessible_name(format!("{name} limit")).changed()
    };
    ui.horizontal(row).inner
}

/// Each counts from the moment at which the selection was made.
fn fields(ui: &mut Ui, mut row: Rect, bench: &mut Workbench, to: &mut Outlets) {
    let (mut wanted, is_enabled) = (bench.adjustment(), !bench.selection().is_empty());
    let percent =
        |text: &str| Some(text.trim().trim_end_matches('%').trim().parse::<f64>().ok()? / 100.0);
    let mut is_dragged = false;
    for (name, help, field) in [
        (
            "Gain",
            "Makes the selection louder or softer.",
            DragValue::new(&mut wanted.gain_db)
                .range(-80.0..=40.0)
                .speed(0.1)
                .fixed_decimals(1)
                .suffix(" dB"),
        ),
        (
            "Transpose",
            "Moves the selection in pitch.",
            DragValue::new(&mut wanted.semitones)
                .range(-96.0..=96.0)
                .speed(0.05)
                .fixed_decimals(2)
                .suffix(" st"),
        ),
        (
            "Move",
            "Moves the selection in time.",
            DragValue::new(&mut wanted.move_s)
                .range(-MAX_DURATION_S..=MAX_DURATION_S)
                .speed(0.002)
                .fixed_decimals(3)
                .suffix(" s"),
        ),
        (
            "Stretch",
            "Makes the selection longer or shorter, from its start.",
            DragValue::new(&mut wanted.stretch)
                .range(0.01..=100.0)
                .speed(0.005)
                .custom_formatter(|it, _| format!("{:.0} %", 100.0 * it))
                .custom_parser(percent),
        ),
    ] {
        row.cut_left(16.0);
        let color = if is_enabled { theme::LABEL } else { theme::FAINT.gamma_multiply(0.5) };
        let label = text(ui, row, Align2::LEFT_CENTER, name, theme::font(11.5), color);
        row.cut_left(label.width() + 6.0);
        let field = |ui: &mut Ui| ui.add_enabled(is_enabled, field.update_while_editing(false));
        let title = format!("{name} the selection");
        let response = ui.place(row.cut_left(70.0), field).accessible_name(&title);
        is_dragged |= response.dragged();
        tooltip(response, name, &format!("{help} Drag, or click to type."));
    }
    bench.adjust(wanted, to);
    if is_dragged {
        to.host.go_on();
    }
}
