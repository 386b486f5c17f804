//! Why a file could not be read or written.

use std::io;

/// Why a file could not be read or written. The message leaves the path to the caller.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum FormatError {
    /// The system refused to read or write.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// The file is of another kind, damaged, or beyond a limit.
    #[error("{0}")]
    Content(String),
    /// One line of a text file is at fault.
    #[error("line {line}: {cause}")]
    Line {
        /// Counted from 1.
        line: u64,
        /// What is wrong there.
        cause: String,
    },
}

impl FormatError {
    pub(crate) fn content(cause: impl Into<String>) -> Self {
        Self::Content(cause.into())
    }
}

pub(crate) type Result<T, E = FormatError> = std::result::Result<T, E>;
