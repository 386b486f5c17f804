//! What each tool does with clicks and drags.

use std::ops::Range;

use egui::{
    CursorIcon, Id, PointerButton, Pos2, Rect, Response, Role, Sense, Shape, StrokeKind, Ui, Vec2,
    WidgetInfo, pos2, vec2,
};

use super::picture::Picture;
use crate::editor::theme;
use crate::editor::view::{Viewport, readout};
use crate::editor::widgets::tooltip;
use crate::editor::workbench::{Outlets, Tool, Workbench};
use crate::player::{Adjustment, select};

const GRIP_SIZE: Vec2 = vec2(9.0, 34.0);
/// A lasso gets a corner each time that the pointer has moved this far.
const LASSO_STEP: f32 = 3.0;

enum Drag {
    Box,
    Lasso(Vec<Pos2>),
    /// With what had been done before. It keeps to the axis along which it began.
    Move {
        from: Adjustment,
        is_vertical: bool,
    },
    /// Times and frequencies, as they were drawn.
    Draw(Vec<(f64, f32)>),
}

#[derive(Default)]
pub(super) struct Pointer {
    /// With where it began.
    drag: Option<(Drag, Pos2)>,
    /// While the selection's end is dragged: what had been done before, and its span then.
    stretch: Option<(Adjustment, Range<f64>)>,
}

impl Pointer {
    /// Returns the time that is being scrubbed.
    pub fn work(
        &mut self,
        ui: &Ui,
        (plot, time_ruler): (&Response, Rect),
        (picture, viewport): (&Picture, &Viewport),
        bench: &mut Workbench,
        to: &mut Outlets,
    ) -> Option<f64> {
        let ruler = ui.interact(time_ruler, Id::unique("scrub"), Sense::CLICK | Sense::DRAG);
        ruler.widget_info(|| WidgetInfo::labeled(Role::ScrollBar, true, "Time axis"));
        let scrubbers = [Some(&ruler), Some(plot).filter(|_| bench.tool == Tool::Scrub)];
        let held = scrubbers.into_iter().flatten().find(|it| it.is_pointer_button_down_on());
        let scrubbed = held
            .and_then(Response::interact_pointer_pos)
            .filter(|_| ui.input(|input| input.pointer.primary_down()));
        let scrubbed_s = scrubbed.map(|pointer| viewport.time_at(pointer.x).max(0.0));
        bench.cursor_s = scrubbed_s.or(bench.cursor_s);
        tooltip(
            ruler.on_hover_cursor(CursorIcon::ResizeHorizontal),
            "Time",
            "Hold the pointer down to hear that moment.",
        );
        if let Some(x) = bench.cursor_s.map(|time_s| viewport.x(time_s)) {
            let ends = [pos2(x, plot.rect.top()), pos2(x, plot.rect.bottom())];
            ui.painter_at(plot.rect).extend(Shape::dashed_line(
                &ends,
                (1.0, theme::FAINT),
                3.0,
                4.0,
            ));
        }

        if bench.tool != Tool::Scrub {
            self.follow_drag(ui, plot, (picture, viewport), bench, to);
            self.grip(ui, viewport, bench, to);
        }
        if let Some(pointer) = plot.hover_pos().filter(|_| !plot.dragged()) {
            point(ui, (plot, pointer), (picture, viewport), bench);
        }
        scrubbed_s
    }

    fn follow_drag(
        &mut self,
        ui: &Ui,
        plot: &Response,
        (picture, viewport): (&Picture, &Viewport),
        bench: &mut Workbench,
        to: &mut Outlets,
    ) {
        let (modifiers, origin, pointer) = ui.input(|input| {
            (input.modifiers, input.pointer.press_origin(), input.pointer.latest_pos())
        });
        let pointer = pointer.or(self.drag.as_ref().map(|(_, origin)| *origin)).unwrap_or_default();
        if let Some(origin) = origin.filter(|_| plot.drag_started_by(PointerButton::Primary)) {
            let is_held = picture
                .hit(viewport, origin)
                .is_some_and(|hit| bench.is_selected(hit.run.id as usize));
            let way = (pointer - origin).abs();
            let drag = match bench.tool {
                Tool::Draw => {
                    Drag::Draw(vec![(viewport.time_at(origin.x), viewport.hz_at(origin.y))])
                }
                Tool::Lasso => Drag::Lasso(vec![origin]),
                _ if is_held && modifiers.is_none() => {
                    Drag::Move { from: bench.adjustment(), is_vertical: way.y > way.x }
                }
                _ => Drag::Box,
            };
            self.drag = Some((drag, origin));
        }
        let Some((drag, origin)) = &mut self.drag else { return };
        let (is_over, inside) = (!plot.dragged(), plot.rect.clamp(pointer));
        let (painter, stroke) = (ui.painter_at(plot.rect), (1.0, theme::ACCENT));
        let mut region = None;
        match drag {
            Drag::Box => {
                let rect = Rect::from_two_pos(*origin, inside);
                painter.rect(
                    rect,
                    0,
                    theme::ACCENT.gamma_multiply(0.12),
                    stroke,
                    StrokeKind::Inside,
                );
                region = Some(vec![
                    rect.left_top(),
                    rect.right_top(),
                    rect.right_bottom(),
                    rect.left_bottom(),
                ]);
            }
            Drag::Lasso(corners) => {
                corners.extend(
                    corners
                        .last()
                        .is_none_or(|last| last.distance(inside) > LASSO_STEP)
                        .then_some(inside),
                );
                painter.add(Shape::closed_line(corners.clone(), stroke));
                region = Some(corners.clone());
            }
            Drag::Move { from, is_vertical } => {
                let (mut wanted, way) = (*from, pointer - *origin);
                let semitones = -way.y / viewport.points_per_note();
                match is_vertical {
                    true => {
                        wanted.semitones +=
                            if modifiers.shift { semitones } else { semitones.round() }
                    }
                    false => wanted.move_s += f64::from(way.x / viewport.points_per_s()),
                }
                bench.adjust(wanted, to);
                to.host.go_on();
            }
            Drag::Draw(points) => {
                let y = if modifiers.shift { origin.y } else { inside.y };
                extend_stroke(points, (viewport.time_at(inside.x), viewport.hz_at(y)));
                let line = points
                    .iter()
                    .map(|&(time_s, hz)| pos2(viewport.x(time_s), viewport.y_of_hz(hz)));
                painter.line(line.collect(), (2.0, theme::TEXT));
                if is_over {
                    points.sort_by(|a, b| a.0.total_cmp(&b.0));
                    bench.draw(points, to);
                }
            }
        }
        if let Some(corners) = region.filter(|_| is_over) {
            let bounds = Rect::from_points(&corners);
            let is_inside = |time_s, hz| {
                let point = pos2(viewport.x(time_s), viewport.y_of_hz(hz));
                bounds.contains(point) && encloses(&corners, point)
            };
            let times_s = [bounds.left(), bounds.right()].map(|x| viewport.time_at(x));
            bench.choose(select::touching(&bench.playable.sound, times_s, is_inside), modifiers);
        }
        self.drag.take_if(|_| is_over);
    }

    /// The handle at the selection's end, which stretches it.
    fn grip(&mut self, ui: &Ui, viewport: &Viewport, bench: &mut Workbench, to: &mut Outlets) {
        let Some(span_s) = bench.playable.sound.span_s(bench.selection()) else { return };
        let place = Rect::from_center_size(
            pos2(viewport.x(span_s.end), viewport.rect.center().y),
            GRIP_SIZE,
        );
        let response =
            ui.interact(place.intersect(viewport.rect), Id::unique("stretch"), Sense::DRAG);
        response.widget_info(|| WidgetInfo::labeled(Role::Splitter, true, "Stretch handle"));
        let painter = ui.painter_at(viewport.rect);
        painter.vline(
            place.center().x,
            viewport.rect.y_range(),
            (1.0, theme::TEXT.gamma_multiply(0.25)),
        );
        painter.rect_filled(
            place,
            4,
            if response.hovered() || response.dragged() { theme::TEXT } else { theme::LABEL },
        );
        if response.drag_started() {
            self.stretch = Some((bench.adjustment(), span_s));
        }
        if let Some(((from, span_s), dragged)) =
            self.stretch.as_ref().zip(response.total_drag_delta())
        {
            let factor =
                1.0 + f64::from(dragged.x / viewport.points_per_s()) / (span_s.end - span_s.start);
            bench.adjust(
                Adjustment { stretch: (from.stretch * factor).clamp(0.01, 100.0), ..*from },
                to,
            );
            to.host.go_on();
        }
        tooltip(
            response.on_hover_and_drag_cursor(CursorIcon::ResizeHorizontal),
            "Stretch",
            "Drag to make the selection longer or shorter.",
        );
    }
}

/// Measures what the pointer is on, and selects it at a click.
fn point(
    ui: &Ui,
    (plot, pointer): (&Response, Pos2),
    (picture, viewport): (&Picture, &Viewport),
    bench: &mut Workbench,
) {
    let selects = !matches!(bench.tool, Tool::Draw | Tool::Scrub);
    let hit = picture.hit(viewport, pointer).filter(|_| selects);
    let number = hit.as_ref().map(|hit| hit.run.id as usize);
    if selects && plot.clicked() {
        let numbers = number.map_or(Vec::new(), |number| match bench.tool {
            Tool::Note => select::note_of(&bench.playable, number),
            Tool::Harmonics => select::harmonics_of(&bench.playable.sound, number),
            _ => vec![number],
        });
        bench.choose(numbers, ui.input(|input| input.modifiers));
        bench.cursor_s = Some(viewport.time_at(pointer.x).max(0.0))
            .filter(|_| number.is_none())
            .or(bench.cursor_s);
    }
    let is_held =
        number.is_some_and(|number| bench.is_selected(number)) && bench.tool != Tool::Lasso;
    ui.ctx().set_cursor_icon(match hit {
        _ if is_held => CursorIcon::Move,
        Some(_) => CursorIcon::PointingHand,
        None => CursorIcon::Crosshair,
    });
    hit.iter().for_each(|hit| picture.highlight(ui, viewport, hit));
    let advice = Vec::from_iter(is_held.then(|| "Drag: move or transpose".into()));
    readout::show(ui, viewport, pointer, hit.as_ref(), &advice);
}

/// A stroke that turns back takes the place of what it passes over. Its first point stays.
fn extend_stroke(points: &mut Vec<(f64, f32)>, point: (f64, f32)) {
    let (from_s, to_s) = (points[0].0.min(point.0), points[0].0.max(point.0));
    let kept = points[1..].iter().take_while(|other| from_s < other.0 && other.0 < to_s).count();
    points.truncate(1 + kept);
    points.push(point);
}

/// By the count of edges that a ray from the point crosses.
fn encloses(corners: &[Pos2], point: Pos2) -> bool {
    let edges = corners.iter().zip(corners.iter().cycle().skip(1));
    let is_crossed = |(a, b): &(&Pos2, &Pos2)| {
        (a.y > point.y) != (b.y > point.y)
            && point.x < a.x + (b.x - a.x) * (point.y - a.y) / (b.y - a.y)
    };
    edges.filter(is_crossed).count() % 2 == 1
}
