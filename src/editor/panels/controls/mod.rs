//! The controls, in signal order: analyse, transform, and set the levels.

mod keyboard;
mod levels;
mod notes;
mod play;
mod tabs;

use egui::{Rect, Ui, vec2};

use self::tabs::TABS;

use crate::editor::history::History;
use crate::editor::host::Host;
use crate::editor::meters::Meters;
use crate::editor::options::Options;
use crate::editor::param::Param;
use crate::editor::theme;
use crate::editor::widgets::{
    Button, Control, Cut, Icon, dropdown, fader, figure, heading, knob, segments,
};
use crate::parameters::Parameters;
use crate::transform::{self, Controls};

pub(in crate::editor) const HEIGHT: f32 = 124.0;
const ADVANCED_HEIGHT: f32 = 40.0;
const TITLE_HEIGHT: f32 = 34.0;
const PADDING: f32 = 14.0;
const KNOB_WIDTH: f32 = 56.0;
const MIN_KNOB_WIDTH: f32 = 48.0;

pub(in crate::editor) fn height(options: &Options) -> f32 {
    HEIGHT + if options.advanced { ADVANCED_HEIGHT } else { 0.0 }
}

pub(in crate::editor) fn show(
    ui: &mut Ui,
    mut rect: Rect,
    (parameters, history, meters): (&Parameters, &History, &Meters),
    options: &mut Options,
    host: &mut Host,
) {
    let mut panel = Panel { ui, parameters, history, controls: parameters.controls(), host };
    let (analyse, advanced) =
        (panel.transform_and_levels(rect.cut_top(HEIGHT), options), options.advanced);
    panel.analyse(analyse, &mut options.advanced);
    if advanced {
        panel.advanced(rect, meters);
    }
}

/// The same with the Player's own controls in place of the analysis.
pub(in crate::editor) fn show_player(
    ui: &mut Ui,
    rect: Rect,
    parameters: &Parameters,
    options: &mut Options,
    host: &mut Host,
) {
    let mut panel = Panel {
        ui,
        parameters,
        history: &History::default(),
        controls: parameters.controls(),
        host,
    };
    let play = panel.transform_and_levels(rect, options);
    panel.play(play, &mut options.play_tab);
}

struct Panel<'a> {
    ui: &'a mut Ui,
    parameters: &'a Parameters,
    history: &'a History,
    controls: Controls,
    host: &'a mut Host,
}

/// Cuts a row into cells of these widths, with the spare width shared among them.
fn cells(mut row: Rect, widths: &[f32]) -> Vec<Rect> {
    let spare = (row.width() - widths.iter().sum::<f32>()) / widths.len() as f32;
    widths.iter().map(|width| row.cut_left(width + spare).shrink2(vec2(0.5 * spare, 0.0))).collect()
}

impl<'a> Panel<'a> {
    /// Returns the room at their left.
    fn transform_and_levels(&mut self, mut row: Rect, options: &mut Options) -> Rect {
        // Spare width is shared out, most of it to the transforms.
        let spare = row.width() - crate::editor::MIN_SIZE.x;
        let (first, levels) =
            (row.cut_left(208.0 + 0.2 * spare), row.cut_right(314.0 + 0.4 * spare));
        self.transform(row, options);
        self.levels(levels);
        for x in [row.left(), row.right()] {
            let painter = self.ui.painter();
            painter.vline(painter.round_to_pixel_center(x), row.y_range(), (1.0, theme::PLOT));
        }
        first
    }

    fn control(&self, id: &str) -> Control<'a> {
        let param = Param::find(self.parameters, id);
        let transforms = TABS.iter().any(|group| group.name() == param.0.group);
        Control {
            param,
            label: match id {
                "max-partials" => "Partials",
                "gain" => "Gain",
                "mix" => "Dry/Wet",
                "tune-to" => "To",
                "scale" => "",
                "morph-pitch" | "morph-timbre" | "morph-loudness" => {
                    param.name().trim_start_matches("Morph ")
                }
                "tune-to-sidechain" => "Tune",
                "harmony-midi" => "MIDI",
                "harmony-width" => "Width",
                "min-hz" => "From",
                "max-hz" => "To",
                "sustain-level" => "Sustain",
                "key-glide-ms" => "Glide",
                "bend-range" => "Bend",
                "loop-start" | "loop-end" | "loop-fade-ms" => {
                    param.name().trim_start_matches("Loop ")
                }
                _ => param.name(),
            },
            help: param.0.help,
            color: if transforms { theme::OUTPUT } else { theme::ACCENT },
            idle: match self.parameters.saved.deck {
                Some(_) => self.parameters.playing().idle_because(id, &self.controls),
                None => transform::Control::find(id).and_then(|it| it.idle_because(&self.controls)),
            }
            .is_some(),
        }
    }

    /// Writes a section's title. Returns the rest of the title's row, and the body.
    fn section(&self, rect: Rect, title: &str) -> (Rect, Rect) {
        let mut body = rect.shrink2(vec2(PADDING, 0.0));
        let row = body.cut_top(TITLE_HEIGHT).shrink2(vec2(0.0, 6.0));
        body.cut_bottom(10.0);
        (row.with_min_x(heading(self.ui, row, title, theme::TEXT).right() + PADDING), body)
    }

    fn knob(&mut self, rect: Rect, id: &str) {
        knob(self.ui, rect, self.control(id), self.host);
    }

    fn analyse(&mut self, rect: Rect, advanced: &mut bool) {
        let (mut title, body) = self.section(rect, "Analyse");
        let fold = Button::new("Advanced")
            .icon(if *advanced { Icon::Down } else { Icon::Right })
            .help("The methods, the window and the analysed band.");
        let fold_rect = title.cut_right(fold.width(self.ui));
        *advanced ^= fold.toggle(*advanced).show(self.ui, fold_rect).clicked();

        let mut body = body;
        let quality = body.cut_left(58.0).shrink2(vec2(0.0, 2.0));
        segments(self.ui, quality, self.control("quality"), self.host);
        body.cut_left(8.0);
        for (cell, id) in
            cells(body, &[KNOB_WIDTH; 2]).into_iter().zip(["selectivity", "max-partials"])
        {
            self.knob(cell, id);
        }
    }

    fn advanced(&mut self, rect: Rect, meters: &Meters) {
        self.ui.painter().hline(rect.x_range(), rect.top() + 0.5, (1.0, theme::PLOT));
        let mut row = rect.shrink2(vec2(PADDING - 6.0, 8.0));
        let help = "Refinement jobs that the audio thread did because the worker thread was late, \
                    since this window opened. They add to the load, and leave the sound as it is.";
        let count = meters.jobs_taken_over.to_string();
        figure(self.ui, row.cut_right(128.0), "Jobs taken over", &count, false, help);
        row.cut_right(8.0);
        let mut cells = cells(row, &[146.0, 150.0, 104.0, 152.0, 130.0, 118.0]).into_iter();
        for (id, cell) in ["estimator", "tracker", "refine"].into_iter().zip(&mut cells) {
            dropdown(self.ui, cell, self.control(id), self.host);
        }
        for ((id, label_width), cell) in
            [("window-ms", 48.0), ("min-hz", 32.0), ("max-hz", 18.0)].into_iter().zip(cells)
        {
            fader(self.ui, cell, label_width, self.control(id), self.host);
        }
    }
}
