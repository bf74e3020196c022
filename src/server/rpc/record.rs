//! What is noted of a call while it runs, and the log line and metrics that it leaves.

use std::time::Duration;

use tokio::time::Instant;
use tonic::{Code, Status};

use super::Origin;
use crate::model::{Query, Ties};
use crate::server::metrics::{CODE_NAMES, Metrics};
use crate::server::settings::{Caller, cut_short};

/// Our own messages are shorter, but one of tonic's may quote a whole header of the caller's.
const MAX_ERROR_BYTES: usize = 1024;
const PHASE_NAMES: [&str; 4] = ["upload", "queue", "solve", "reply"];

#[derive(Clone, Copy)]
pub(in crate::server) enum Phase {
    Upload,
    Queue,
    Solve,
    Reply,
}

pub(in crate::server) struct Record {
    method: &'static str,
    origin: Origin,
    started: Instant,
    phase: Phase,
    phase_started: Instant,
    /// Of each phase that has ended.
    durations: [Option<Duration>; 4],
    /// It is set once the header has passed its checks.
    pub query: Option<Query>,
    pub plans: usize,
    /// How many of the plans were held when the upload ended or failed.
    pub plans_kept: usize,
    /// Of the request messages, before they are decompressed.
    pub bytes_received: usize,
    pub peak_memory_bytes: u64,
    /// It stays unset if the caller goes away.
    pub outcome: Option<Status>,
}

impl Record {
    pub fn new(method: &'static str, origin: Origin) -> Self {
        let now = Instant::now();
        Self {
            method,
            origin,
            started: now,
            phase: Phase::Upload,
            phase_started: now,
            durations: [None; 4],
            query: None,
            plans: 0,
            plans_kept: 0,
            bytes_received: 0,
            peak_memory_bytes: 0,
            outcome: None,
        }
    }

    pub fn is_admitted(&self) -> bool {
        self.origin.is_admitted
    }

    pub fn enter(&mut self, phase: Phase) {
        let now = Instant::now();
        self.durations[self.phase as usize] = Some(now - self.phase_started);
        self.phase = phase;
        self.phase_started = now;
    }

    pub(super) fn count_in(&self, metrics: &Metrics) {
        let method = ("method", self.method);
        metrics.calls.get_or_create(&[method, ("code", self.code())]).inc();
        metrics.call_seconds.get_or_create(&[method]).observe(self.started.elapsed().as_secs_f64());
        for (phase, duration) in PHASE_NAMES.into_iter().zip(self.durations) {
            if let Some(duration) = duration {
                let histogram = metrics.phase_seconds.get_or_create(&[("phase", phase)]);
                histogram.observe(duration.as_secs_f64());
            }
        }
    }

    /// Text that a caller has chosen must go in as a `&str`, which both formats quote and escape.
    pub fn log(&self) {
        let micros = |duration: Duration| duration.as_micros() as u64;
        let [upload_us, queue_us, solve_us, reply_us] =
            self.durations.map(|duration| duration.map(micros));
        let query = self.query.as_ref();
        let error = self.status().map(Status::message).filter(|message| !message.is_empty());
        tracing::info!(
            method = %self.method,
            code = %self.code(),
            plans = self.plans,
            upload_us,
            queue_us,
            solve_us,
            reply_us,
            peer = self.origin.address.map(tracing::field::display),
            traceparent = self.origin.traceparent.as_deref().map(tracing::field::display),
            caller = self.origin.caller.as_ref().map(Caller::as_str),
            request_id = self.origin.request_id,
            coverage = query.map(|query| query.coverage).filter(|&limit| limit != Query::NO_LIMIT),
            options = query.map(options_of).filter(|options| !options.is_empty()),
            plans_kept = self.plans_kept,
            bytes_received = self.bytes_received,
            peak_memory_bytes = self.peak_memory_bytes,
            duration_us = micros(self.started.elapsed()),
            error = error.map(|message| cut_short(message, MAX_ERROR_BYTES)),
            "call"
        );
    }

    /// ABORTED stands in for CANCELLED on its way through tonic; see `Failure::Abandoned`.
    fn status(&self) -> Option<&Status> {
        self.outcome.as_ref().filter(|status| status.code() != Code::Aborted)
    }

    fn code(&self) -> &'static str {
        CODE_NAMES[self.status().map_or(Code::Cancelled, Status::code) as usize]
    }
}

fn options_of(query: &Query) -> String {
    let options = [
        query.certificate.then_some("certificate"),
        query.prices.then_some("prices"),
        (query.ties == Ties::Widest).then_some("widest"),
        query.trust_ids.then_some("trust_ids"),
    ];
    options.into_iter().flatten().collect::<Vec<_>>().join(",")
}
