//! `-` in place of a path: standard input or output.

use std::borrow::Cow;
use std::path::Path;

pub fn is_standard(path: &Path) -> bool {
    path.as_os_str() == "-"
}

pub fn input_name(path: &Path) -> Cow<'_, str> {
    if is_standard(path) { "standard input".into() } else { path.to_string_lossy() }
}

pub fn output_name(path: &Path) -> Cow<'_, str> {
    if is_standard(path) { "standard output".into() } else { path.to_string_lossy() }
}
