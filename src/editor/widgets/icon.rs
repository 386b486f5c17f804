//! Icons drawn from lines, so that they are sharp at any scale.

use egui::{Color32, Painter, Pos2, Rect, Shape, Stroke, vec2};

#[derive(Clone, Copy, PartialEq)]
pub(in crate::editor) enum Icon {
    Left,
    Right,
    Up,
    Down,
    Plus,
    Minus,
    Close,
    Pause,
    Play,
    Stop,
    Record,
    Export,
    Resize,
    Undo,
    Redo,
    /// A legend's sample of a layer of lines.
    Wave,
    /// The same for the peaks.
    Specks,
    /// The same for the spectrogram.
    Wash,
}

impl Icon {
    pub const WIDTH: f32 = 14.0;

    pub fn paint(self, painter: &Painter, centre: Pos2, color: Color32) {
        let place = |points: &[(f32, f32)]| points.iter().map(|&p| centre + p.into()).collect();
        let line = |points: &[(f32, f32)]| {
            painter.line(place(points), Stroke::new(1.5, color));
        };
        let block = |x: f32, width: f32, color| {
            let rect = Rect::from_center_size(centre + vec2(x, 0.0), vec2(width, 10.0));
            painter.rect_filled(rect, 1, color);
        };
        match self {
            Self::Left => line(&[(2.0, -4.0), (-2.0, 0.0), (2.0, 4.0)]),
            Self::Right => line(&[(-2.0, -4.0), (2.0, 0.0), (-2.0, 4.0)]),
            Self::Up => line(&[(-3.5, 2.0), (0.0, -1.5), (3.5, 2.0)]),
            Self::Down => line(&[(-3.5, -1.5), (0.0, 2.0), (3.5, -1.5)]),
            Self::Minus => line(&[(-4.5, 0.0), (4.5, 0.0)]),
            Self::Plus => {
                line(&[(-4.5, 0.0), (4.5, 0.0)]);
                line(&[(0.0, -4.5), (0.0, 4.5)]);
            }
            Self::Close => {
                line(&[(-3.5, -3.5), (3.5, 3.5)]);
                line(&[(-3.5, 3.5), (3.5, -3.5)]);
            }
            Self::Pause => [-2.5, 2.5].into_iter().for_each(|x| block(x, 3.0, color)),
            Self::Play => {
                let corners = place(&[(-3.5, -5.0), (5.0, 0.0), (-3.5, 5.0)]);
                painter.add(Shape::convex_polygon(corners, color, Stroke::NONE));
            }
            Self::Stop => block(0.0, 10.0, color),
            Self::Record => {
                painter.circle_filled(centre, 4.5, color);
            }
            Self::Export => {
                line(&[(-5.0, 1.5), (-5.0, 5.0), (5.0, 5.0), (5.0, 1.5)]);
                line(&[(0.0, 2.0), (0.0, -5.0)]);
                line(&[(-3.0, -2.0), (0.0, -5.0), (3.0, -2.0)]);
            }
            Self::Resize => {
                line(&[(0.5, -4.5), (4.5, -4.5), (4.5, -0.5)]);
                line(&[(-0.5, 4.5), (-4.5, 4.5), (-4.5, 0.5)]);
                line(&[(-4.0, 4.0), (4.0, -4.0)]);
            }
            Self::Undo | Self::Redo => {
                let way = if self == Self::Undo { 1.0 } else { -1.0 };
                let bend: [_; 9] = std::array::from_fn(|n| {
                    let (sin, cos) = (n as f32 * std::f32::consts::PI / 8.0).sin_cos();
                    (way * (1.5 + 3.75 * sin), 1.75 - 3.75 * cos)
                });
                line(&[&[(-5.0 * way, -2.0)], &bend[..], &[(-2.0 * way, 5.5)]].concat());
                line(&[(-2.0 * way, -5.5), (-5.5 * way, -2.0), (-2.0 * way, 1.5)]);
            }
            Self::Wave => line(&std::array::from_fn::<_, 13, _>(|n| {
                let x = n as f32 - 6.0;
                (x, 2.8 * (0.55 * x).sin())
            })),
            Self::Specks => {
                for offset in [(-4.5, 2.0), (0.0, -2.5), (4.5, 1.0)] {
                    painter.circle_filled(centre + offset.into(), 1.5, color);
                }
            }
            Self::Wash => {
                for (x, opacity) in [(-4.0, 0.45), (0.0, 0.7), (4.0, 1.0)] {
                    block(x, 4.0, color.gamma_multiply(opacity));
                }
            }
        }
    }
}
