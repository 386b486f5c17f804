//! The button that saves what is in view for the Player.

use std::path::PathBuf;

use egui::{Rect, Ui};

use super::Notices;
use crate::editor::export::{Capture, Exporter, Outcome};
use crate::editor::history::History;
use crate::editor::view::Viewport;
use crate::editor::widgets::{Button, Icon};
use crate::formats::sound::EXTENSION;

pub(in crate::editor) struct CaptureButton {
    folder: Option<PathBuf>,
    exporter: Exporter,
}

impl CaptureButton {
    pub fn new(folder: Option<PathBuf>) -> Self {
        Self { folder, exporter: Exporter::default() }
    }

    pub fn show(
        &mut self,
        ui: &Ui,
        rect: Rect,
        (history, viewport): (&History, &Viewport),
        notices: &mut Notices,
    ) {
        match self.exporter.poll() {
            Some(Outcome::Written { message, .. }) => notices.report(Ok(message)),
            Some(Outcome::Failed(message)) => notices.report(Err(message)),
            Some(_) => notices.report(Err("Another capture took that name. Try again.".into())),
            None => {}
        }
        let is_busy = self.exporter.is_busy();
        let help = "Saves the input's seconds in view, residual included, as a sound for Partialis Player.";
        let button = Button::new("Capture")
            .text(if is_busy { "Saving…" } else { "Capture" })
            .icon(Icon::Record);
        if !button.help(help).raised().enabled(!is_busy).show(ui, rect).clicked() {
            return;
        }
        let Some(folder) = &self.folder else {
            return notices
                .report(Err("There is no folder for sounds: set PARTIALIS_SOUNDS to one.".into()));
        };
        let mut names = (1..).map(|number| folder.join(format!("Capture {number}.{EXTENSION}")));
        let capture =
            Capture { input: history.input.clone(), times_s: viewport.start_s()..viewport.end_s };
        if let Some(path) = names.find(|path| !path.exists()) {
            self.exporter.write(Box::new(move |path| capture.write(path)), path, false);
        }
    }
}
