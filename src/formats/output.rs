//! Files that appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard};

use tempfile::TempPath;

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

/// A hidden draft beside the target. `commit` renames it; a drop removes it.
pub(crate) struct Output {
    pub(crate) file: BufWriter<File>,
    draft: TempPath,
    target: PathBuf,
    _listed: Listed,
}

impl Output {
    pub(crate) fn create(path: &Path) -> io::Result<Self> {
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
        Ok(Self { file: BufWriter::with_capacity(BUFFER_BYTES, file), draft, target, _listed })
    }

    /// A nameless file on the target's disk. The system's temporary folder may be in memory.
    pub(crate) fn scratch(&self) -> io::Result<File> {
        tempfile::tempfile_in(folder_of(&self.target))
    }

    pub(crate) fn commit(self) -> io::Result<()> {
        self.file.into_inner()?.sync_all()?;
        Ok(self.draft.persist(&self.target)?)
    }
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
