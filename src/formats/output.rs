//! Files that appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard};

use tempfile::TempPath;

use super::{file_names, in_use};
use crate::lock::locked;

const BUFFER_BYTES: usize = 1 << 16;

static DRAFTS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn drafts() -> MutexGuard<'static, Vec<PathBuf>> {
    locked(&DRAFTS)
}

/// Removes every unfinished output, then ends the process. For a handler of Ctrl-C.
#[doc(hidden)]
pub fn abandon_outputs_and_exit(code: i32) -> ! {
    // The lock stays held, so that no other thread starts a draft.
    let drafts = drafts();
    for draft in drafts.iter() {
        fs::remove_file(draft).ok();
    }
    std::process::exit(code)
}

/// Keeps a draft on the list for as long as it is being written.
struct Listed(PathBuf);

impl Drop for Listed {
    fn drop(&mut self) {
        drafts().retain(|draft| *draft != self.0);
    }
}

/// A draft beside the target. A drop removes it.
struct Draft {
    path: TempPath,
    target: PathBuf,
    _listed: Listed,
}

/// A file that `commit` puts in place, or standard output.
pub(crate) struct Output {
    pub(crate) file: BufWriter<File>,
    draft: Option<Draft>,
    /// Whether all that the file holds was written here.
    #[cfg(feature = "audio")]
    is_own_file: bool,
}

impl Output {
    pub(crate) fn create(path: &Path) -> io::Result<Self> {
        file_names::check(path)?;
        // Writing through a symbolic link replaces the file, and keeps the link.
        let target = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        let replaced = fs::metadata(&target).ok();
        match &replaced {
            Some(old) if !old.is_file() => return Err(io::Error::other("it is not a plain file")),
            Some(old) if old.permissions().readonly() => {
                return Err(io::Error::new(io::ErrorKind::PermissionDenied, "it is read-only"));
            }
            _ => {}
        }
        in_use::await_release(&target)?;
        let folder = folder_of(&target);
        if !folder.is_dir() {
            return Err(io::Error::new(io::ErrorKind::NotFound, "its folder does not exist"));
        }
        let mut drafts = drafts();
        let (file, draft) = tempfile::Builder::new()
            .prefix(".partialis-")
            .suffix(".part")
            // A plain create, so that the result has the user's usual permissions.
            .make_in(folder, |draft| File::create_new(draft))?
            .into_parts();
        drafts.push(draft.to_path_buf());
        drop(drafts);
        if let Some(old) = replaced {
            // Some file systems have no permissions to set.
            file.set_permissions(old.permissions()).ok();
        }
        let _listed = Listed(draft.to_path_buf());
        Ok(Self::new(file, Some(Draft { path: draft, target, _listed })))
    }

    pub(crate) fn stdout() -> io::Result<Self> {
        #[cfg(not(windows))]
        let handle = std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned()?;
        #[cfg(windows)]
        let handle =
            std::os::windows::io::AsHandle::as_handle(&io::stdout()).try_clone_to_owned()?;
        Ok(Self::new(handle.into(), None))
    }

    fn new(file: File, draft: Option<Draft>) -> Self {
        Self {
            #[cfg(feature = "audio")]
            is_own_file: is_empty_file(&file),
            file: BufWriter::with_capacity(BUFFER_BYTES, file),
            draft,
        }
    }

    /// A nameless file on the target's disk. The system's temporary folder may be in memory.
    pub(crate) fn scratch(&self) -> io::Result<File> {
        match &self.draft {
            Some(draft) => tempfile::tempfile_in(folder_of(&draft.target)),
            None => tempfile::tempfile(),
        }
    }

    /// Writes over the first bytes, as a last step. A pipe keeps those that it had.
    #[cfg(feature = "audio")]
    pub(crate) fn replace_start(&mut self, bytes: &[u8]) -> io::Result<()> {
        use std::io::Seek;
        if !self.is_own_file {
            return Ok(());
        }
        let length = self.file.stream_position()?;
        self.file.rewind()?;
        self.file.write_all(bytes)?;
        self.file.flush()?;
        // A file that a shell opened with `>>` takes every write at its end.
        if self.file.stream_position()? > length {
            self.file.get_ref().set_len(length)?;
        }
        self.file.seek(io::SeekFrom::Start(length)).map(drop)
    }

    pub(crate) fn commit(self) -> io::Result<()> {
        let file = self.file.into_inner()?;
        let Some(mut draft) = self.draft else { return Ok(()) };
        file.sync_all()?;
        drop(file);
        in_use::await_release(&draft.path)?;
        in_use::await_release(&draft.target)?;
        // On Windows, tempfile's own `persist` takes no path beyond 260 characters.
        fs::rename(&draft.path, &draft.target)?;
        draft.path.disable_cleanup(true);
        Ok(())
    }
}

#[cfg(feature = "audio")]
fn is_empty_file(file: &File) -> bool {
    // There a pipe passes for an empty file, and may pretend to seek.
    #[cfg(windows)]
    if !winapi_util::file::typ(file).is_ok_and(|kind| kind.is_disk()) {
        return false;
    }
    file.metadata().is_ok_and(|file| file.is_file() && file.len() == 0)
}

fn folder_of(target: &Path) -> &Path {
    target.parent().unwrap_or(target)
}

/// Writes `bytes` as the file at `path`, whole or not at all.
pub(crate) fn write_whole(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let mut output = Output::create(path)?;
    output.file.write_all(bytes)?;
    output.commit()
}
