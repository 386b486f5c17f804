//! `-` in place of a path: standard input or output.

use std::borrow::Cow;
use std::path::Path;

pub fn is_standard(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// Whether it can be read only once.
pub fn is_pipe(path: &Path) -> bool {
    is_standard(path) || is_named_pipe(path)
}

#[cfg(unix)]
fn is_named_pipe(path: &Path) -> bool {
    use std::os::unix::fs::FileTypeExt;
    path.metadata().is_ok_and(|metadata| metadata.file_type().is_fifo())
}

#[cfg(not(unix))]
fn is_named_pipe(_: &Path) -> bool {
    false
}

pub fn input_name(path: &Path) -> Cow<'_, str> {
    if is_standard(path) { "standard input".into() } else { path.to_string_lossy() }
}

pub fn output_name(path: &Path) -> Cow<'_, str> {
    if is_standard(path) { "standard output".into() } else { path.to_string_lossy() }
}
