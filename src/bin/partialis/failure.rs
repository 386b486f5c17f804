//! What went wrong, in words for the user.

use std::fmt::Display;
use std::path::Path;

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    /// The command line is at fault, and no file was touched.
    #[error("{0}")]
    Usage(String),
    /// A file could not be read or written.
    #[error("{0}")]
    File(String),
}

pub type Result<T> = std::result::Result<T, Failure>;

/// Says whose fault an error is.
pub trait Blame<T> {
    fn reading(self, path: &Path) -> Result<T>;
    fn writing(self, path: &Path) -> Result<T>;
    fn usage(self) -> Result<T>;
}

impl<T, E: Display> Blame<T> for std::result::Result<T, E> {
    fn reading(self, path: &Path) -> Result<T> {
        self.map_err(|error| Failure::File(format!("{}: {error}", path.display())))
    }

    fn writing(self, path: &Path) -> Result<T> {
        self.map_err(|error| Failure::File(format!("cannot write {}: {error}", path.display())))
    }

    fn usage(self) -> Result<T> {
        self.map_err(|error| Failure::Usage(error.to_string()))
    }
}
