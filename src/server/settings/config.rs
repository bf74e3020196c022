//! The settings of a server, and their ranges.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::LazyLock;
use std::time::Duration;

use super::memory_limit;
use crate::model::MAX_STREAM_PLANS;

/// A server's settings. Start from `Config::default()`; each field is a flag of `scarecrow serve`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Config {
    /// The most plans in one call: by default 2^40. Those that it must hold also need memory.
    pub max_plans: usize,
    /// Bytes that all calls together may hold. By default, half of [`Config::machine_memory`].
    pub memory_budget: u64,
    /// The largest request message in bytes, before and after decompression.
    pub max_message_size: usize,
    /// The most open connections; further ones are closed at once.
    pub max_connections: usize,
    /// The most calls under way; further ones get `UNAVAILABLE`.
    pub max_calls: usize,
    /// Threads that share one solve. By default, one for each processor.
    pub threads: usize,
    /// How long a handshake, an upload or a download may go without progress.
    pub stall_timeout: Duration,
    /// After about this long, a connection is told to go away. Its calls under way still finish.
    pub max_connection_age: Option<Duration>,
    /// How long shutdown may take in all.
    pub drain_timeout: Duration,
    /// How much of that time the server still takes calls while it reports `NOT_SERVING`.
    pub shutdown_delay: Duration,
    /// A PEM certificate chain. With `tls_key`, turns TLS on.
    pub tls_cert: Option<PathBuf>,
    /// The PEM private key of `tls_cert`.
    pub tls_key: Option<PathBuf>,
    /// PEM certificates, one of which must have signed each client's.
    pub tls_client_ca: Option<PathBuf>,
    /// Bearer tokens, one a line, of which each call must carry one. A line `# caller: NAME` names
    /// the tokens below it.
    pub token_file: Option<PathBuf>,
}

/// A setting that the server cannot run with.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct ConfigError(pub(in crate::server) String);

impl Default for Config {
    fn default() -> Self {
        Self {
            max_plans: MAX_STREAM_PLANS,
            memory_budget: Self::machine_memory() / 2,
            max_message_size: 16 << 20,
            max_connections: 1024,
            max_calls: 1024,
            threads: std::thread::available_parallelism().map_or(1, NonZeroUsize::get),
            stall_timeout: Duration::from_secs(60),
            max_connection_age: None,
            drain_timeout: Duration::from_secs(30),
            shutdown_delay: Duration::ZERO,
            tls_cert: None,
            tls_key: None,
            tls_client_ca: None,
            token_file: None,
        }
    }
}

impl Config {
    /// The longest time that any setting may be.
    pub const LONGEST_TIME: Duration = Duration::from_secs(365 * 24 * 3600);

    /// The bytes of memory that this machine has, or its container if that has less.
    pub fn machine_memory() -> u64 {
        static BYTES: LazyLock<u64> = LazyLock::new(memory_limit::bytes);
        *BYTES
    }

    pub(in crate::server) fn check(&self) -> Result<(), ConfigError> {
        let rules = [
            (
                (1..=MAX_STREAM_PLANS).contains(&self.max_plans),
                "--max-plans must be from 1 to 1099511627776",
            ),
            (self.memory_budget >= 1 << 20, "--memory-budget must be at least 1MiB"),
            (
                (1 << 10..=1 << 30).contains(&self.max_message_size),
                "--max-message-size must be from 1KiB to 1GiB",
            ),
            (
                (1..=1 << 24).contains(&self.max_connections),
                "--max-connections must be from 1 to 16777216",
            ),
            ((1..=1 << 24).contains(&self.max_calls), "--max-calls must be from 1 to 16777216"),
            ((1..=1024).contains(&self.threads), "--threads must be from 1 to 1024"),
            (
                !self.stall_timeout.is_zero() && self.stall_timeout <= Self::LONGEST_TIME,
                "--stall-timeout must be above zero and at most 365 days",
            ),
            (
                self.max_connection_age
                    .is_none_or(|age| !age.is_zero() && age <= Self::LONGEST_TIME),
                "--max-connection-age must be above zero and at most 365 days",
            ),
            (self.drain_timeout <= Self::LONGEST_TIME, "--drain-timeout must be at most 365 days"),
            (
                self.shutdown_delay.is_zero() || self.shutdown_delay < self.drain_timeout,
                "--shutdown-delay must be shorter than --drain-timeout, which includes it",
            ),
            (
                self.tls_cert.is_some() == self.tls_key.is_some(),
                "--tls-cert and --tls-key need each other",
            ),
            (
                self.tls_client_ca.is_none() || self.tls_cert.is_some(),
                "--tls-client-ca needs --tls-cert",
            ),
        ];
        rules.iter().find(|rule| !rule.0).map_or(Ok(()), |rule| Err(ConfigError(rule.1.into())))
    }
}
