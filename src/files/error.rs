//! Where and why a file is refused.

use std::fmt::Display;

/// Where and why a file is refused. Its text names the line, the column if there is one, and the cause.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line}{detail}")]
pub struct FileError {
    line: u64,
    detail: Box<str>,
    is_lack_of_room: bool,
}

impl FileError {
    /// The line, counted from 1.
    pub fn line(&self) -> u64 {
        self.line
    }

    /// Whether the file may be sound, since it was memory or a temporary file that failed.
    pub fn is_lack_of_room(&self) -> bool {
        self.is_lack_of_room
    }

    #[cold]
    pub(super) fn at(line: u64, cause: impl Display) -> Self {
        Self { line, detail: format!(": {cause}").into(), is_lack_of_room: false }
    }

    /// `column` counts from 0.
    #[cold]
    pub(super) fn in_column(line: u64, column: usize, name: &str, cause: impl Display) -> Self {
        let detail = format!(", column {} ({name}): {cause}", column + 1).into();
        Self { line, detail, is_lack_of_room: false }
    }

    pub(super) fn unreadable(line: u64, error: &std::io::Error) -> Self {
        let is_lack_of_room = error.kind() == std::io::ErrorKind::OutOfMemory;
        Self { is_lack_of_room, ..Self::at(line, format_args!("cannot read: {error}")) }
    }

    pub(super) fn cannot_keep_ids(line: u64, error: &std::io::Error) -> Self {
        Self {
            is_lack_of_room: true,
            ..Self::at(line, format_args!("cannot keep the ids: {error}"))
        }
    }
}

/// A user's text for a message: short, and with control characters escaped.
pub(super) fn quoted(text: &str) -> String {
    let shown: String = text.chars().take(40).collect();
    format!("{shown:?}{}", if shown.len() < text.len() { "..." } else { "" })
}
