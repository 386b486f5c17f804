//! The position, the loop and the voices, over the plot and in a strip above it.

use egui::{Align2, Color32, CursorIcon, Id, Rect, Sense, Ui, WidgetInfo, pos2, vec2};

use super::CanvasScene;
use crate::editor::host::Host;
use crate::editor::param::Param;
use crate::editor::theme;
use crate::editor::view::Viewport;
use crate::editor::widgets::{text, tooltip};

pub(super) const HEIGHT: f32 = 17.0;
const TAB_WIDTH: f32 = 54.0;

pub(super) fn show(
    ui: &Ui,
    (strip, viewport): (Rect, &Viewport),
    duration_s: f64,
    scene: &CanvasScene,
    host: &mut Host,
) {
    let (plot, playing) = (viewport.rect, scene.parameters.playing());
    let strip = Rect::from_x_y_ranges(plot.x_range(), strip.y_range());
    let painter = ui.painter_at(plot.union(strip));
    let x_of =
        |share: f32| painter.round_to_pixel_center(viewport.x(f64::from(share) * duration_s));
    for outside in [plot.with_max_x(x_of(0.0)), plot.with_min_x(x_of(1.0))] {
        painter.rect_filled(outside, 0, theme::WELL);
    }
    if playing.is_looping {
        let [start, end] = playing.loop_shares().map(x_of);
        painter.rect_filled(
            Rect::from_x_y_ranges(start..=end, strip.y_range()),
            0,
            theme::ACCENT.gamma_multiply(0.2),
        );
        painter.rect_filled(
            Rect::from_x_y_ranges(start..=end, plot.y_range()),
            0,
            theme::ACCENT.gamma_multiply(0.04),
        );
    }

    let ends =
        [("loop-start", "Loop", theme::ACCENT, 1.0), ("loop-end", "End", theme::ACCENT, -1.0)];
    let markers = ends.into_iter().filter(|_| playing.is_looping).chain([(
        "position",
        "Position",
        theme::OUTPUT,
        1.0,
    )]);
    for (id, label, color, side) in markers {
        let param = Param::find(scene.parameters, id);
        let x = x_of(param.plain());
        // A tab that is out of view waits at the border.
        let centre = strip.x_range().shrink(0.5 * TAB_WIDTH).clamp(x + side * 0.5 * TAB_WIDTH);
        let tab =
            Rect::from_center_size(pos2(centre, strip.center().y), vec2(TAB_WIDTH, HEIGHT - 2.0));
        let response = ui.interact(tab, Id::unique(("marker", id)), Sense::CLICK | Sense::DRAG);
        response.widget_info(|| {
            WidgetInfo::slider(true, param.plain().into(), format!("{} handle", param.name()))
        });
        if response.drag_started() {
            let from_x =
                if strip.x_range().contains(x) { x } else { centre - side * 0.5 * TAB_WIDTH };
            ui.data_mut(|data| data.insert_temp(response.id, from_x));
        }
        let from_x = ui.data(|data| data.get_temp::<f32>(response.id));
        if response.double_clicked() {
            host.set(param, param.default_normalized());
        } else if let Some((from_x, dragged)) = from_x.zip(response.total_drag_delta()) {
            host.hold(param, (viewport.time_at(from_x + dragged.x) / duration_s) as f32);
        }
        let is_active = response.hovered() || response.dragged();
        painter.vline(
            x,
            strip.top() + 1.0..=plot.bottom(),
            (1.0, color.gamma_multiply(if is_active { 1.0 } else { 0.6 })),
        );
        painter.rect_filled(
            tab,
            2,
            theme::WELL.lerp_to_gamma(color, if is_active { 0.45 } else { 0.28 }),
        );
        text(ui, tab, Align2::CENTER_CENTER, label, theme::font(10.0), theme::TEXT);
        tooltip(
            response.on_hover_and_drag_cursor(CursorIcon::ResizeHorizontal),
            param.name(),
            param.0.help,
        );
    }
    for &place_s in
        scene.places_s.iter().flatten().filter(|place_s| (0.0..=duration_s).contains(place_s))
    {
        painter.vline(
            viewport.x(place_s),
            plot.y_range(),
            (1.0, Color32::WHITE.gamma_multiply(0.7)),
        );
    }
}
