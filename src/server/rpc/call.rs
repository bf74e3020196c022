//! One call to the solver service: what it holds, and the record that it leaves.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use http::HeaderMap;
use tokio::time::Instant;
use tokio_util::task::task_tracker::TaskTrackerToken;

use super::record::Phase;
use super::{Failure, Origin, Record, ServerState};
use crate::server::capacity::{Account, Permit, Use};
use crate::server::metrics::CallerCounters;
use crate::solver::{Execution, Stopped};

/// A plan in columns.
const PLAN_BYTES: usize = 13;

/// Whatever works for a call holds it in an `Arc`, the solver's thread included. So its memory
/// stays charged, and shutdown waits, until that work has really ended.
pub(in crate::server) struct Call {
    pub account: Account,
    pub state: Arc<ServerState>,
    /// How many calls were under way when this one came.
    pub calls_before: usize,
    of_caller: CallerCounters,
    deadline: Option<Instant>,
    record: Mutex<Record>,
    _under_way: TaskTrackerToken,
}

impl Call {
    pub fn new(
        state: Arc<ServerState>,
        method: &'static str,
        origin: Origin,
        headers: &HeaderMap,
    ) -> Self {
        let timeout = headers.get("grpc-timeout").and_then(|value| value.to_str().ok());
        let deadline =
            timeout.and_then(parse_timeout).and_then(|timeout| Instant::now().checked_add(timeout));
        Self {
            account: Account::new(state.budget.clone(), deadline),
            calls_before: state.metrics.active_calls.inc() as usize,
            of_caller: state.metrics.callers.counters(origin.caller.as_ref()),
            deadline,
            record: Mutex::new(Record::new(method, origin)),
            _under_way: state.calls.token(),
            state,
        }
    }

    /// Resolves when the call must end, whatever it is doing.
    pub async fn interrupted(&self) -> Failure {
        let deadline = async {
            match self.deadline {
                Some(deadline) => tokio::time::sleep_until(deadline).await,
                None => std::future::pending().await,
            }
        };
        tokio::select! {
            () = deadline => Failure::Deadline,
            refusal = self.account.refused() => refusal.into(),
            () = self.state.out_of_time.cancelled() => Failure::ShuttingDown,
        }
    }

    /// Sets the memory that the call holds for `purpose`. It may have to wait for it.
    pub async fn hold(&self, purpose: Use, bytes: u64) -> Result<(), Failure> {
        Ok(self.account.hold(purpose, bytes).await?)
    }

    /// Runs `job`. The call, and so its memory, is held until the job has really ended.
    pub async fn work<T: Send + 'static>(
        self: &Arc<Self>,
        permit: Permit<'_>,
        job: impl FnOnce(&Execution<'_>) -> Result<T, Stopped> + Send + 'static,
    ) -> Result<T, Failure> {
        let call = self.clone();
        let holding = move |execution: &Execution<'_>| {
            let _held = call;
            job(execution)
        };
        Ok(permit.run(holding).await??)
    }

    /// Adds `plans` to the count of those that have come.
    pub fn received(&self, plans: usize) {
        self.record().plans += plans;
        self.state.metrics.plans.inc_by(plans as u64);
        self.of_caller.plans.inc_by(plans as u64);
        self.account.moved(PLAN_BYTES * plans);
    }

    pub fn record(&self) -> MutexGuard<'_, Record> {
        self.record.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Call {
    fn drop(&mut self) {
        let mut record = self.record();
        // This ends the phase that the call was in.
        record.enter(Phase::Reply);
        record.peak_memory_bytes = self.account.peak();
        record.count_in(&self.state.metrics);
        self.of_caller.calls.inc();
        self.state.metrics.active_calls.dec();
        record.log();
    }
}

/// `grpc-timeout` is a number and a unit letter.
fn parse_timeout(value: &str) -> Option<Duration> {
    let (digits, unit) = value.split_at_checked(value.len().checked_sub(1)?)?;
    let count = u64::from(digits.parse::<u32>().ok()?);
    Some(match unit {
        "H" => Duration::from_secs(count * 3600),
        "M" => Duration::from_secs(count * 60),
        "S" => Duration::from_secs(count),
        "m" => Duration::from_millis(count),
        "u" => Duration::from_micros(count),
        "n" => Duration::from_nanos(count),
        _ => return None,
    })
}
