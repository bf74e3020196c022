//! One call to the solver service: what it holds, and the record that it leaves.

use std::net::SocketAddr;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use http::HeaderMap;
use tokio::time::Instant;
use tokio_util::task::task_tracker::TaskTrackerToken;
use tonic::{Code, Status};

use super::{Failure, ServerState};
use crate::server::capacity::{Account, Permit, Use};
use crate::solver::Execution;

/// A plan in columns.
const PLAN_BYTES: usize = 13;
const CODE_NAMES: [&str; 17] = [
    "OK",
    "CANCELLED",
    "UNKNOWN",
    "INVALID_ARGUMENT",
    "DEADLINE_EXCEEDED",
    "NOT_FOUND",
    "ALREADY_EXISTS",
    "PERMISSION_DENIED",
    "RESOURCE_EXHAUSTED",
    "FAILED_PRECONDITION",
    "ABORTED",
    "OUT_OF_RANGE",
    "UNIMPLEMENTED",
    "INTERNAL",
    "UNAVAILABLE",
    "DATA_LOSS",
    "UNAUTHENTICATED",
];

#[derive(Clone, Copy)]
pub(in crate::server) enum Phase {
    Upload,
    Queue,
    Solve,
    Reply,
}

const PHASE_NAMES: [&str; 4] = ["upload", "queue", "solve", "reply"];

/// Whatever works for a call holds it in an `Arc`, the solver's thread included. So its memory
/// stays charged, and shutdown waits, until that work has really ended.
pub(in crate::server) struct Call {
    pub account: Account,
    pub state: Arc<ServerState>,
    /// How many calls were under way when this one came.
    pub calls_before: usize,
    method: &'static str,
    peer: Option<SocketAddr>,
    traceparent: Option<String>,
    deadline: Option<Instant>,
    record: Mutex<Record>,
    _under_way: TaskTrackerToken,
}

struct Record {
    phase: Phase,
    phase_started: Instant,
    seconds: [Option<f64>; 4],
    plans: usize,
    /// Stays unset if the caller goes away.
    outcome: Option<Status>,
}

impl Call {
    pub fn new(
        state: Arc<ServerState>,
        method: &'static str,
        peer: Option<SocketAddr>,
        headers: &HeaderMap,
    ) -> Self {
        let header = |name| headers.get(name).and_then(|value| value.to_str().ok());
        let now = Instant::now();
        let deadline = header("grpc-timeout")
            .and_then(parse_timeout)
            .and_then(|timeout| now.checked_add(timeout));
        Self {
            account: Account::new(state.budget.clone(), deadline),
            calls_before: state.metrics.active_calls.inc() as usize,
            method,
            peer,
            traceparent: header("traceparent")
                .filter(|value| is_traceparent(value))
                .map(str::to_owned),
            deadline,
            record: Mutex::new(Record {
                phase: Phase::Upload,
                phase_started: now,
                seconds: [None; 4],
                plans: 0,
                outcome: None,
            }),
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
        job: impl FnOnce(&Execution<'_>) -> Result<T, Failure> + Send + 'static,
    ) -> Result<T, Failure> {
        let call = self.clone();
        permit
            .run(move |execution| {
                let _held = call;
                job(execution)
            })
            .await?
    }

    pub fn enter(&self, phase: Phase) {
        let mut record = self.record();
        let now = Instant::now();
        let ending = record.phase as usize;
        record.seconds[ending] = Some((now - record.phase_started).as_secs_f64());
        record.phase = phase;
        record.phase_started = now;
    }

    /// Notes that so many more `plans` have come.
    pub fn received(&self, plans: usize) {
        self.record().plans += plans;
        self.account.moved(PLAN_BYTES * plans);
    }

    pub fn conclude(&self, outcome: Status) {
        self.record().outcome = Some(outcome);
    }

    fn record(&self) -> MutexGuard<'_, Record> {
        self.record.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Call {
    fn drop(&mut self) {
        self.enter(Phase::Reply);
        let record = self.record();
        let metrics = &self.state.metrics;
        // ABORTED stands in for CANCELLED on its way through tonic; see `Failure::Abandoned`.
        let outcome = record.outcome.as_ref().filter(|status| status.code() != Code::Aborted);
        let code = CODE_NAMES[outcome.map_or(Code::Cancelled, Status::code) as usize];
        metrics.calls.get_or_create(&[("method", self.method), ("code", code)]).inc();
        metrics.plans.inc_by(record.plans as u64);
        metrics.active_calls.dec();
        for (phase, seconds) in PHASE_NAMES.into_iter().zip(record.seconds) {
            if let Some(seconds) = seconds {
                metrics.phase_seconds.get_or_create(&[("phase", phase)]).observe(seconds);
            }
        }
        let [upload_us, queue_us, solve_us, reply_us] =
            record.seconds.map(|seconds| seconds.map(|seconds| (seconds * 1e6) as u64));
        tracing::info!(
            method = %self.method,
            %code,
            plans = record.plans,
            upload_us,
            queue_us,
            solve_us,
            reply_us,
            peer = self.peer.map(tracing::field::display),
            traceparent = self.traceparent.as_deref().map(tracing::field::display),
            error = outcome.map(Status::message).filter(|message| !message.is_empty()),
            "call"
        );
    }
}

/// Anything else in that header is the caller's text, and stays out of the log.
fn is_traceparent(value: &str) -> bool {
    let mut fields = value.split('-');
    let mut is_hex = |len| {
        fields.next().is_some_and(|field| {
            field.len() == len && field.bytes().all(|byte| byte.is_ascii_hexdigit())
        })
    };
    [2, 32, 16, 2].into_iter().all(&mut is_hex) && fields.next().is_none()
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
