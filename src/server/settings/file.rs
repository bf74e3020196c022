//! A file that a flag names, as it was when it was read.

use std::fmt::Display;
use std::path::PathBuf;

use super::config::ConfigError;

#[derive(Clone, PartialEq)]
pub(super) struct File {
    flag: &'static str,
    path: PathBuf,
    /// Its bytes, or why they could not be read.
    content: Result<Vec<u8>, String>,
}

impl File {
    pub fn read(flag: &'static str, path: PathBuf) -> Self {
        Self { flag, content: std::fs::read(&path).map_err(|error| error.to_string()), path }
    }

    /// The file as it is now. A pipe can be read only once, so it keeps its first content.
    pub fn read_again(&self) -> Self {
        match std::fs::metadata(&self.path) {
            Ok(metadata) if !metadata.is_file() && !metadata.is_dir() => self.clone(),
            _ => Self::read(self.flag, self.path.clone()),
        }
    }

    pub fn bytes(&self) -> Result<&[u8], ConfigError> {
        self.content.as_deref().map_err(|cause| self.refuse(cause))
    }

    pub fn refuse(&self, cause: impl Display) -> ConfigError {
        ConfigError(format!("{} {}: {cause}", self.flag, self.path.display()))
    }
}
