//! The tracks' lines. Each dot keeps the loudest track that crossed it, so the order of drawing
//! does not matter, and the levels can be scaled once the loudest is known.

use super::axes::{PLOT_HEIGHT, PLOT_WIDTH};
use super::canvas::Rgb;

/// Dots along one pixel's side, which smooths the lines.
const DOTS: usize = 2;
const PEN_DOTS: usize = 3;
const WIDTH: usize = DOTS * PLOT_WIDTH;
const HEIGHT: usize = DOTS * PLOT_HEIGHT;

/// A level of 0 is no ink; this one is 0 dB.
const FULL_SCALE_LEVEL: f32 = 180.0;
/// Lines fade over this range below the loudest.
const RANGE_DB: f32 = 70.0;
const FAINTEST_OPACITY: f32 = 0.22;

const COLOURS: [Rgb; 7] = [
    [255.0, 176.0, 46.0],
    [64.0, 208.0, 255.0],
    [255.0, 99.0, 132.0],
    [118.0, 236.0, 110.0],
    [200.0, 140.0, 255.0],
    [255.0, 238.0, 88.0],
    [46.0, 230.0, 200.0],
];

#[derive(Clone, Copy, Default)]
struct Dot {
    level: u8,
    colour: u8,
}

pub(super) struct Ink {
    /// Column after column, as lines arrive in order of time.
    dots: Vec<Dot>,
    loudest: u8,
}

impl Ink {
    pub(super) fn new() -> Self {
        Self { dots: vec![Dot::default(); WIDTH * HEIGHT], loudest: 0 }
    }

    /// The ends are in pixels, and may lie outside the plot.
    pub(super) fn line(&mut self, from: [f32; 2], to: [f32; 2], amplitude: f32, track: u64) {
        let level = (FULL_SCALE_LEVEL + 20.0 * amplitude.log10()).max(1.0) as u8;
        let dot = Dot { level, colour: (track % COLOURS.len() as u64) as u8 };
        self.loudest = self.loudest.max(level);
        let [x, y] = from.map(|pixels| pixels * DOTS as f32);
        let [across, down] = [0, 1].map(|axis| (to[axis] - from[axis]) * DOTS as f32);
        let steps = (across.abs().max(down.abs()) as usize + 1).min(4 * WIDTH);
        for step in 1..=steps {
            let share = step as f32 / steps as f32;
            self.stamp(x + share * across, y + share * down, dot);
        }
    }

    fn stamp(&mut self, x: f32, y: f32, dot: Dot) {
        let under_pen = |centre: f32, size: usize| {
            let first = centre - (PEN_DOTS / 2) as f32;
            (first as usize).min(size)..((first + PEN_DOTS as f32) as usize).min(size)
        };
        for column in under_pen(x, WIDTH) {
            for old in &mut self.dots[column * HEIGHT..][under_pen(y, HEIGHT)] {
                if dot.level > old.level {
                    *old = dot;
                }
            }
        }
    }

    /// The pixel at `x` and `y`, with `ground` where there is no ink.
    pub(super) fn over(&self, ground: Rgb, x: usize, y: usize) -> Rgb {
        let mut pixel = ground;
        for column in DOTS * x..DOTS * (x + 1) {
            let dots = &self.dots[column * HEIGHT + DOTS * y..][..DOTS];
            for dot in dots.iter().filter(|dot| dot.level > 0) {
                let strength = (1.0 - f32::from(self.loudest - dot.level) / RANGE_DB).max(0.0);
                let opacity = FAINTEST_OPACITY + (1.0 - FAINTEST_OPACITY) * strength;
                for (part, colour) in COLOURS[usize::from(dot.colour)].into_iter().enumerate() {
                    pixel[part] += (colour - ground[part]) * opacity / (DOTS * DOTS) as f32;
                }
            }
        }
        pixel
    }
}
