//! Why a command failed, and its exit code.

use std::error::Error;
use std::fmt::Display;
use std::io;
use std::path::Path;
use std::process::ExitCode;

use scarecrow::files::FileError;
use scarecrow::{InputError, client};

use super::stderr;

#[derive(Debug, thiserror::Error)]
pub enum CommandError {
    /// A call or a check failed.
    #[error("{0}")]
    Failed(String),
    /// The arguments or a file are at fault.
    #[error("{0}")]
    BadInput(String),
}

impl CommandError {
    pub fn in_file(path: &Path, cause: impl Display) -> Self {
        Self::BadInput(format!("{}: {cause}", path.display()))
    }

    /// A failure to read `path`. The file is at fault, unless memory or a temporary file is.
    pub fn of_reading(path: &Path, cause: &(dyn Error + 'static)) -> Self {
        let is_lack_of_room = cause.downcast_ref().is_some_and(FileError::is_lack_of_room)
            || matches!(cause.downcast_ref(), Some(InputError::OutOfMemory { .. }))
            || cause.downcast_ref().map(io::Error::kind) == Some(io::ErrorKind::OutOfMemory);
        match is_lack_of_room {
            true => Self::Failed(format!("{}: {cause}", path.display())),
            false => Self::in_file(path, cause),
        }
    }

    pub fn failed(cause: impl Display) -> Self {
        Self::Failed(cause.to_string())
    }

    pub fn of_temporary_file(error: io::Error) -> Self {
        let folder = std::env::temp_dir();
        Self::Failed(format!(
            "cannot use a temporary file in {} (TMPDIR): {error}",
            folder.display()
        ))
    }

    /// The failure of a call that sent the plans in `path`.
    pub fn of_call(path: &Path, error: client::Error) -> Self {
        match error {
            client::Error::Source(cause) if cause.is::<Self>() => Self::Failed(cause.to_string()),
            client::Error::Source(cause) => Self::of_reading(path, &*cause),
            client::Error::Input(cause) => Self::of_reading(path, &cause),
            client::Error::Call(status) if status.code() == tonic::Code::InvalidArgument => {
                Self::in_file(path, status.message())
            }
            error => error.into(),
        }
    }

    pub fn report(self) -> ExitCode {
        let (message, code) = match self {
            Self::Failed(message) => (message, 1),
            Self::BadInput(message) => (message, 2),
        };
        stderr::note(&format!("error: {message}"));
        ExitCode::from(code)
    }
}

impl From<client::Error> for CommandError {
    fn from(error: client::Error) -> Self {
        match error {
            client::Error::Options(message) => Self::BadInput(message),
            // The server's own text names the flags that would help.
            client::Error::Call(status) => {
                Self::Failed(format!("{:?}: {}", status.code(), status.message()))
            }
            error => Self::Failed(error.to_string()),
        }
    }
}
