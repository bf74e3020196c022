//! From messages to answers.
//!
//! The generated `stub` hands each call to one of the `methods`, whose `intake` reads the `incoming`
//! plans within the `limits`, and which has the workers solve them.
//!
//! A `Call` holds the call's memory and deadline. Its `Record`, with its `Origin`, becomes a log
//! line and metrics when the call is dropped. Whatever goes wrong is a `Failure`, and has its status
//! there; one for lack of memory names its `cures`.
//! `health` and `reflection` are the standard services.

mod call;
mod cures;
mod failure;
mod health;
mod incoming;
mod intake;
mod limits;
mod methods;
mod origin;
#[cfg(test)]
mod peak_tests;
mod record;
mod reflection;
mod stub;

use std::sync::Arc;

use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

pub(super) use call::Call;
pub(super) use failure::Failure;
pub(super) use health::Health;
pub(super) use incoming::{Messages, Upload};
pub(super) use limits::{SEND_BUFFER_BYTES, message_charge, stated, window_bytes};
pub(super) use methods::{LongMessage, Service};
pub(super) use origin::{Origin, Peer};
pub(super) use record::Record;
pub(super) use reflection::Reflection;
pub(super) use stub::{
    METHODS, MethodName, ServiceName, ShortlistServiceServer, SolverServiceServer,
};

use super::capacity::Budget;
use super::metrics::Metrics;
use super::settings::{Config, ConfigError, Credentials};

/// What all connections and calls of one server have in common.
pub(super) struct ServerState {
    pub config: Config,
    pub credentials: Arc<Credentials>,
    pub budget: Arc<Budget>,
    pub metrics: Arc<Metrics>,
    /// The calls under way. Closed when the server stops taking more.
    pub calls: TaskTracker,
    /// Shutdown has begun: health checks fail.
    pub draining: CancellationToken,
    /// Shutdown can wait no longer: calls must end.
    pub out_of_time: CancellationToken,
    /// Calls have ended: connections must close.
    pub closing: CancellationToken,
}

impl ServerState {
    pub fn new(config: Config) -> Result<Self, ConfigError> {
        let budget = Arc::new(Budget::new(config.memory_budget, config.stall_timeout));
        let credentials = Arc::new(Credentials::load(&config)?);
        let methods = METHODS.iter().map(|method| method.name).collect();
        Ok(Self {
            metrics: Arc::new(Metrics::new(budget.clone(), credentials.clone(), methods)),
            credentials,
            draining: CancellationToken::new(),
            calls: TaskTracker::new(),
            out_of_time: CancellationToken::new(),
            closing: CancellationToken::new(),
            budget,
            config,
        })
    }
}
