//! The preset browser.

use std::path::PathBuf;

use egui::{Popup, Rect, RichText, ScrollArea, Ui, vec2};

use super::Notices;
use crate::editor::host::Host;
use crate::editor::options::Shelf;
use crate::editor::song::Fitted;
use crate::editor::theme;
use crate::editor::widgets::{BrowserBar, Button, Icon, entered, menu_row, text_field, title};
use crate::formats::preset::{Preset, PresetError};
use crate::parameters::Parameters;

const COLUMN_WIDTH: f32 = 176.0;
const ROWS: usize = 11;

struct Entry {
    name: String,
    /// A file that cannot be read is still listed, and tells why when it is chosen.
    preset: Result<Preset, String>,
    /// `None` for a factory preset.
    file: Option<PathBuf>,
}

/// What the user asked for in one frame.
enum Request {
    Load(usize),
    Save,
    Delete(PathBuf),
}

pub(in crate::editor) struct PresetBrowser {
    folder: Option<PathBuf>,
    has_sidechain: bool,
    /// The factory's, then the user's.
    entries: Vec<Entry>,
    new_name: String,
    /// The file whose delete button was clicked once.
    doomed: Option<PathBuf>,
}

impl PresetBrowser {
    pub fn new(folder: Option<PathBuf>, has_sidechain: bool) -> Self {
        let mut browser = Self {
            folder,
            has_sidechain,
            entries: Vec::new(),
            new_name: String::new(),
            doomed: None,
        };
        browser.rescan();
        browser
    }

    fn rescan(&mut self) {
        let is_of_use = |preset: &Preset| self.has_sidechain || !preset.controls.uses_sidechain();
        let factory = Preset::factory().into_iter().filter(is_of_use).map(|preset| Entry {
            name: preset.name.clone(),
            preset: Ok(preset),
            file: None,
        });
        let user = self.folder.iter().flat_map(|folder| Preset::files_in(folder)).map(|file| {
            let preset = Preset::load(&file)
                .map_err(|error| format!("Could not load {}: {error}", file.display()));
            let stem = file.file_stem().unwrap_or_default().to_string_lossy().into_owned();
            let name = preset.as_ref().map_or(stem, |preset| preset.name.clone());
            Entry { name, preset, file: Some(file) }
        });
        (self.entries, self.doomed) = (factory.chain(user).collect(), None);
    }

    pub fn show(
        &mut self,
        ui: &Ui,
        rect: Rect,
        shelf: &mut Shelf,
        parameters: &Parameters,
        host: &mut Host,
        notices: &mut Notices,
    ) {
        // A new instance is at the first preset, which is the neutral one.
        let position = self.entries.iter().rposition(|entry| entry.name == shelf.preset);
        let position = position.or(shelf.preset.is_empty().then_some(0));
        match self.bar(ui, rect, position, shelf, parameters) {
            None => {}
            Some(Request::Load(index)) => match &self.entries[index].preset {
                Ok(preset) => {
                    let is_factory = self.entries[index].file.is_none();
                    shelf.loans =
                        Fitted::new(preset, is_factory, parameters, &shelf.loans).load(host);
                    shelf.preset.clone_from(&preset.name);
                }
                Err(message) => notices.report(Err(message.clone())),
            },
            Some(Request::Save) => match self.save(parameters) {
                Ok(file) => {
                    shelf.preset = std::mem::take(&mut self.new_name).trim().into();
                    notices.report(Ok(format!("Saved the preset to {}", file.display())));
                    Popup::close_all(ui.ctx());
                    self.rescan();
                }
                Err(error) => notices.report(Err(format!("Could not save the preset: {error}"))),
            },
            Some(Request::Delete(file)) => {
                if let Err(error) = std::fs::remove_file(&file) {
                    notices.report(Err(format!("Could not delete {}: {error}", file.display())));
                }
                self.rescan();
            }
        }
    }

    /// Where a preset of the typed name goes.
    fn new_file(&self) -> Result<PathBuf, PresetError> {
        Preset::file_for(&self.new_name, self.folder.as_deref())
    }

    fn save(&self, parameters: &Parameters) -> Result<PathBuf, PresetError> {
        let file = self.new_file()?;
        self.folder.as_ref().map(std::fs::create_dir_all).transpose()?;
        let preset = Preset::new(self.new_name.trim(), &parameters.controls());
        preset.with_settings(&parameters.settings()).save(&file)?;
        Ok(file)
    }

    fn bar(
        &mut self,
        ui: &Ui,
        rect: Rect,
        position: Option<usize>,
        shelf: &Shelf,
        parameters: &Parameters,
    ) -> Option<Request> {
        let entry = position.map(|index| &self.entries[index]);
        let edited = entry.and_then(|entry| entry.preset.as_ref().ok()).is_some_and(|preset| {
            let is_factory = entry.is_some_and(|entry| entry.file.is_none());
            !Fitted::new(preset, is_factory, parameters, &shelf.loans).is_loaded(parameters)
                && !Fitted::whole(preset, parameters, Default::default()).is_loaded(parameters)
        });
        let name = entry.map_or(&shelf.preset, |entry| &entry.name);
        let label = if edited { format!("{name} (edited)") } else { name.into() };
        let bar = BrowserBar::show(ui, rect, "Preset", &label);
        let count = self.entries.len() as isize;
        let stepped = bar.step.and_then(|step| {
            let mut onward = (1..=count)
                .map(|n| (position.unwrap_or(0) as isize + n * step).rem_euclid(count) as usize);
            onward.find(|&index| self.entries[index].preset.is_ok()).map(Request::Load)
        });
        if bar.response.clicked() {
            self.rescan();
        }
        bar.popup("Preset browser", |ui| self.popup(ui, position)).or(stepped)
    }

    fn popup(&mut self, ui: &mut Ui, position: Option<usize>) -> Option<Request> {
        let (mut request, mut described) = (None, position);
        let factory = self.entries.partition_point(|entry| entry.file.is_none());
        let mut row = |ui: &mut Ui, index: usize, width: f32| {
            let response = menu_row(ui, &self.entries[index].name, position == Some(index), width);
            described = response.hovered().then_some(index).or(described);
            response.clicked().then_some(Request::Load(index))
        };
        ui.set_width(3.0 * COLUMN_WIDTH + 16.0);
        ui.horizontal_top(|ui| {
            ui.spacing_mut().item_spacing.y = 0.0;
            for first in [0, factory.div_ceil(2)] {
                ui.vertical(|ui| {
                    title(ui, if first == 0 { "Factory" } else { "" });
                    ui.add_space(4.0);
                    for index in first..(first + factory.div_ceil(2)).min(factory) {
                        request = row(ui, index, COLUMN_WIDTH).or(request.take());
                    }
                });
            }
            ui.vertical(|ui| {
                title(ui, "Yours");
                ui.add_space(4.0);
                if factory == self.entries.len() {
                    ui.label(RichText::new(" None yet. Save one below.").color(theme::FAINT));
                }
                let height = 23.0 * ROWS as f32;
                ScrollArea::vertical().max_height(height).min_scrolled_height(height).show(
                    ui,
                    |ui| {
                        for (index, entry) in self.entries.iter().enumerate().skip(factory) {
                            let doomed = self.doomed == entry.file;
                            let width = if doomed { 58.0 } else { 24.0 };
                            let top_left = ui.cursor().min + vec2(COLUMN_WIDTH - width - 6.0, 0.0);
                            request = row(ui, index, COLUMN_WIDTH - width - 6.0).or(request.take());
                            let name = format!("Delete {}", entry.name);
                            let button = if doomed {
                                Button::new(&name).text("Delete?").tinted(theme::WARNING)
                            } else {
                                Button::new(&name).text("").icon(Icon::Close)
                            };
                            if button
                                .show(ui, Rect::from_min_size(top_left, vec2(width, 23.0)))
                                .clicked()
                            {
                                self.doomed.clone_from(&entry.file);
                                request =
                                    entry.file.clone().filter(|_| doomed).map(Request::Delete);
                            }
                        }
                    },
                );
            });
        });

        let (_, room) = ui.allocate_space(vec2(ui.available_width(), 32.0));
        let about = described.and_then(|index| self.entries.get(index)).map(|entry| &entry.preset);
        let about =
            about.map_or("", |preset| preset.as_ref().map_or_else(|e| e, |p| &p.description));
        let words =
            ui.painter().layout(about.into(), theme::font(11.5), theme::LABEL, room.width() - 4.0);
        ui.painter_at(room).galley(room.min + vec2(2.0, 2.0), words, theme::LABEL);
        ui.separator();
        ui.horizontal(|ui| self.save_row(ui)).inner.or(request)
    }

    fn save_row(&mut self, ui: &mut Ui) -> Option<Request> {
        let width = ui.available_width() - 110.0;
        let field = text_field(ui, "Name for a new preset", &mut self.new_name, width);
        let file = self.new_file().ok();
        let button = if file.is_some() && self.entries.iter().any(|entry| entry.file == file) {
            Button::new("Replace preset").tinted(theme::WARNING)
        } else {
            Button::new("Save preset").tinted(theme::ACCENT)
        };
        let (_, place) = ui.allocate_space(vec2(102.0, 26.0));
        (button.show(ui, place).clicked() || entered(ui, &field)).then_some(Request::Save)
    }
}
