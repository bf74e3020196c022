//! What all connections and calls of one server have in common.

use std::sync::Arc;

use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use super::budget::Budget;
use super::config::{Config, ConfigError};
use super::metrics::Metrics;
use super::tokens::Tokens;

pub(super) struct Shared {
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

impl Shared {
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
