//! Writes the history or a stored sound to a file. Dialogs and writing each get a thread, so the editor runs on.

mod capture;
mod excerpt;
mod stored;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread::{self, JoinHandle};

use crossbeam_channel::{Receiver, Sender, unbounded};

pub(super) use self::capture::Capture;
pub(super) use self::excerpt::Excerpt;
pub(super) use self::stored::Stored;

/// Writes a file in the format that its name asks for, and says how that went.
pub(super) type Job = Box<dyn FnOnce(&Path) -> Result<String, String> + Send>;

/// What an export menu can write.
pub(super) struct Offer {
    /// Each format's extension, name and help.
    pub formats: &'static [[&'static str; 3]],
    /// Whether a file's name asks for something that can be written.
    pub takes: fn(&Path) -> bool,
    /// For the button, and for the line above the popup's buttons.
    pub help: &'static str,
    pub caption: &'static str,
    /// Whether there is a choice of the view or the whole history.
    pub has_times: bool,
}

impl Offer {
    /// `path`, with `extension` added unless it names a format already.
    pub fn named(&self, path: PathBuf, extension: &str) -> PathBuf {
        if (self.takes)(&path) { path } else { path.with_added_extension(extension) }
    }
}

pub(super) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn run(job: Job, path: PathBuf, replace: bool) -> Outcome {
    if !replace && path.exists() {
        return Outcome::Exists(path);
    }
    job(&path).map_or_else(Outcome::Failed, |message| Outcome::Written { path, message })
}

/// Asks the user for a file, starting from a suggested path. It may block.
pub type FileDialog = fn(&Path) -> Option<PathBuf>;

/// The system's dialog. Without a desktop portal it answers as if it had been cancelled.
pub(super) fn system_dialog(suggested: &Path) -> Option<PathBuf> {
    let mut dialog = rfd::FileDialog::new().set_title("Export");
    if let Some(folder) = suggested.parent() {
        dialog = dialog.set_directory(folder);
    }
    dialog.set_file_name(suggested.file_name()?.to_string_lossy()).save_file()
}

/// The same for a sound to open, starting in a folder.
pub(super) fn system_open_dialog(folder: &Path) -> Option<PathBuf> {
    rfd::FileDialog::new().set_title("Open a sound").set_directory(folder).pick_file()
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
        job: Job,
        (offer, extension): (&'static Offer, &'static str),
    ) {
        let is_in_dialog = self.is_in_dialog.clone();
        is_in_dialog.store(true, SeqCst);
        self.spawn(move || {
            let picked = dialog(&suggested);
            is_in_dialog.store(false, SeqCst);
            let Some(path) = picked else { return Outcome::NothingPicked };
            // The dialog has asked about replacing, but only the very name that it gave.
            let replace = (offer.takes)(&path);
            run(job, offer.named(path, extension), replace)
        });
    }

    pub fn write(&mut self, job: Job, path: PathBuf, replace: bool) {
        self.spawn(move || run(job, path, replace));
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
