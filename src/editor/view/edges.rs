//! The two edges of the processed range, as lines across the plot that can be dragged.

use egui::{Align2, CursorIcon, Id, Rect, Role, Sense, StrokeKind, Ui, WidgetInfo, pos2, vec2};

use super::Viewport;
use crate::editor::host::Host;
use crate::editor::param::Param;
use crate::editor::pitch::hz_text;
use crate::editor::theme;
use crate::editor::widgets::{Cut, Icon, text, tooltip};
use crate::parameters::Parameters;

const TAB_SIZE: egui::Vec2 = vec2(108.0, 18.0);
/// The edges stay this many semitones apart.
const MIN_GAP_NOTES: f32 = 1.0;

pub(super) fn show(ui: &Ui, viewport: &Viewport, parameters: &Parameters, host: &mut Host) {
    let (low, high) = (Param::find(parameters, "low-hz"), Param::find(parameters, "high-hz"));
    Edge { param: low, other: high, outward: 1.0 }.show(ui, viewport, host);
    Edge { param: high, other: low, outward: -1.0 }.show(ui, viewport, host);
}

struct Edge<'a> {
    param: Param<'a>,
    other: Param<'a>,
    /// The direction on the screen in which partials pass untouched.
    outward: f32,
}

impl Edge<'_> {
    fn show(&self, ui: &Ui, viewport: &Viewport, host: &mut Host) {
        let (plot, param, is_low) = (viewport.rect, self.param, self.outward > 0.0);
        let border = if is_low { plot.bottom() } else { plot.top() };
        let open = param.is_default();
        let true_y = viewport.y_of_hz(param.plain());
        let y = if open { border } else { plot.y_range().clamp(true_y) };

        // An edge that is open or out of view waits at the border. Each tab has its own column, so
        // that the two never cover each other.
        let tab_y = plot.y_range().shrink(0.5 * TAB_SIZE.y + 6.0).clamp(y);
        let tab_x = plot.left() + 6.0 + 0.5 * TAB_SIZE.x;
        let crowded = (viewport.y_of_hz(self.other.plain()) - tab_y) * -self.outward < 26.0;
        let shift = if crowded && !is_low { TAB_SIZE.x + 6.0 } else { 0.0 };
        let tab = Rect::from_center_size(pos2(tab_x + shift, tab_y), TAB_SIZE);
        let (id, sense) = (Id::unique(("edge", is_low)), Sense::CLICK | Sense::DRAG);
        let name = format!("{} handle", param.name());
        let mut response = ui.interact(tab, id, sense);
        response.widget_info(|| WidgetInfo::slider(true, param.plain().into(), &name));
        if y != border || ui.ctx().is_being_dragged(id.with("line")) {
            let band = Rect::from_x_y_ranges(tab.right()..=plot.right(), y - 3.0..=y + 3.0);
            let line = ui.interact(band, id.with("line"), sense);
            line.widget_info(|| {
                WidgetInfo::labeled(Role::Splitter, true, format!("{} line", param.name()))
            });
            response |= line;
        }

        if response.double_clicked() {
            host.set(param, param.default_normalized());
        } else if let Some(pointer) = response.interact_pointer_pos().filter(|_| response.dragged())
        {
            host.hold(param, self.value_at(pointer.y, border, viewport));
        }

        let active = response.hovered() || response.dragged();
        let painter = ui.painter_at(plot);
        if !open {
            let outside = Rect::from_two_pos(pos2(plot.left(), y), pos2(plot.right(), border));
            painter.rect_filled(outside, 0, theme::PLOT.gamma_multiply(0.62));
            let color = theme::TEXT.gamma_multiply(if active { 1.0 } else { 0.6 });
            painter.hline(plot.x_range(), painter.round_to_pixel_center(true_y), (1.0, color));
        }
        let ink = if active || !open { theme::TEXT } else { theme::FAINT };
        let outline = if active || !open { theme::LABEL } else { theme::LINE };
        painter.rect(tab, 9, theme::WELL, (1.0, outline), StrokeKind::Inside);
        let mut inner = tab.shrink2(vec2(4.0, 0.0));
        let icon = if is_low { Icon::Up } else { Icon::Down };
        icon.paint(&painter, inner.cut_left(Icon::WIDTH).center(), ink);
        let label = match (open, is_low) {
            (true, true) => "Low edge".into(),
            (true, false) => "High edge".into(),
            (false, true) => format!("From {}", hz_text(param.plain())),
            (false, false) => format!("Up to {}", hz_text(param.plain())),
        };
        text(ui, inner, Align2::CENTER_CENTER, &label, theme::font(10.5), ink);
        let help = "Drag to limit the transforms to a range. Partials outside it pass untouched. \
                    Double-click to reset.";
        tooltip(response.on_hover_and_drag_cursor(CursorIcon::ResizeVertical), param.name(), help);
    }

    /// Dragging out of the plot opens the edge.
    fn value_at(&self, y: f32, border: f32, viewport: &Viewport) -> f32 {
        if (y - border) * self.outward >= 0.0 {
            return self.param.default_normalized();
        }
        let gap = MIN_GAP_NOTES * viewport.points_per_note();
        let limit = viewport.y_of_hz(self.other.plain()) + self.outward * gap;
        let y = if (y - limit) * self.outward < 0.0 { limit } else { y };
        self.param.normalize(viewport.hz_at(viewport.rect.y_range().clamp(y)))
    }
}
