//! The Player's browser: factory sounds, the user's folder, and any file.

use std::path::PathBuf;

use crossbeam_channel::{Receiver, bounded};
use egui::{Popup, Rect, RichText, ScrollArea, Ui};

use super::typed_path;
use crate::editor::export::FileDialog;
use crate::editor::theme;
use crate::editor::widgets::{BrowserBar, Button, entered, menu_row, text_field, title};
use crate::formats::sound;
use crate::parameters::{Deck, Request};
use crate::player::FactorySound;

const COLUMN_WIDTH: f32 = 220.0;
const LIST_HEIGHT: f32 = 23.0 * 10.0;

pub(in crate::editor) struct SoundBrowser {
    dialog: FileDialog,
    /// What a typed path is relative to, and where the dialog starts.
    start: PathBuf,
    folder: Option<PathBuf>,
    /// The factory's, then the user's, each with its name.
    entries: Vec<(String, Request)>,
    /// The entry that was last asked for, from which the arrows go on even if it could not be opened.
    asked: Option<String>,
    path: String,
    /// While the dialog is open. It cannot be closed from here, so its thread is left to itself.
    answer: Option<Receiver<Option<PathBuf>>>,
    was_unanswered: bool,
}

impl SoundBrowser {
    pub fn new(dialog: FileDialog, start: PathBuf, folder: Option<PathBuf>) -> Self {
        Self {
            dialog,
            start,
            folder,
            entries: Vec::new(),
            asked: None,
            path: String::new(),
            answer: None,
            was_unanswered: false,
        }
    }

    /// `name` is that of the sound in the deck.
    pub fn show(&mut self, ui: &Ui, rect: Rect, name: &str, deck: &Deck) {
        let bar = BrowserBar::show(ui, rect, "Sound", name);
        if bar.response.clicked() || bar.step.is_some() {
            self.rescan();
        }
        let stepped = bar.step.map(|step| {
            let from = self.asked.as_deref().unwrap_or(name);
            let position = self.entries.iter().position(|(name, _)| name == from);
            let index = position.map_or(0, |at| {
                (at as isize + step).rem_euclid(self.entries.len() as isize) as usize
            });
            self.ask(index)
        });
        if let Some(request) =
            bar.popup("Sound browser", |ui| self.popup(ui, name)).or(stepped).or(self.poll())
        {
            deck.open(request);
        }
        self.asked.take_if(|asked| asked == name);
    }

    fn rescan(&mut self) {
        let factory = FactorySound::ALL.iter().map(|it| (it.name.into(), Request::Factory(it)));
        let files = self.folder.iter().flat_map(|folder| sound::files_in(folder));
        let own = files.map(|file| {
            (file.file_stem().unwrap_or_default().to_string_lossy().into(), Request::File(file))
        });
        self.entries = factory.chain(own).collect();
    }

    fn ask(&mut self, index: usize) -> Request {
        let (name, request) = self.entries[index].clone();
        self.asked = Some(name);
        request
    }

    fn poll(&mut self) -> Option<Request> {
        let picked = self.answer.as_ref()?.try_recv().ok()?;
        (self.answer, self.was_unanswered) = (None, picked.is_none());
        let path = picked?;
        self.start = path.parent().unwrap_or(&self.start).into();
        Some(Request::File(path))
    }

    fn popup(&mut self, ui: &mut Ui, current: &str) -> Option<Request> {
        let (factory, mut clicked) = (FactorySound::ALL.len(), None);
        ui.set_width(2.0 * COLUMN_WIDTH + 16.0);
        ui.horizontal_top(|ui| {
            ui.spacing_mut().item_spacing.y = 0.0;
            for (heading, indices) in
                [("Factory", 0..factory), ("Captures and yours", factory..self.entries.len())]
            {
                ui.vertical(|ui| {
                    title(ui, heading);
                    ui.add_space(4.0);
                    if indices.is_empty() {
                        ui.label(
                            RichText::new(" None yet. Click Capture in the effect.")
                                .color(theme::FAINT),
                        );
                    }
                    ScrollArea::vertical().id_salt(heading).max_height(LIST_HEIGHT).show(
                        ui,
                        |ui| {
                            for (index, (name, _)) in indices.clone().zip(&self.entries[indices]) {
                                clicked = menu_row(ui, name, name == current, COLUMN_WIDTH)
                                    .clicked()
                                    .then_some(index)
                                    .or(clicked);
                            }
                        },
                    );
                });
            }
        });
        ui.separator();
        let words = match (&self.answer, &self.folder) {
            (Some(_), _) => "Waiting for the file dialog…".into(),
            _ if self.was_unanswered => "If no dialog appeared, type the path below.".into(),
            (_, Some(folder)) => {
                format!("Yours are the sounds, audio and tracks in {}", folder.display())
            }
            _ => "Set PARTIALIS_SOUNDS to a folder to list its files here.".into(),
        };
        ui.label(RichText::new(words).color(theme::FAINT).size(11.5));
        let request =
            ui.horizontal(|ui| self.file_row(ui)).inner.or(clicked.map(|index| self.ask(index)));
        request.inspect(|_| Popup::close_all(ui.ctx()))
    }

    fn file_row(&mut self, ui: &mut Ui) -> Option<Request> {
        let width = ui.available_width() - 150.0;
        let field = text_field(ui, "Path of an audio or track file", &mut self.path, width);
        let open = Button::new("Open").tinted(theme::ACCENT).enabled(!self.path.trim().is_empty());
        let is_opened =
            open.add(ui).clicked() || entered(ui, &field) && !self.path.trim().is_empty();
        if Button::new("Browse…").raised().enabled(self.answer.is_none()).add(ui).clicked() {
            let ((sender, receiver), dialog, start) = (bounded(1), self.dialog, self.start.clone());
            let asking =
                std::thread::Builder::new().spawn(move || sender.send(dialog(&start)).ok());
            (self.answer, self.was_unanswered) =
                (asking.is_ok().then_some(receiver), asking.is_err());
        }
        is_opened.then(|| Request::File(typed_path(&self.path, &self.start)))
    }
}
