//! The commands.

mod checker;
mod commands;
mod explain;
mod plots;
mod retries;
