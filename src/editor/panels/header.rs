//! The header's logo, bypass switch and size menu.

use egui::{Align2, Popup, Rect, RectAlign, Ui, ViewportCommand, vec2};

use crate::editor::host::Host;
use crate::editor::param::Param;
use crate::editor::widgets::{Button, Cut, Icon, menu_row, text};
use crate::editor::{DEFAULT_SIZE, MIN_SIZE, theme};
use crate::parameters::Parameters;

pub(in crate::editor) const HEIGHT: f32 = 44.0;

pub(in crate::editor) fn logo(ui: &Ui, mut rect: Rect, suffix: &str) {
    // Three harmonics that glide up together.
    let mark = rect.cut_left(22.0).center();
    for (y, width, opacity) in [(6.0, 2.4, 1.0), (-0.5, 1.8, 0.75), (-5.5, 1.3, 0.5)] {
        let points = (-11..=11).map(|x| mark + vec2(x as f32, y - 3.0 * (0.25 * x as f32).tanh()));
        ui.painter().line(points.collect(), (width, theme::ACCENT.gamma_multiply(opacity)));
    }
    rect.cut_left(9.0);
    let name = text(ui, rect, Align2::LEFT_CENTER, "Partialis", theme::strong(17.0), theme::TEXT);
    text(
        ui,
        rect.with_min_x(name.right() + 5.0),
        Align2::LEFT_CENTER,
        suffix,
        theme::font(17.0),
        theme::LABEL,
    );
}

pub(in crate::editor) fn bypass(ui: &Ui, rect: Rect, parameters: &Parameters, host: &mut Host) {
    let param = Param::find(parameters, "bypass");
    let on = !param.is_default();
    let button = Button::new(param.name()).help(param.0.help).raised().tinted(theme::WARNING);
    if button.toggle(on).show(ui, rect).clicked() {
        host.set(param, if on { 0.0 } else { 1.0 });
    }
}

/// Some hosts' frames cannot make a window smaller than it opened, or cannot resize it at all.
pub(in crate::editor) fn size_menu(ui: &Ui, rect: Rect) {
    let button = Button::new("Window size").text("").icon(Icon::Resize).raised();
    let response = button.help("Most hosts also let you drag the window's edge.").show(ui, rect);
    Popup::menu(&response).accessible_name("Sizes").align(RectAlign::BOTTOM_END).gap(6.0).show(
        |ui| {
            ui.spacing_mut().item_spacing.y = 0.0;
            for size in [MIN_SIZE, DEFAULT_SIZE, vec2(1440.0, 860.0), vec2(1800.0, 1000.0)] {
                let chosen = (ui.ctx().content_rect().size() - size).length() < 2.0;
                if menu_row(ui, &format!("{} × {}", size.x, size.y), chosen, 110.0).clicked() {
                    ui.ctx().send_viewport_cmd(ViewportCommand::InnerSize(size));
                    ui.close();
                }
            }
        },
    );
}
