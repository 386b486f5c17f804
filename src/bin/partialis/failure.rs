//! What went wrong, in words for the user.

use std::any::Any;
use std::fmt::Display;
use std::io::ErrorKind;
use std::path::Path;

use partialis::formats::FormatError;

use crate::standard::{input_name, output_name};

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    /// The command line is at fault, and no file was touched.
    #[error("{0}")]
    Usage(String),
    /// A file could not be read or written.
    #[error("{0}")]
    File(String),
    /// The program that reads the output has had enough, as `head` does.
    #[error("the pipe was closed")]
    ClosedPipe,
}

pub type Result<T> = std::result::Result<T, Failure>;

/// Says whose fault an error is.
pub trait Blame<T> {
    fn reading(self, path: &Path) -> Result<T>;
    fn writing(self, path: &Path) -> Result<T>;
    fn usage(self) -> Result<T>;
}

impl<T, E: Display + 'static> Blame<T> for std::result::Result<T, E> {
    fn reading(self, path: &Path) -> Result<T> {
        self.map_err(|error| Failure::File(format!("{}: {error}", input_name(path))))
    }

    fn writing(self, path: &Path) -> Result<T> {
        self.map_err(|error| match (&error as &dyn Any).downcast_ref() {
            Some(FormatError::Io(error)) if error.kind() == ErrorKind::BrokenPipe => {
                Failure::ClosedPipe
            }
            _ => Failure::File(format!("cannot write {}: {error}", output_name(path))),
        })
    }

    fn usage(self) -> Result<T> {
        self.map_err(|error| Failure::Usage(error.to_string()))
    }
}
