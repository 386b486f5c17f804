//! Windows replaces no file that another program holds open. Other systems do.

use std::io;
use std::path::Path;
use std::thread;
use std::time::Duration;

/// Virus scanners and indexers hold a new file for a moment.
const TRIES: usize = 20;
const PAUSE: Duration = Duration::from_millis(50);

/// Waits a little for other programs to let go of a file, and fails if they do not.
pub(super) fn await_release(path: &Path) -> io::Result<()> {
    for _ in 0..TRIES {
        if !is_held(path) {
            return Ok(());
        }
        thread::sleep(PAUSE);
    }
    let cause = "another program has it open; close it there, or choose another name";
    Err(io::Error::new(io::ErrorKind::ResourceBusy, cause))
}

#[cfg(windows)]
fn is_held(path: &Path) -> bool {
    use std::os::windows::fs::OpenOptionsExt;

    /// The right that renaming and replacing need. Asking for it deletes nothing.
    const DELETE: u32 = 0x1_0000;
    const ERROR_SHARING_VIOLATION: i32 = 32;
    let opened = std::fs::File::options().access_mode(DELETE).open(path);
    opened.is_err_and(|error| error.raw_os_error() == Some(ERROR_SHARING_VIOLATION))
}

#[cfg(not(windows))]
fn is_held(_: &Path) -> bool {
    false
}
