//! Line charts and pictures of tracks, as SVG.

use std::ops::Range;

/// A point in a panel's own units. Tracks are in seconds and Hz.
pub type Point = (f64, f64);

/// Lengths are in pixels.
const PANEL_WIDTH: f64 = 400.0;
const PANEL_HEIGHT: f64 = 280.0;
const LEFT: f64 = 60.0;
const TOP: f64 = 28.0;
const WIDTH: f64 = PANEL_WIDTH - LEFT - 16.0;
const HEIGHT: f64 = PANEL_HEIGHT - TOP - 44.0;
/// Room under a chart for two rows of two names, where they hide no curve.
const LEGEND_HEIGHT: f64 = 36.0;
/// Okabe and Ito's palette, which survives colour blindness.
const COLOURS: [&str; 6] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];

pub struct Panel {
    x: Range<f64>,
    y: Range<f64>,
    /// Drawn within the axes, and cut off at them.
    marks: String,
    labels: String,
    series: usize,
}

impl Panel {
    /// Each axis is a label and a range.
    pub fn new(title: &str, x: (&str, Range<f64>), y: (&str, Range<f64>)) -> Self {
        let mut labels = text(0.5 * WIDTH, -10.0, "middle", title);
        labels += &text(0.5 * WIDTH, HEIGHT + 32.0, "middle", x.0);
        let upright = text(-0.5 * HEIGHT, -46.0, "middle", y.0);
        labels += &format!(r#"<g transform="rotate(-90)">{upright}</g>"#);
        let mut panel = Self { x: x.1, y: y.1, marks: String::new(), labels, series: 0 };
        for (value, label) in ticks(&panel.x) {
            let (x, _) = panel.place((value, 0.0));
            panel.labels += &stroke(&format!("M{x:.1} {HEIGHT}v4"), "#444", 1.0);
            panel.labels += &text(x, HEIGHT + 16.0, "middle", &label);
        }
        for (value, label) in ticks(&panel.y) {
            let (_, y) = panel.place((0.0, value));
            panel.labels += &stroke(&format!("M0 {y:.1}h-4"), "#444", 1.0);
            panel.labels += &text(-7.0, y + 4.0, "end", &label);
        }
        panel
    }

    /// Time across and frequency up.
    pub fn time_frequency(title: &str, time_s: Range<f64>, frequency_hz: Range<f64>) -> Self {
        Self::new(title, ("time (s)", time_s), ("frequency (Hz)", frequency_hz))
    }

    /// Grey lines behind what follows: the truth, or peaks as short strokes.
    pub fn backdrop(mut self, lines: &[Vec<Point>]) -> Self {
        let path: String = lines.iter().map(|line| self.path(line)).collect();
        self.marks += &stroke(&path, "#b4b4b4", 1.0);
        self
    }

    /// Lines in changing colours, so that a break or a swap shows.
    pub fn tracks(mut self, tracks: &[Vec<Point>]) -> Self {
        let paths = tracks.iter().map(|track| self.path(track)).filter(|path| !path.is_empty());
        let coloured = paths.zip(COLOURS.iter().cycle());
        let marks: String = coloured.map(|(path, colour)| stroke(&path, colour, 1.8)).collect();
        self.marks += &marks;
        self
    }

    /// One line of a chart, with an entry in the legend.
    pub fn series(mut self, name: &str, points: &[Point]) -> Self {
        let colour = COLOURS[self.series % COLOURS.len()];
        self.marks += &stroke(&self.path(points), colour, 1.8);
        let x = 0.5 * WIDTH * (self.series % 2) as f64;
        let y = HEIGHT + 48.0 + 14.0 * (self.series / 2) as f64;
        self.labels += &stroke(&format!("M{x} {y}h16"), colour, 3.0);
        self.labels += &text(x + 22.0, y + 4.0, "start", name);
        self.series += 1;
        self
    }

    fn place(&self, (x, y): Point) -> Point {
        let share = |value, range: &Range<f64>| (value - range.start) / (range.end - range.start);
        (WIDTH * share(x, &self.x), HEIGHT * (1.0 - share(y, &self.y)))
    }

    /// Empty for a line that never enters the panel.
    fn path(&self, line: &[Point]) -> String {
        let placed: Vec<_> = line.iter().map(|&point| self.place(point)).collect();
        let inside = |(x, y): &Point| (0.0..=WIDTH).contains(x) && (0.0..=HEIGHT).contains(y);
        if !placed.iter().any(inside) {
            return String::new();
        }
        let pairs: Vec<_> = placed.iter().map(|(x, y)| format!("{x:.1} {y:.1}")).collect();
        format!("M{}", pairs.join("L"))
    }
}

pub fn svg(panels: &[Panel], columns: usize) -> String {
    let width = PANEL_WIDTH * columns as f64;
    let has_legend = panels.iter().any(|panel| panel.series > 0);
    let row_height = PANEL_HEIGHT + if has_legend { LEGEND_HEIGHT } else { 0.0 };
    let height = row_height * panels.len().div_ceil(columns) as f64;
    let mut svg = format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="12">
<rect width="{width}" height="{height}" fill="white"/>
<clipPath id="axes"><rect width="{WIDTH}" height="{HEIGHT}"/></clipPath>
"#
    );
    for (index, Panel { marks, labels, .. }) in panels.iter().enumerate() {
        let x = LEFT + PANEL_WIDTH * (index % columns) as f64;
        let y = TOP + row_height * (index / columns) as f64;
        let frame = stroke(&format!("M0 0H{WIDTH}V{HEIGHT}H0Z"), "#444", 1.0);
        svg += &format!(
            r#"<g transform="translate({x} {y})"><g clip-path="url(#axes)">{marks}</g>{frame}{labels}</g>"#
        );
    }
    svg + "</svg>\n"
}

fn stroke(path: &str, colour: &str, width: f64) -> String {
    format!("<path d=\"{path}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"{width}\"/>\n")
}

fn text(x: f64, y: f64, anchor: &str, words: &str) -> String {
    let words = words.replace('&', "&amp;").replace('<', "&lt;");
    format!("<text x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"{anchor}\">{words}</text>\n")
}

/// Up to seven round values, with their labels.
fn ticks(range: &Range<f64>) -> Vec<(f64, String)> {
    let least = (range.end - range.start) / 6.0;
    let decade = 10f64.powf(least.log10().floor());
    let step = decade * [1.0, 2.0, 5.0].into_iter().find(|m| m * decade >= least).unwrap_or(10.0);
    let decimals = (-step.log10()).ceil().max(0.0) as usize;
    let counts =
        (range.start / step - 1e-6).ceil() as i64..=(range.end / step + 1e-6).floor() as i64;
    counts.map(|count| count as f64 * step).map(|at| (at, format!("{at:.decimals$}"))).collect()
}
