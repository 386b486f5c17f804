//! The lane beside the plot, in which the gain curve is drawn over the partials of one instant.

use egui::{
    Align2, CursorIcon, Id, Mesh, PointerButton, Pos2, Rangef, Rect, Response, Role, Sense, Ui,
    WidgetInfo, pos2, vec2,
};

use super::Viewport;
use super::ink::{Palette, strength};
use crate::editor::history::Dot;
use crate::editor::host::Host;
use crate::editor::theme;
use crate::editor::widgets::{text, tooltip};
use crate::transform::GainCurve;

/// The gain axis is about linear within this of 0 dB, and compressed beyond.
const KNEE_DB: f32 = 12.0;
/// Gains this near to 0 dB are drawn as 0 dB.
const DETENT_DB: f32 = 0.6;

/// The lane's horizontal axis.
#[derive(Clone, Copy)]
struct GainAxis(Rangef);

impl GainAxis {
    fn warped() -> Rangef {
        Rangef::new((GainCurve::MIN_DB / KNEE_DB).asinh(), (GainCurve::MAX_DB / KNEE_DB).asinh())
    }

    fn x(self, gain_db: f32) -> f32 {
        egui::remap((gain_db / KNEE_DB).asinh(), Self::warped(), self.0)
    }

    fn gain_db(self, x: f32) -> f32 {
        let gain_db = KNEE_DB * egui::remap_clamp(x, self.0, Self::warped()).sinh();
        if gain_db.abs() < DETENT_DB { 0.0 } else { (10.0 * gain_db).round() / 10.0 }
    }
}

pub(super) fn show(
    ui: &Ui,
    lane: Rect,
    ruler: Rangef,
    viewport: &Viewport,
    partials: impl Iterator<Item = Dot>,
    top_db: f32,
    host: &mut Host,
) {
    let axis = GainAxis(lane.x_range().shrink(10.0));
    let response = ui.interact(lane, Id::unique("curve"), Sense::CLICK | Sense::DRAG);
    response.widget_info(|| WidgetInfo::labeled(Role::Canvas, true, "Gain curve"));
    let mut curve = host.curve();
    if edit(ui, &response, &mut curve, axis, viewport) {
        host.set_curve(&curve);
    }

    let painter = ui.painter_at(lane);
    painter.vline(lane.left() + 0.5, lane.y_range(), (1.0, theme::LINE));
    for dot in partials {
        let strength = strength(dot.level_db(), top_db);
        let reach = lane.left() + 1.0..=lane.left() + 2.0 + 0.52 * lane.width() * strength;
        let color = Palette::Partials.color(strength).gamma_multiply(0.6);
        painter.hline(reach, viewport.y(dot.note()), (1.0, color));
    }
    for (gain_db, label) in [(-24.0, "−24"), (0.0, "0 dB"), (18.0, "+18")] {
        let x = painter.round_to_pixel_center(axis.x(gain_db));
        painter.vline(x, lane.y_range(), (1.0, theme::LINE.gamma_multiply(0.5)));
        let place = Rect::from_x_y_ranges(Rangef::point(x).expand(16.0), ruler);
        text(ui, place, Align2::CENTER_CENTER, label, theme::font(10.5), theme::FAINT);
    }
    paint_curve(&painter, &curve, axis, viewport, response.hovered());

    if let Some(pointer) = response.hover_pos() {
        let gain_db = curve.gain_db(viewport.hz_at(pointer.y));
        painter.circle_filled(pos2(axis.x(gain_db), pointer.y), 3.0, theme::OUTPUT);
        let label =
            if gain_db <= GainCurve::MIN_DB { "off".into() } else { format!("{gain_db:+.1} dB") };
        let centre = pos2(lane.center().x, lane.y_range().shrink(10.0).clamp(pointer.y - 20.0));
        let place = Rect::from_center_size(centre, vec2(60.0, 18.0));
        painter.rect_filled(place, theme::RADIUS, theme::RAISED);
        text(ui, place, Align2::CENTER_CENTER, &label, theme::font(11.0), theme::TEXT);
    }
    let help = "Draw a gain for the partials at each frequency: left is quieter, right is louder. \
                Right-drag to erase. Double-click to flatten.";
    tooltip(response.on_hover_and_drag_cursor(CursorIcon::Crosshair), "Gain curve", help);
}

/// Returns whether the curve changed.
fn edit(
    ui: &Ui,
    response: &Response,
    curve: &mut GainCurve,
    axis: GainAxis,
    viewport: &Viewport,
) -> bool {
    if response.double_clicked() {
        *curve = GainCurve::FLAT;
        return true;
    }
    let Some(to) = response.interact_pointer_pos().filter(|_| response.dragged()) else {
        return false;
    };
    let pressed_at = ui.input(|input| input.pointer.press_origin());
    let from = pressed_at.filter(|_| response.drag_started()).unwrap_or(to - response.drag_delta());
    let index = |point: Pos2| {
        GainCurve::position(viewport.hz_at(viewport.rect.y_range().clamp(point.y))).round()
    };
    // A quick stroke passes several of the curve's points between two frames.
    let (first, last) = (index(from), index(to));
    for point in first.min(last) as usize..=first.max(last) as usize {
        let progress = if first == last { 1.0 } else { (point as f32 - first) / (last - first) };
        let gain_db = axis.gain_db(egui::lerp(from.x..=to.x, progress));
        curve.set(point, if response.dragged_by(PointerButton::Secondary) { 0.0 } else { gain_db });
    }
    true
}

fn paint_curve(
    painter: &egui::Painter,
    curve: &GainCurve,
    axis: GainAxis,
    viewport: &Viewport,
    hovered: bool,
) {
    let rows = (0..=viewport.rect.height() as usize / 2 + 1).map(|row| 2.0 * row as f32);
    let points: Vec<_> = rows
        .map(|offset| viewport.rect.top() + offset)
        .map(|y| pos2(axis.x(curve.gain_db(viewport.hz_at(y))), y))
        .collect();
    let mut fill = Mesh::default();
    for (row, &point) in (0..).zip(&points) {
        for corner in [point, pos2(axis.x(0.0), point.y)] {
            fill.colored_vertex(corner, theme::OUTPUT.gamma_multiply(0.16));
        }
        if row > 0 {
            fill.indices.extend([0, 1, 2, 2, 1, 3].map(|corner| 2 * (row - 1) + corner));
        }
    }
    painter.add(fill);
    let opacity = if curve.is_flat() && !hovered { 0.45 } else { 1.0 };
    painter.line(points, (1.5, theme::OUTPUT.gamma_multiply(opacity)));
}
