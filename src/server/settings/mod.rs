//! What an operator gives. `config` holds the flags and checks their ranges; `memory_limit` finds
//! the default budget. `credentials` keeps up with the files that the flags name, from which `tls`
//! and `tokens` are made. Imports run `credentials`, `tls` and `tokens`, `file`, `config`.

mod clients;
mod config;
mod credentials;
mod file;
mod memory_limit;
mod tls;
mod tokens;

pub use config::{Config, ConfigError};
pub(super) use credentials::Credentials;
