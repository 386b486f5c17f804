//! The file names that Windows refuses.

use std::io;
use std::path::Path;

/// Whether Windows takes this name for a device, as it does with any extension.
pub(super) fn is_device(name: &str) -> bool {
    let stem = name.split('.').next().unwrap_or(name).trim_end().to_ascii_lowercase();
    let port = stem.strip_prefix("com").or(stem.strip_prefix("lpt"));
    ["con", "prn", "aux", "nul"].contains(&&*stem)
        || port.is_some_and(|number| matches!(number.parse(), Ok('0'..='9' | '¹' | '²' | '³')))
}

/// Windows itself would refuse only once the work is done, or write to a device or a hidden stream.
pub(super) fn check(path: &Path) -> io::Result<()> {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let cause = match name.chars().find(|letter| r#"<>:"|?*"#.contains(*letter)) {
        _ if !cfg!(windows) => return Ok(()),
        Some(letter) => format!("Windows allows no {letter} in a file's name"),
        None if is_device(&name) => "Windows keeps that name for a device".into(),
        None => return Ok(()),
    };
    Err(io::Error::new(io::ErrorKind::InvalidFilename, cause))
}
