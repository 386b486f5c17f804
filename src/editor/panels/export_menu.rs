//! The export button and its popup. The path can be typed, for desktops without a file dialog.

use std::path::{Path, PathBuf};

use egui::{Popup, PopupCloseBehavior, Rect, RectAlign, RichText, Role, Ui};

use super::Notices;
use crate::editor::export::{Exporter, FileDialog, Job, Offer, Outcome};
use crate::editor::history::HISTORY_S;
use crate::editor::theme;
use crate::editor::widgets::{Button, Icon, entered, text_field, title};

const WIDTH: f32 = 360.0;

/// What a user means by a path, which may start with `~` or be relative to `folder`.
pub(in crate::editor) fn typed_path(text: &str, folder: &Path) -> PathBuf {
    let text = text.trim();
    // Windows copies a path with quotes round it.
    let unquoted = text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    let typed = Path::new(unquoted.unwrap_or(text));
    let at_home = typed.strip_prefix("~").ok().zip(std::env::home_dir());
    at_home.map_or_else(|| folder.join(typed), |(rest, home)| home.join(rest))
}

/// What the popup last had to say.
#[derive(Clone, Copy, PartialEq)]
enum Prompt {
    None,
    Dialog,
    NothingPicked,
    Replace,
}

pub(in crate::editor) struct ExportMenu {
    offer: &'static Offer,
    dialog: FileDialog,
    /// What a path without a folder is relative to. A host's working directory could be anywhere.
    folder: PathBuf,
    exporter: Exporter,
    open: bool,
    path: String,
    in_view: bool,
    prompt: Prompt,
}

impl ExportMenu {
    pub fn new(offer: &'static Offer, dialog: FileDialog, folder: &Path) -> Self {
        Self {
            offer,
            dialog,
            folder: folder.into(),
            exporter: Exporter::default(),
            open: false,
            path: folder.join("partials").with_extension(offer.formats[0][0]).display().to_string(),
            in_view: false,
            prompt: Prompt::None,
        }
    }

    /// `job` writes either what is in view or the whole history.
    pub fn show(&mut self, ui: &Ui, rect: Rect, job: &dyn Fn(bool) -> Job, notices: &mut Notices) {
        self.poll(notices);
        let button = Button::new("Export").icon(Icon::Export).raised();
        let response = button.help(self.offer.help).show(ui, rect);
        let mut open = self.open ^ response.clicked();
        Popup::from_response(&response)
            .accessible_name("Export options")
            .open_bool(&mut open)
            .close_behavior(PopupCloseBehavior::CloseOnClickOutside)
            .align(RectAlign::BOTTOM_END)
            .gap(6.0)
            .show(|ui| {
                ui.set_width(WIDTH);
                self.choices(ui);
                self.destination(ui, job);
            });
        self.open = open;
    }

    fn poll(&mut self, notices: &mut Notices) {
        let Some(outcome) = self.exporter.poll() else { return };
        self.prompt = Prompt::None;
        match outcome {
            Outcome::NothingPicked => (self.open, self.prompt) = (true, Prompt::NothingPicked),
            Outcome::Exists(path) => {
                self.path = path.display().to_string();
                (self.open, self.prompt) = (true, Prompt::Replace);
            }
            Outcome::Written { path, message } => {
                (self.path, self.open) = (path.display().to_string(), false);
                notices.report(Ok(message));
            }
            Outcome::Failed(message) => notices.report(Err(message)),
        }
    }

    /// What was said of one path does not hold for the next.
    fn withdraw_prompt(&mut self) {
        if self.prompt != Prompt::Dialog {
            self.prompt = Prompt::None;
        }
    }

    /// That of the chosen format.
    fn extension(&self) -> &'static str {
        let typed = Path::new(self.path.trim()).extension().unwrap_or_default();
        let mut all = self.offer.formats.iter().map(|[extension, ..]| *extension);
        all.find(|it| typed.eq_ignore_ascii_case(it)).unwrap_or(self.offer.formats[0][0])
    }

    fn typed_path(&self) -> PathBuf {
        let path = typed_path(&self.path, &self.folder);
        let names_a_folder =
            self.path.trim().is_empty() || self.path.trim().ends_with(std::path::is_separator);
        if names_a_folder { path.join("partials") } else { path }
    }

    fn choices(&mut self, ui: &mut Ui) {
        let option = |name, on| {
            Button::new(name).raised().tinted(theme::ACCENT).option(Role::RadioButton, on)
        };
        title(ui, "Format");
        ui.horizontal(|ui| {
            for [extension, name, help] in self.offer.formats {
                if option(name, *extension == self.extension()).help(help).add(ui).clicked() {
                    let path = self.typed_path().with_extension(extension);
                    self.path = path.display().to_string();
                    self.withdraw_prompt();
                }
            }
        });
        if !self.offer.has_times {
            return;
        }
        title(ui, "Time");
        let whole = format!("Last {HISTORY_S} s");
        ui.horizontal(|ui| {
            for (name, in_view) in [(&*whole, false), ("In view", true)] {
                if option(name, in_view == self.in_view).add(ui).clicked() {
                    self.in_view = in_view;
                }
            }
        });
    }

    fn destination(&mut self, ui: &mut Ui, job: &dyn Fn(bool) -> Job) {
        title(ui, "File");
        let field = text_field(ui, "File path", &mut self.path, WIDTH);
        if field.changed() {
            self.withdraw_prompt();
        }
        let (words, color) = match self.prompt {
            Prompt::Dialog => ("Waiting for the file dialog…", theme::LABEL),
            _ if self.exporter.is_busy() => ("Writing…", theme::LABEL),
            Prompt::None => (self.offer.caption, theme::FAINT),
            Prompt::NothingPicked => ("If no dialog appeared, type the path above.", theme::LABEL),
            Prompt::Replace => ("That file exists. Replace it?", theme::WARNING),
        };
        ui.label(RichText::new(words).color(color).size(11.5));

        let replace = self.prompt == Prompt::Replace;
        ui.horizontal(|ui| {
            let save = if replace {
                Button::new("Replace file").tinted(theme::WARNING)
            } else {
                Button::new("Save file").tinted(theme::ACCENT)
            };
            let save = save.add(ui).clicked() || entered(ui, &field);
            let browse = Button::new("Save as…").raised().add(ui).clicked();
            if self.exporter.is_busy() {
                return;
            }
            let (path, extension) = (self.typed_path(), self.extension());
            if save {
                self.prompt = Prompt::None;
                self.exporter.write(job(self.in_view), self.offer.named(path, extension), replace);
            } else if browse {
                self.prompt = Prompt::Dialog;
                self.exporter.pick(self.dialog, path, job(self.in_view), (self.offer, extension));
            }
        });
    }
}
