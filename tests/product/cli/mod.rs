//! The commands.

mod checker;
mod commands;
mod plots;
mod retries;
