//! One open editor: its state, and the layout of its parts.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use egui::{Context, Rect, Ui, vec2};
use nice_plug::context::gui::GuiContext;

use super::export::{Excerpt, FileDialog, system_dialog};
use super::feed::{Tap, Watch};
use super::history::{History, Scribe};
use super::host::Host;
use super::journal::{Direction, Journal};
use super::meters::Meters;
use super::options::Options;
use super::panels::{
    ExportMenu, Notices, PresetBrowser, compare, controls, header, status, toolbar, undo,
};
use super::record::{Kind, Status};
use super::view::{Guides, Scene, View, Viewport};
use super::widgets::Cut;
use super::{MIN_SIZE, theme};
use crate::formats::preset::Preset;
use crate::parameters::Parameters;

/// How often the feed is emptied while nothing scrolls: often enough for the meters while there
/// is sound, and for the queue when there is none.
const POLL_IN_SOUND: Duration = Duration::from_millis(30);
const POLL_IN_SILENCE: Duration = Duration::from_millis(120);

/// Where the editor meets the user's files.
pub struct Desktop {
    /// Asks for an export's file name.
    pub dialog: FileDialog,
    /// Where exports go unless the user says otherwise.
    pub export_folder: PathBuf,
    /// Where the user's presets are, if the system has a place for them.
    pub preset_folder: Option<PathBuf>,
}

impl Default for Desktop {
    fn default() -> Self {
        Self {
            dialog: system_dialog,
            export_folder: std::env::home_dir().unwrap_or_else(std::env::temp_dir),
            preset_folder: Preset::user_folder(),
        }
    }
}

/// The editor, apart from any window. Dropping it turns the feed off.
pub struct App {
    parameters: Arc<Parameters>,
    host: Host,
    tap: Tap,
    /// `None` while hidden.
    watch: Option<Watch>,
    history: History,
    scribes: [Scribe; 2],
    meters: Meters,
    view: View,
    presets: PresetBrowser,
    export: ExportMenu,
    notices: Notices,
}

impl App {
    /// Sets up `context`, whose next pass may call [`show`](Self::show).
    pub fn new(
        context: &Context,
        parameters: Arc<Parameters>,
        (tap, journal): (&Tap, &Journal),
        host: GuiContext,
        desktop: Desktop,
    ) -> Self {
        theme::install(context);
        Self {
            host: Host::new(host, Arc::clone(&parameters), journal.clone()),
            parameters,
            tap: tap.clone(),
            watch: Some(tap.watch()),
            history: History::default(),
            scribes: Default::default(),
            meters: Meters::default(),
            view: View::new(context),
            presets: PresetBrowser::new(desktop.preset_folder),
            export: ExportMenu::new(desktop.dialog, &desktop.export_folder),
            notices: Notices::default(),
        }
    }

    /// Where the last frame put the plot, and what it showed.
    pub fn viewport(&self) -> Viewport {
        self.view.viewport
    }

    /// Takes in what the audio thread has sent. [`show`](Self::show) does this too.
    pub fn receive(&mut self) {
        for record in self.watch.get_or_insert_with(|| self.tap.watch()).drain() {
            match record.header.kind {
                Kind::Status => self.meters.update(Status::from_words(record.words)),
                _ => self.history.add(record, &mut self.scribes),
            }
        }
    }

    /// Stands in for [`show`](Self::show) while the window is off the screen: the feed is off
    /// until the next frame, and the history stays.
    pub fn hide(&mut self) {
        self.watch = None;
        self.host.abandon();
    }

    /// Whether there is anything to undo or redo.
    pub(super) fn has_steps(&self) -> bool {
        !self.host.journal.steps().is_empty()
    }

    /// Handles input and draws one frame.
    pub fn show(&mut self, ui: &mut Ui) {
        self.receive();
        self.meters.wait(ui.input(|input| input.unstable_dt));
        // Read anew each frame, since the host may load another state at any time.
        let saved = Options::load(&self.parameters.saved);
        let mut options = saved.clone();
        self.host.journal.steps().follow_loads(self.parameters.saved.loads());

        // Some hosts ignore the minimum size. Cutting the editor off beats folding it over itself.
        let window = ui.ctx().content_rect();
        let mut area = Rect::from_min_size(window.min, window.size().max(MIN_SIZE));
        ui.set_clip_rect(window);
        ui.painter().rect_filled(area, 0, theme::PANEL);
        let retraced = self.show_header(ui, area.cut_top(header::HEIGHT), &mut options);
        let toolbar = area.cut_top(toolbar::HEIGHT);
        let navigation = &mut self.view.navigation;
        toolbar::show(ui, toolbar, &mut options, navigation, &self.history, &mut self.host);

        let status = area.cut_bottom(status::HEIGHT);
        let controls = area.cut_bottom(controls::height(&options));
        let wanted = self.parameters.controls();
        let scene = Scene {
            live: &self.history,
            overlays: options.overlays,
            guides: Guides::new(&wanted, self.meters.notes),
            parameters: &self.parameters,
            picks: self.tap.picks(),
            latency_s: self.meters.latency_s.unwrap_or(0.0),
            awaits_notes: self.meters.awaits_notes(&wanted),
            refused_rate_hz: self.tap.refused_rate_hz(),
        };
        self.view.show(ui, area, &scene, &mut options.zoom, &mut self.host);
        controls::show(
            ui,
            controls,
            (&self.parameters, &self.history, &self.meters),
            &mut options,
            &mut self.host,
        );
        status::show(ui, status, &self.meters, &self.history, &wanted, &mut self.host);
        self.notices.show(ui, self.view.viewport.rect);

        self.host.note_shelf(&saved.shelf, &options.shelf);
        self.host.end_frame(ui.input(|input| input.time));
        for direction in retraced {
            self.host.retrace(direction, &mut options.shelf);
            ui.ctx().request_repaint();
        }
        if options != saved {
            options.store(&self.parameters.saved);
            ui.ctx().request_repaint();
        }
        let poll = if self.meters.is_moving() { POLL_IN_SOUND } else { POLL_IN_SILENCE };
        ui.ctx().request_repaint_after(poll);
    }

    /// Returns the undoing and redoing that the user asks for.
    fn show_header(&mut self, ui: &mut Ui, rect: Rect, options: &mut Options) -> Vec<Direction> {
        let mut row = rect.shrink2(vec2(14.0, 9.0));
        let browser = Rect::from_center_size(row.center(), vec2(300.0, row.height()));
        let steps = row.with_max_x(browser.left() - 8.0).cut_right(undo::WIDTH);
        let sides = row.with_min_x(browser.right() + 8.0).cut_left(compare::WIDTH);
        header::logo(ui, row.cut_left(140.0));
        let (parameters, host) = (&*self.parameters, &mut self.host);
        let retraced = undo::show(ui, steps, &host.journal, parameters);
        self.presets.show(ui, browser, &mut options.shelf, parameters, host, &mut self.notices);
        compare::show(ui, sides, &mut options.shelf, parameters, host, &mut self.notices);

        header::size_menu(ui, row.cut_right(28.0));
        row.cut_right(8.0);
        let bypass = row.cut_right(70.0);
        row.cut_right(8.0);
        let paused = self.view.navigation.paused();
        let (history, viewport) = (paused.as_deref().unwrap_or(&self.history), self.view.viewport);
        let excerpt = |in_view: bool| Excerpt {
            records: history.records.clone(),
            messages: history.messages.clone(),
            spectrogram: history.spectrograms[0].clone(),
            times_s: if in_view {
                viewport.start_s()..=viewport.end_s
            } else {
                f64::MIN..=f64::MAX
            },
        };
        self.export.show(ui, row.cut_right(82.0), &excerpt, &mut self.notices);
        header::bypass(ui, bypass, parameters, host);
        retraced
    }
}
