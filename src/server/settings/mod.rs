//! What an operator gives. `config` holds the flags and checks their ranges; `memory_limit` finds
//! the default budget. `credentials` keeps up with the files that the flags name, from which `tls`
//! and `tokens` are made. A token or a certificate may name a `caller`. Each imports only
//! from those after it: `credentials`, `tls` and `tokens`, `caller` and `file`, `config`.

mod caller;
mod clients;
mod config;
mod credentials;
mod file;
mod memory_limit;
mod tls;
mod tokens;

pub(super) use caller::{Caller, cut_short};
pub use config::{Config, ConfigError};
pub(super) use credentials::{Credentials, Reload};
