//! Where the system keeps a user's files for Partialis.

use std::path::PathBuf;

/// The folder that an environment variable names, or else one among the user's application settings.
pub(super) fn of_user(variable: &str, name: &str) -> Option<PathBuf> {
    named_by(variable).or_else(|| Some(of_application()?.join(name)))
}

fn named_by(variable: &str) -> Option<PathBuf> {
    std::env::var_os(variable).filter(|path| !path.is_empty()).map(PathBuf::from)
}

fn of_application() -> Option<PathBuf> {
    Some(if cfg!(windows) {
        named_by("APPDATA")?.join("Partialis")
    } else if cfg!(target_os = "macos") {
        named_by("HOME")?.join("Library/Application Support/Partialis")
    } else {
        let home = || Some(named_by("HOME")?.join(".config"));
        named_by("XDG_CONFIG_HOME").or_else(home)?.join("partialis")
    })
}
