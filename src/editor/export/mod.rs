//! Writes the history to a file. Dialogs and writing each get a thread, so the editor runs on.

mod excerpt;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread::{self, JoinHandle};

use crossbeam_channel::{Receiver, Sender, unbounded};

pub(super) use self::excerpt::{Excerpt, Format};

/// Asks the user where to save, starting from a suggested path. It may block.
pub type FileDialog = fn(&Path) -> Option<PathBuf>;

/// The system's dialog. Without a desktop portal it answers as if it had been cancelled.
pub(super) fn system_dialog(suggested: &Path) -> Option<PathBuf> {
    let mut dialog = rfd::FileDialog::new().set_title("Export");
    if let Some(folder) = suggested.parent() {
        dialog = dialog.set_directory(folder);
    }
    dialog.set_file_name(suggested.file_name()?.to_string_lossy()).save_file()
}

/// What a thread reports.
pub(super) enum Outcome {
    NothingPicked,
    /// Nothing was written, as the file is there and the user has not agreed to replace it.
    Exists(PathBuf),
    Written {
        path: PathBuf,
        message: String,
    },
    Failed(String),
}

pub(super) struct Exporter {
    sender: Sender<Outcome>,
    receiver: Receiver<Outcome>,
    writer: Option<JoinHandle<()>>,
    is_in_dialog: Arc<AtomicBool>,
    busy: bool,
}

impl Default for Exporter {
    fn default() -> Self {
        let (sender, receiver) = unbounded();
        Self { sender, receiver, writer: None, is_in_dialog: Arc::default(), busy: false }
    }
}

impl Exporter {
    pub fn is_busy(&self) -> bool {
        self.busy
    }

    pub fn poll(&mut self) -> Option<Outcome> {
        self.receiver.try_recv().ok().inspect(|_| self.busy = false)
    }

    /// Asks for a name and writes the file, even if the editor has closed by then.
    pub fn pick(
        &mut self,
        dialog: FileDialog,
        suggested: PathBuf,
        excerpt: Excerpt,
        format: Format,
    ) {
        let is_in_dialog = self.is_in_dialog.clone();
        is_in_dialog.store(true, SeqCst);
        self.spawn(move || {
            let picked = dialog(&suggested);
            is_in_dialog.store(false, SeqCst);
            let Some(path) = picked else { return Outcome::NothingPicked };
            // The dialog has asked about replacing, but only the very name that it gave.
            let replace = Format::from_path(&path).is_some();
            excerpt.write(path, format, replace)
        });
    }

    pub fn write(&mut self, excerpt: Excerpt, path: PathBuf, format: Format, replace: bool) {
        self.spawn(move || excerpt.write(path, format, replace));
    }

    fn spawn(&mut self, job: impl FnOnce() -> Outcome + Send + 'static) {
        self.busy = true;
        let sender = self.sender.clone();
        // Sending fails only when the editor has closed, and then nobody is left to tell.
        let thread = thread::Builder::new().name("partialis export".into());
        let spawned = thread.spawn(move || drop(sender.send(job())));
        let report = |error| self.sender.send(Outcome::Failed(format!("Could not start: {error}")));
        self.writer = spawned.map_err(report).ok();
    }
}

impl Drop for Exporter {
    /// The host may quit next, so a file that was begun is finished first. A dialog cannot be
    /// closed from here, and is left to itself.
    fn drop(&mut self) {
        if let Some(writer) = self.writer.take().filter(|_| !self.is_in_dialog.load(SeqCst)) {
            let _ = writer.join();
        }
    }
}
