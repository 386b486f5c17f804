//! One open editor: its state, and the layout of its parts.

use std::path::PathBuf;
use std::sync::Arc;

use egui::{Context, Rect, Ui, vec2};
use nice_plug::context::gui::GuiContext;

use super::export::{Excerpt, FileDialog, Job, system_dialog, system_open_dialog};
use super::feed::{Tap, Watch};
use super::history::{History, Scribe};
use super::host::Host;
use super::journal::{Direction, Journal};
use super::meters::Meters;
use super::options::Options;
use super::panels::{
    CaptureButton, ExportMenu, Notices, PresetBrowser, compare, controls, header, status, toolbar,
    undo,
};
use super::pass::Pass;
use super::record::{Kind, Status};
use super::theme;
use super::view::{Guides, Scene, View, Viewport, sidechain_key};
use super::widgets::Cut;
use crate::formats::preset::Preset;
use crate::formats::sound;
use crate::parameters::Parameters;
use crate::transform::Group;

/// Where the editor meets the user's files.
pub struct Desktop {
    /// Asks for an export's file name.
    pub dialog: FileDialog,
    /// Asks for a sound to open.
    pub open_dialog: FileDialog,
    /// Where exports go unless the user says otherwise.
    pub export_folder: PathBuf,
    /// Where the user's presets are, if the system has a place for them.
    pub preset_folder: Option<PathBuf>,
    /// The same for captures, and the Player's other sounds.
    pub sound_folder: Option<PathBuf>,
}

impl Default for Desktop {
    fn default() -> Self {
        Self {
            dialog: system_dialog,
            open_dialog: system_open_dialog,
            export_folder: std::env::home_dir().unwrap_or_else(std::env::temp_dir),
            preset_folder: Preset::user_folder(),
            sound_folder: sound::user_folder(),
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
    capture: CaptureButton,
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
            presets: PresetBrowser::new(desktop.preset_folder, true),
            export: ExportMenu::new(&Excerpt::OFFER, desktop.dialog, &desktop.export_folder),
            capture: CaptureButton::new(desktop.sound_folder),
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
        let mut pass = Pass::begin(ui, &self.parameters.saved, &self.host);
        let Pass { area, options, retraced, .. } = &mut pass;
        *retraced = self.show_header(ui, area.cut_top(header::HEIGHT), options);
        let toolbar = area.cut_top(toolbar::HEIGHT);
        let navigation = &mut self.view.navigation;
        let mut spare =
            toolbar::show(ui, toolbar, options, navigation, &self.history, &mut self.host);
        let paused = self.view.navigation.paused();
        let shown = (paused.as_deref().unwrap_or(&self.history), &self.view.viewport);
        self.capture.show(ui, spare.cut_right(86.0), shown, &mut self.notices);

        let status = area.cut_bottom(status::HEIGHT);
        let controls = area.cut_bottom(controls::height(options));
        let wanted = self.parameters.controls();
        let scene = Scene {
            live: &self.history,
            overlays: options.overlays,
            guides: Guides::new(&wanted, self.meters.notes),
            parameters: &self.parameters,
            picks: self.tap.picks(),
            latency_s: self.meters.latency_s.unwrap_or(0.0),
            awaits_notes: self.meters.awaits_notes(&wanted),
            awaits_sidechain: (wanted.uses_sidechain() || options.tab == Group::Sidechain.name())
                && !self.history.has_sidechain(),
            refused_rate_hz: self.tap.refused_rate_hz(),
        };
        self.view.show(ui, *area, &scene, &mut options.zoom, &mut self.host);
        if self.history.sidechain.end_s().is_some() {
            sidechain_key(ui, self.view.viewport.rect, &mut options.overlays.sidechain);
        }
        controls::show(
            ui,
            controls,
            (&self.parameters, &self.history, &self.meters),
            options,
            &mut self.host,
        );
        status::show(ui, status, &self.meters, &self.history, &wanted, &mut self.host);
        self.notices.show(ui, self.view.viewport.rect);

        pass.end(ui, &self.parameters.saved, &mut self.host, self.meters.is_moving());
    }

    /// Returns the undoing and redoing that the user asks for.
    fn show_header(&mut self, ui: &mut Ui, rect: Rect, options: &mut Options) -> Vec<Direction> {
        let mut row = rect.shrink2(vec2(14.0, 9.0));
        let browser = Rect::from_center_size(row.center(), vec2(300.0, row.height()));
        let steps = row.with_max_x(browser.left() - 8.0).cut_right(undo::WIDTH);
        let sides = row.with_min_x(browser.right() + 8.0).cut_left(compare::WIDTH);
        header::logo(ui, row.cut_left(140.0), "");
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
        let job = |in_view: bool| -> Job {
            let excerpt = Excerpt {
                records: history.records.clone(),
                messages: history.messages.clone(),
                spectrogram: history.spectrograms[0].clone(),
                times_s: if in_view {
                    viewport.start_s()..=viewport.end_s
                } else {
                    f64::MIN..=f64::MAX
                },
            };
            Box::new(move |path| excerpt.write(path))
        };
        self.export.show(ui, row.cut_right(82.0), &job, &mut self.notices);
        header::bypass(ui, bypass, parameters, host);
        retraced
    }
}
