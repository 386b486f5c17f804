//! Writes the history to a file. Dialogs and writing each get a thread, so the editor runs on.

use std::collections::HashMap;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread::{self, JoinHandle};

use crossbeam_channel::{Receiver, Sender, unbounded};

use super::history::{Frames, MAX_HOP_S};
use super::record::Record;
use crate::formats::{TrackFormat, write_tracks};
use crate::model::{Frame, TrackCollector, TrackId, TrackSet};

/// Asks the user where to save, starting from a suggested path. It may block.
pub type FileDialog = fn(&Path) -> Option<PathBuf>;

/// The system's dialog. Without a desktop portal it answers as if it had been cancelled.
pub(super) fn system_dialog(suggested: &Path) -> Option<PathBuf> {
    let mut dialog = rfd::FileDialog::new().set_title("Export tracks");
    if let Some(folder) = suggested.parent() {
        dialog = dialog.set_directory(folder);
    }
    dialog.set_file_name(suggested.file_name()?.to_string_lossy()).save_file()
}

/// What to write.
#[derive(Clone)]
pub(super) struct Excerpt {
    pub records: Frames<u32>,
    pub times_s: RangeInclusive<f64>,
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
        format: TrackFormat,
    ) {
        let is_in_dialog = self.is_in_dialog.clone();
        is_in_dialog.store(true, SeqCst);
        self.spawn(move || {
            let picked = dialog(&suggested);
            is_in_dialog.store(false, SeqCst);
            let Some(path) = picked else { return Outcome::NothingPicked };
            // The dialog has asked about replacing, but only the very name that it gave.
            let replace = TrackFormat::from_path(&path).is_some();
            excerpt.write(path, format, replace)
        });
    }

    pub fn write(&mut self, excerpt: Excerpt, path: PathBuf, format: TrackFormat, replace: bool) {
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

impl Excerpt {
    /// `fallback` is for a path whose extension names no format.
    fn write(&self, mut path: PathBuf, fallback: TrackFormat, replace: bool) -> Outcome {
        let format = TrackFormat::from_path(&path).unwrap_or_else(|| {
            path.add_extension(fallback.extension());
            fallback
        });
        if !replace && path.exists() {
            return Outcome::Exists(path);
        }
        let tracks = self.tracks();
        let count = tracks.tracks.len() / tracks.channels;
        if count == 0 {
            return Outcome::Failed("There are no partials to export in that time.".into());
        }
        let (duration_s, shown) = (tracks.duration_s(), path.display());
        let noun = if count == 1 { "track" } else { "tracks" };
        match write_tracks(&path, format, &tracks) {
            Ok(notes) => {
                let summary = format!("Saved {count} {noun} ({duration_s:.1} s) to {shown}");
                Outcome::Written { path, message: [vec![summary], notes].concat().join("\n") }
            }
            Err(error) => Outcome::Failed(format!("Could not write {shown}: {error}")),
        }
    }

    /// Times count from the first frame with a partial, and tracks are numbered from 1.
    fn tracks(&self) -> TrackSet {
        let records = self
            .records
            .between(*self.times_s.start(), *self.times_s.end())
            .map(|(_, header, words)| Record { header, words });
        // One frame earlier, for the silent point that those tracks start from.
        let lead_in = records.clone().take_while(|record| record.partials().next().is_none());
        let records = records.skip(lead_in.count().saturating_sub(1));
        let channels = records.clone().map(|record| record.header.channels).max().unwrap_or(1);
        let start_s = records.clone().next().map_or(0.0, |record| record.header.time_s);

        let mut collector = TrackCollector::new(channels);
        let mut ids = HashMap::new();
        let mut frame = Frame::default();
        let mut hop_s = f64::INFINITY;
        for record in records {
            let time_s = record.header.time_s - start_s;
            let step_s = time_s - frame.time_s;
            if step_s > MAX_HOP_S {
                let hop_s = hop_s.min(step_s / 3.0);
                // Without these, tracks would fade across the whole gap.
                for time_s in [frame.time_s + hop_s, time_s - hop_s] {
                    collector.push(&Frame { time_s, ..Frame::default() });
                }
            } else if step_s > 0.0 {
                hop_s = step_s;
            }
            frame.time_s = time_s;
            frame.partials.clear();
            frame.partials.extend(record.partials().map(|mut partial| {
                let next = ids.len() as TrackId + 1;
                partial.id = *ids.entry((record.header.take, partial.id)).or_insert(next);
                partial
            }));
            frame.partials.sort_by_key(|partial| partial.id);
            collector.push(&frame);
        }
        collector.finish(true)
    }
}
