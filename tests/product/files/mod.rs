//! Instance files and saved answers.

mod readers;
mod stored;
mod surprises;
mod tables;
