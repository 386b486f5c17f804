//! One open editor of the Player: its state, and the layout of its parts.

use std::sync::Arc;

use egui::{Context, Rect, Ui, vec2};
use nice_plug::context::gui::GuiContext;

use super::export::{Job, Stored};
use super::host::Host;
use super::journal::Journal;
use super::meters::{AVERAGE_S, FLOOR_DB, Level};
use super::monitor::{Monitor, Reading, Watch};
use super::panels::edit_bar::{self, EditBar};
use super::panels::{
    ExportMenu, Notices, PresetBrowser, SoundBrowser, controls, header, root, status, toolbar, undo,
};
use super::pass::Pass;
use super::view::{Canvas, CanvasScene, Viewport};
use super::widgets::{Button, Cut, Icon, figure};
use super::workbench::{Outlets, Workbench};
use super::{Desktop, theme};
use crate::parameters::{Deck, Parameters};
use crate::player::{Audition, VOICES};

/// The Player's editor, apart from any window. Dropping it ends any solo and audition.
pub struct PlayerApp {
    parameters: Arc<Parameters>,
    host: Host,
    monitor: Arc<Monitor>,
    /// `None` while hidden.
    watch: Option<Watch>,
    bench: Workbench,
    canvas: Canvas,
    edit_bar: EditBar,
    sounds: SoundBrowser,
    presets: PresetBrowser,
    export: ExportMenu,
    notices: Notices,
    /// While the Play button is down: whether its note has been seen inside the sound.
    preview: Option<bool>,
    level: Level,
    load: f32,
}

fn deck_of(parameters: &Parameters) -> &Deck {
    parameters.saved.deck.as_ref().expect("these are a Player's parameters")
}

impl PlayerApp {
    /// Sets up `context`, whose next pass may call [`show`](Self::show).
    pub fn new(
        context: &Context,
        parameters: Arc<Parameters>,
        (monitor, journal): (&Arc<Monitor>, &Journal),
        host: GuiContext,
        desktop: Desktop,
    ) -> Self {
        theme::install(context);
        Self {
            host: Host::new(host, parameters.clone(), journal.clone()),
            bench: Workbench::new(deck_of(&parameters).playable()),
            parameters,
            monitor: monitor.clone(),
            watch: None,
            canvas: Canvas::new(context),
            edit_bar: EditBar::default(),
            sounds: SoundBrowser::new(
                desktop.open_dialog,
                desktop.export_folder.clone(),
                desktop.sound_folder,
            ),
            presets: PresetBrowser::new(desktop.preset_folder, false),
            export: ExportMenu::new(&Stored::OFFER, desktop.dialog, &desktop.export_folder),
            notices: Notices::default(),
            preview: None,
            level: Level::default(),
            load: 0.0,
        }
    }

    /// Where the last frame put the plot, and what it showed.
    pub fn viewport(&self) -> Viewport {
        self.canvas.viewport
    }

    /// Stands in for [`show`](Self::show) while the window is off the screen. Nothing that cannot be
    /// seen goes on changing the sound.
    pub fn hide(&mut self) {
        (self.watch, self.preview, self.bench.is_solo) = (None, None, false);
        self.host.abandon();
        deck_of(&self.parameters).solo(None);
        deck_of(&self.parameters).catch_up_on_notes();
    }

    /// Whether there is anything to undo or redo.
    pub(super) fn has_steps(&self) -> bool {
        !self.host.journal.steps().is_empty()
    }

    /// Handles input and draws one frame.
    pub fn show(&mut self, ui: &mut Ui) {
        self.watch.get_or_insert_with(|| self.monitor.watch());
        let (parameters, reading) = (self.parameters.clone(), self.monitor.read());
        let (deck, mut pass) =
            (deck_of(&parameters), Pass::begin(ui, &parameters.saved, &self.host));
        self.bench.follow(self.host.notice_sound(deck));
        deck.take_news().into_iter().for_each(|news| self.notices.report(news));

        self.show_header(ui, deck, &mut pass);
        let Pass { area, options, .. } = &mut pass;
        self.show_toolbar(ui, area.cut_top(toolbar::HEIGHT), &reading);
        self.show_status(ui, area.cut_bottom(status::HEIGHT), &reading);
        controls::show_player(
            ui,
            area.cut_bottom(controls::HEIGHT),
            &parameters,
            options,
            &mut self.host,
        );
        let to = &mut Outlets { deck, host: &mut self.host, notices: &mut self.notices };
        self.edit_bar.show(ui, area.cut_top(edit_bar::HEIGHT), &mut self.bench, to);
        let scene = CanvasScene {
            parameters: &parameters,
            places_s: &reading.places_s,
            refused_rate_hz: self.monitor.refused_rate_hz(),
        };
        let scrubbed =
            self.canvas.show(ui, *area, &scene, (&mut self.bench, &mut options.zoom), to);
        self.notices.show(ui, self.canvas.viewport.rect);

        self.preview.take_if(|_| scrubbed.is_some());
        let root = self.preview.map(|_| Audition::Key(self.bench.playable.root()));
        self.monitor.set_audition(scrubbed.map(Audition::Moment).or(root));
        deck.solo(self.bench.solo());
        let is_sounding =
            reading.places_s.iter().any(Option::is_some) || self.level.peaks_db != [FLOOR_DB; 2];
        pass.end(ui, &parameters.saved, &mut self.host, is_sounding || deck.progress().is_some());
        if !self.host.is_in_stroke() {
            deck.catch_up_on_notes();
        }
    }

    fn show_header(&mut self, ui: &mut Ui, deck: &Deck, pass: &mut Pass) {
        let mut row = pass.area.cut_top(header::HEIGHT).shrink2(vec2(14.0, 9.0));
        header::logo(ui, row.cut_left(172.0), "Player");
        header::size_menu(ui, row.cut_right(28.0));
        row.cut_right(8.0);
        let job = |_| -> Job {
            let stored = Stored {
                playable: self.bench.playable.clone(),
                controls: self.parameters.controls(),
            };
            Box::new(move |path| stored.write(path))
        };
        self.export.show(ui, row.cut_right(82.0), &job, &mut self.notices);

        let mut row = Rect::from_center_size(
            row.center(),
            vec2((row.width() - 16.0).min(740.0), row.height()),
        );
        pass.retraced =
            undo::show(ui, row.cut_left(undo::WIDTH), &self.host.journal, &self.parameters);
        row.cut_left(8.0);
        let presets = row.cut_right(0.38 * row.width());
        row.cut_right(16.0);
        let to = &mut Outlets { deck, host: &mut self.host, notices: &mut self.notices };
        root::show(ui, row.cut_right(92.0), &mut self.bench, to);
        row.cut_right(6.0);
        self.sounds.show(ui, row, &self.bench.playable.sound.source.name, deck);
        self.presets.show(
            ui,
            presets,
            &mut pass.options.shelf,
            &self.parameters,
            to.host,
            to.notices,
        );
    }

    fn show_toolbar(&mut self, ui: &Ui, rect: Rect, reading: &Reading) {
        let mut row = toolbar::frame(ui, rect, &mut self.host);
        edit_bar::tools(ui, &mut row, &mut self.bench.tool);
        if let (Some(has_begun), Some(place_s)) = (self.preview, reading.places_s[VOICES]) {
            let is_inside = (0.0..=self.bench.playable.duration_s()).contains(&place_s);
            self.preview = (is_inside || !has_begun).then_some(is_inside);
        }
        let button = match self.preview {
            Some(_) => Button::new("Stop").icon(Icon::Stop).tinted(theme::ACCENT),
            None => Button::new("Play the root").text("Play").icon(Icon::Play).raised(),
        };
        if button.help("Holds the root's key down.").show(ui, row.cut_right(84.0)).clicked() {
            self.preview = self.preview.xor(Some(false));
        }
        let factor = toolbar::zoom(ui, &mut row, self.canvas.viewport.zoom.span_s);
        self.canvas.zoom_time(factor);
        if Button::new("Show all")
            .help("Fits the whole sound into the view.")
            .show(ui, row.cut_right(66.0))
            .clicked()
        {
            self.canvas.show_all();
        }
    }

    fn show_status(&mut self, ui: &Ui, rect: Rect, reading: &Reading) {
        self.level.update(reading.peaks, ui.input(|input| input.unstable_dt));
        self.load +=
            (reading.busy_s - self.load * reading.played_s) / AVERAGE_S.max(reading.played_s);
        ui.painter().rect_filled(rect, 0, theme::WELL);
        let (mut row, playable) = (rect.shrink2(vec2(14.0, 0.0)), &self.bench.playable);
        let voices = reading.places_s[..VOICES].iter().flatten().count();
        for (width, name, value, help) in [
            (
                110.0,
                "Length",
                format!("{:.2} s", playable.duration_s()),
                "Of the sound at normal speed.",
            ),
            (
                100.0,
                "Partials",
                playable.sound.standing().count().to_string(),
                "How many the whole sound has.",
            ),
            (110.0, "Voices", format!("{voices} of {VOICES}"), "How many notes sound now."),
            (
                100.0,
                "Load",
                format!("{:.1} %", 100.0 * self.load),
                "The share of the audio thread's time that this instance takes.",
            ),
        ] {
            figure(ui, row.cut_left(width), name, &value, name == "Load" && self.load > 0.7, help);
        }
        status::meter(ui, row.cut_right(158.0), "Out", self.level, theme::OUTPUT);
    }
}

impl Drop for PlayerApp {
    fn drop(&mut self) {
        self.hide();
    }
}
