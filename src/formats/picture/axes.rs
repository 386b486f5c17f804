//! Time against logarithmic frequency: where things go, and the labels that say so.

use std::ops::Range;

use super::canvas::{Anchor, Canvas, HEIGHT, Rgb, WIDTH};
use crate::model::Breakpoint;

const LEFT: usize = 96;
const TOP: usize = 48;
pub(super) const PLOT_WIDTH: usize = WIDTH - LEFT - 36;
pub(super) const PLOT_HEIGHT: usize = HEIGHT - TOP - 72;

/// Lower octaves would take room and show nothing.
const LOWEST_HZ: f32 = 30.0;
const TITLE_CHARACTERS: usize = 80;
const TICK_PX: f32 = 6.0;
const GRID_OPACITY: f32 = 0.09;
const FRAME_OPACITY: f32 = 0.55;

pub(super) struct Axes {
    time_s: Range<f64>,
    band_hz: Range<f32>,
}

pub(super) fn set_plot_pixel(canvas: &mut Canvas, x: usize, y: usize, colour: Rgb) {
    canvas.blend((LEFT + x) as i32, (TOP + y) as i32, colour, 1.0);
}

impl Axes {
    /// Widens a range that is empty or nearly so.
    pub(super) fn new(time_s: Range<f64>, band_hz: Range<f32>) -> Self {
        let low_hz = band_hz.start.max(LOWEST_HZ.min(band_hz.end / 8.0)).max(1.0);
        Self {
            time_s: time_s.start..time_s.end.max(time_s.start + 0.01),
            band_hz: low_hz..band_hz.end.max(1.05 * low_hz),
        }
    }

    /// Pixels from the plot's top left corner.
    pub(super) fn place(&self, point: &Breakpoint) -> [f32; 2] {
        [self.x_of(point.time_s), self.y_of(point.frequency_hz)]
    }

    fn x_of(&self, time_s: f64) -> f32 {
        let Range { start, end } = self.time_s;
        ((time_s - start) / (end - start)) as f32 * PLOT_WIDTH as f32
    }

    fn y_of(&self, frequency_hz: f32) -> f32 {
        let Range { start, end } = self.band_hz;
        (end / frequency_hz.max(0.5)).ln() / (end / start).ln() * PLOT_HEIGHT as f32
    }

    pub(super) fn time_s_at(&self, x: f32) -> f64 {
        let Range { start, end } = self.time_s;
        start + (end - start) * f64::from(x) / PLOT_WIDTH as f64
    }

    pub(super) fn frequency_hz_at(&self, y: f32) -> f32 {
        let Range { start, end } = self.band_hz;
        end * (start / end).powf(y / PLOT_HEIGHT as f32)
    }

    pub(super) fn draw(&self, canvas: &mut Canvas, title: &str, legend: &str) {
        let [left, top] = [LEFT, TOP].map(|pixels| pixels as f32);
        let [right, bottom] = [LEFT + PLOT_WIDTH, TOP + PLOT_HEIGHT].map(|pixels| pixels as f32);
        for (time_s, label) in even_ticks(self.time_s.clone()) {
            let x = left + self.x_of(time_s);
            canvas.rule([x, top], [x, bottom], GRID_OPACITY);
            canvas.rule([x, bottom], [x, bottom + TICK_PX], FRAME_OPACITY);
            canvas.text(&label, [x, bottom + 21.0], Anchor::Centre);
        }
        for (frequency_hz, label) in self.frequency_ticks() {
            let y = top + self.y_of(frequency_hz as f32);
            canvas.rule([left, y], [right, y], GRID_OPACITY);
            canvas.rule([left - TICK_PX, y], [left, y], FRAME_OPACITY);
            canvas.text(&label, [left - 11.0, y], Anchor::Right);
        }
        canvas.rule([left, top], [left, bottom], FRAME_OPACITY);
        canvas.rule([left, bottom], [right, bottom], FRAME_OPACITY);
        canvas.text("Time (s)", [0.5 * (left + right), bottom + 50.0], Anchor::Centre);
        canvas.text("Frequency (Hz)", [20.0, 0.5 * (top + bottom)], Anchor::CentreUpwards);
        let title: String = title.chars().take(TITLE_CHARACTERS).collect();
        canvas.text(&title, [left, 0.5 * top], Anchor::Left);
        canvas.text(legend, [right, 0.5 * top], Anchor::Right);
    }

    fn frequency_ticks(&self) -> Vec<(f64, String)> {
        let band_hz = f64::from(self.band_hz.start)..f64::from(self.band_hz.end);
        if band_hz.end < 8.0 * band_hz.start {
            return even_ticks(band_hz);
        }
        let ticks = round_numbers().filter(|hz| (band_hz.start..=band_hz.end).contains(hz));
        ticks.map(|hz| (hz, format!("{hz:.0}"))).collect()
    }
}

/// 0.001, 0.002, 0.005, 0.01 and so on.
fn round_numbers() -> impl Iterator<Item = f64> {
    (-3..=6).flat_map(|power| [1.0, 2.0, 5.0].map(|digit| digit * 10f64.powi(power)))
}

fn even_ticks(range: Range<f64>) -> Vec<(f64, String)> {
    const MOST_STEPS: f64 = 14.0;
    let span = range.end - range.start;
    let step = round_numbers().find(|step| span <= MOST_STEPS * step).unwrap_or(span);
    let decimals = (-step.log10() - 1e-9).ceil().max(0.0) as usize;
    let counts = (range.start / step).ceil() as i64..=(range.end / step + 1e-9).floor() as i64;
    counts.map(|count| count as f64 * step).map(|at| (at, format!("{at:.decimals$}"))).collect()
}
