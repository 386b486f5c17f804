//! Pausing, zooming, panning and scrolling back.

use std::sync::Arc;

use egui::{CursorIcon, Id, PointerButton, Rect, Response, Role, Sense, Ui, Vec2, WidgetInfo};

use super::viewport::{Scroll, Viewport, Zoom};
use crate::editor::history::{HISTORY_S, History};
use crate::editor::theme;
use crate::editor::widgets::tooltip;

/// Wheel travel, in points, that doubles the zoom.
const WHEEL_PER_DOUBLING: f32 = 160.0;
/// How far to drag toward the past before the view pauses, so that it runs on through a drag
/// that is meant to be vertical.
const PAUSING_DRAG: f32 = 12.0;

/// What the wheel and the other buttons ask of the time axis.
pub(super) struct Steering {
    /// Above 1 shows less.
    pub zoom_factor: f32,
    /// Toward the past.
    pub wheel_points: f32,
    pub pan_points: f32,
}

/// Zooms and pans the frequencies.
pub(super) fn steer(
    ui: &Ui,
    plot: &Response,
    ruler: Rect,
    before: &Viewport,
    zoom: &mut Zoom,
) -> Steering {
    let ruler = ui.interact(ruler, Id::unique("ruler"), Sense::CLICK | Sense::DRAG);
    ruler.widget_info(|| WidgetInfo::labeled(Role::ScrollBar, true, "Frequency axis"));
    let (wheel, pinch) = ui.input(|input| (input.smooth_scroll_delta, input.zoom_delta()));
    let factor = |wheel: Vec2| (wheel.y / WHEEL_PER_DOUBLING).exp2();
    if let Some(pointer) = ruler.hover_pos() {
        zoom.zoom_frequency(factor(wheel) * pinch, before.note_at(pointer.y));
    }
    if let Some(pointer) = plot.hover_pos() {
        zoom.zoom_frequency(pinch, before.note_at(pointer.y));
    }
    // The first button draws a box.
    let is_panned = plot.dragged() && !plot.dragged_by(PointerButton::Primary);
    let panned = if is_panned { plot.drag_delta() } else { Vec2::ZERO };
    zoom.pan_frequency((panned.y + ruler.drag_delta().y) / before.points_per_note());
    if ruler.double_clicked() {
        *zoom = Zoom { span_s: zoom.span_s, ..Zoom::default() };
    }
    if is_panned {
        ui.ctx().set_cursor_icon(CursorIcon::Grabbing);
    }
    let help = "Scroll to zoom and drag to pan. Double-click to reset.";
    tooltip(ruler.on_hover_cursor(CursorIcon::ResizeVertical), "Frequency", help);
    let wheel = if plot.hover_pos().is_some() { wheel } else { Vec2::ZERO };
    Steering { zoom_factor: factor(wheel), wheel_points: wheel.x, pan_points: panned.x }
}

#[derive(Default)]
pub(in crate::editor) struct Navigation {
    scroll: Scroll,
    newest_s: f64,
    /// The history as it was at the pause. The live one goes on recording.
    paused: Option<Arc<History>>,
    /// How far the right edge is before `newest_s`.
    back_s: f64,
}

impl Navigation {
    pub fn paused(&self) -> Option<Arc<History>> {
        self.paused.clone()
    }

    /// The right edge of the running view, or where that was at the pause.
    pub fn newest_s(&self) -> f64 {
        self.newest_s
    }

    pub fn pause(&mut self, live: &History) {
        if self.paused.is_none() && live.end_s().is_some() {
            self.paused = Some(Arc::new(live.clone()));
        }
    }

    pub fn resume(&mut self) {
        (self.paused, self.back_s) = (None, 0.0);
    }

    pub(super) fn update(
        &mut self,
        ui: &Ui,
        plot: &Response,
        frequency_ruler: Rect,
        time_ruler: Rect,
        live: &History,
        zoom: &mut Zoom,
    ) -> Viewport {
        let end_s = live.end_s().unwrap_or(0.0);
        let running_s = self.scroll.advance(end_s, ui.input(|input| input.unstable_dt).into());
        if self.paused.is_none() {
            self.newest_s = running_s;
            if running_s < end_s {
                ui.ctx().request_repaint();
            }
        }
        let before = self.viewport(plot.rect, *zoom);
        let Steering { zoom_factor, wheel_points, pan_points } =
            steer(ui, plot, frequency_ruler, &before, zoom);
        zoom.zoom_time(zoom_factor);
        if let Some(pointer) = plot.hover_pos().filter(|_| self.paused.is_some()) {
            let after = self.viewport(plot.rect, *zoom);
            self.back_s += after.time_at(pointer.x) - before.time_at(pointer.x);
        }
        let is_meant =
            self.paused.is_some() || plot.total_drag_delta().is_some_and(|d| d.x > PAUSING_DRAG);
        let back_points = wheel_points + if is_meant { pan_points } else { 0.0 };

        let back_s = back_points / before.points_per_s() + self.scrollbar(ui, time_ruler, *zoom);
        if back_s > 0.0 {
            self.pause(live);
        }
        if self.paused.is_some() {
            let furthest_s = HISTORY_S - f64::from(zoom.span_s);
            self.back_s = (self.back_s + f64::from(back_s)).clamp(0.0, furthest_s);
        }

        if plot.double_clicked() {
            *zoom = Zoom::default();
            self.resume();
        }
        self.viewport(plot.rect, *zoom)
    }

    /// Shows which part of the history is in view. Returns how far it was dragged into the past.
    fn scrollbar(&self, ui: &Ui, rect: Rect, zoom: Zoom) -> f32 {
        let response = ui.interact(rect, Id::unique("scrollbar"), Sense::DRAG);
        response.widget_info(|| WidgetInfo::labeled(Role::ScrollBar, true, "Time axis"));
        let points_per_s = rect.width() / HISTORY_S as f32;
        let right = rect.right() - self.back_s as f32 * points_per_s;
        let thumb = Rect::from_x_y_ranges(
            right - zoom.span_s * points_per_s..=right,
            rect.top()..=rect.top() + 3.0,
        );
        if self.paused.is_some() || response.hovered() {
            ui.painter().rect_filled(
                thumb.with_min_x(rect.left()).with_max_x(rect.right()),
                0,
                theme::RAISED,
            );
            ui.painter().rect_filled(thumb, 2, theme::ACCENT);
        }
        let back_s = -response.drag_delta().x / points_per_s;
        let help = format!("Drag to scroll through the last {HISTORY_S} seconds.");
        tooltip(response.on_hover_cursor(CursorIcon::ResizeHorizontal), "Time", &help);
        back_s
    }

    fn viewport(&self, rect: Rect, zoom: Zoom) -> Viewport {
        Viewport { rect, end_s: self.newest_s - self.back_s, zoom }
    }
}
