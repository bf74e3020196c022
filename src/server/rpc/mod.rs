//! From messages to answers.
//!
//! The generated `stub` hands each call to one of the `methods`, whose `intake` reads the `upload`
//! within the `limits`, and which has the workers solve it.
//!
//! A `Call` holds the call's memory and deadline, and writes its log line
//! and metrics when it is dropped. Whatever goes wrong is a `Failure`, and has its status there.

mod call;
mod failure;
mod intake;
mod limits;
mod methods;
mod stub;
mod upload;

use std::sync::Arc;

use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

pub(super) use call::Call;
pub(super) use failure::Failure;
pub(super) use limits::message_charge;
pub(super) use methods::{PIECE_BYTES, Service};
pub(super) use stub::{
    SERVICE_NAME, SHORTLIST_SERVICE_NAME, ShortlistServiceServer, SolverServiceServer,
};

use super::capacity::Budget;
use super::metrics::Metrics;
use super::settings::{Config, ConfigError, Tokens};

/// What all connections and calls of one server have in common.
pub(super) struct ServerState {
    pub config: Config,
    pub tokens: Option<Tokens>,
    pub budget: Arc<Budget>,
    pub metrics: Arc<Metrics>,
    /// The calls under way. Closed when the server stops taking more.
    pub calls: TaskTracker,
    /// Shutdown can wait no longer: calls must end.
    pub out_of_time: CancellationToken,
    /// Calls have ended: connections must close.
    pub closing: CancellationToken,
}

impl ServerState {
    pub fn new(config: Config) -> Result<Self, ConfigError> {
        let budget = Arc::new(Budget::new(config.memory_budget));
        Ok(Self {
            tokens: config.token_file.as_deref().map(Tokens::load).transpose()?,
            metrics: Arc::new(Metrics::new(budget.clone())),
            calls: TaskTracker::new(),
            out_of_time: CancellationToken::new(),
            closing: CancellationToken::new(),
            budget,
            config,
        })
    }
}
