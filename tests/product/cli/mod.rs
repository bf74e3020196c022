//! The commands.

mod checker;
mod commands;
mod explain;
mod plots;
mod released;
mod retries;
#[cfg(unix)]
mod surroundings;
