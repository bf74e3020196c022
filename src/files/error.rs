//! Where and why a file is refused.

use std::fmt::Display;

/// Where and why a file is refused. Its text names the line, the column if there is one, and the cause.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line}{detail}")]
pub struct FileError {
    line: u64,
    detail: Box<str>,
}

impl FileError {
    /// The line, counted from 1.
    pub fn line(&self) -> u64 {
        self.line
    }

    #[cold]
    pub(super) fn at(line: u64, cause: impl Display) -> Self {
        Self { line, detail: format!(": {cause}").into() }
    }

    /// `column` counts from 0.
    #[cold]
    pub(super) fn in_column(line: u64, column: usize, name: &str, cause: impl Display) -> Self {
        Self { line, detail: format!(", column {} ({name}): {cause}", column + 1).into() }
    }

    pub(super) fn unreadable(line: u64, error: &std::io::Error) -> Self {
        Self::at(line, format_args!("cannot read: {error}"))
    }
}

/// A user's text for a message: short, and with control characters escaped.
pub(super) fn quoted(text: &str) -> String {
    let shown: String = text.chars().take(40).collect();
    format!("{shown:?}{}", if shown.len() < text.len() { "..." } else { "" })
}
