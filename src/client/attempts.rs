//! The attempts of one call: which replica each goes to, and the pauses between them.
//!
//! A *round* tries each replica once, without a pause. `Options::retries` counts the further rounds.

use std::collections::VecDeque;
use std::error::Error as _;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use tokio::time::Instant;
use tonic::{Code, Request, Status};
use tonic_types::StatusExt;

use super::error::{Error, causes};
use super::options::{Options, TOKEN_HEADER};
use super::replica::{Link, Replica};
use super::replicas::{Replicas, Turn};
use super::transport::Transport;
use crate::mix::jitter;

const FIRST_PAUSE: Duration = Duration::from_millis(500);
const MAX_PAUSE: Duration = Duration::from_secs(10);
/// How many attempts that no server has begun are repeated at once, and cost no retry.
const MAX_REPEATS: u32 = 3;

/// The time for all that a caller has asked for, in however many calls.
#[derive(Clone, Copy)]
pub(super) struct Deadline {
    timeout: Option<Duration>,
    started: Instant,
}

impl Deadline {
    pub fn after(timeout: Option<Duration>) -> Self {
        Self { timeout, started: Instant::now() }
    }

    fn time_left(self) -> Option<Duration> {
        self.timeout.map(|timeout| timeout.saturating_sub(self.started.elapsed()))
    }

    /// Timers count in milliseconds, so one may fire that much early.
    fn is_up(self) -> bool {
        self.time_left().is_some_and(|left| left <= Duration::from_millis(1))
    }

    /// The outcome of `work`, unless the time is up first.
    pub async fn within<T>(self, work: impl Future<Output = Result<T, Error>>) -> Result<T, Error> {
        let Some((timeout, left)) = self.timeout.zip(self.time_left()) else { return work.await };
        match tokio::time::timeout(left, work).await {
            // tonic keeps a timer of its own, and calls its expiry a cancellation.
            Ok(Err(Error::Call(status))) if status.code() == Code::Cancelled && self.is_up() => {}
            Ok(outcome) => return outcome,
            Err(_) => {}
        }
        Err(Status::deadline_exceeded(format!("the deadline passed after {timeout:?}")).into())
    }
}

pub(super) struct Attempts<'a> {
    pub replicas: &'a Arc<Replicas>,
    pub options: &'a Arc<Options>,
    pub deadline: Deadline,
    pub turn: Turn,
    pub retries: u32,
}

/// An attempt. The deadline ends one by dropping it, so that is where its replica hears of that.
struct UnderWay<'a> {
    replica: &'a Replica,
    link: Link,
    deadline: Deadline,
}

impl Drop for UnderWay<'_> {
    fn drop(&mut self) {
        if self.deadline.is_up() {
            self.replica.note_silence(&self.link);
        }
    }
}

impl Attempts<'_> {
    /// Has `attempt` use one replica after another, until it succeeds or there is no hope.
    pub async fn persist<T, F: Future<Output = Result<T, Error>>>(
        &self,
        attempt: impl Fn(Transport) -> F,
    ) -> Result<T, Error> {
        let (mut retried, mut repeats) = (0, 0);
        let mut round = self.replicas.round(self.turn).await;
        let mut untried = VecDeque::from(round.clone());
        // The longest that a server of this round has asked for.
        let mut least_pause = None;
        loop {
            let replica = untried.pop_front().expect("a round ends with its last replica");
            let error = match self.attempt_at(&replica, &attempt).await {
                Ok(reply) => return Ok(reply),
                Err(Error::Call(status)) if status.code() != Code::Unavailable => {
                    return Err(Error::Call(status));
                }
                Err(Error::Call(status)) if is_unbegun(&status) && repeats < MAX_REPEATS => {
                    repeats += 1;
                    untried.push_front(replica);
                    continue;
                }
                Err(Error::Call(status)) => {
                    let asked = status.get_details_retry_info().and_then(|info| info.retry_delay);
                    least_pause = least_pause.max(asked);
                    Error::Call(status).reworded(|message| replica.named(message))
                }
                Err(error @ Error::Connect(_)) => error,
                Err(error) => return Err(error),
            };
            replica.note_failure();
            if !untried.is_empty() {
                self.options.on_retry.inspect(|tell| tell(&error, Duration::ZERO));
                continue;
            }
            // A server that has asked for a pause can be reached.
            if least_pause.is_none()
                && let Some(cause) = hopeless(&round).await
            {
                return Err(error.reworded(|_| cause));
            }
            self.pause(error, retried, least_pause.take().unwrap_or_default()).await?;
            retried += 1;
            round = self.replicas.round(self.turn).await;
            untried.extend(round.iter().cloned());
        }
    }

    /// Like [`persist`](Self::persist), and each attempt gets a request with its headers.
    pub async fn call<T, F: Future<Output = Result<T, Error>>>(
        &self,
        call: impl Fn(Transport, Request<()>) -> F,
    ) -> Result<T, Error> {
        let call = &call;
        self.persist(|transport| async move {
            let request = self.options.request(self.deadline.time_left())?;
            if request.metadata().contains_key(TOKEN_HEADER) {
                self.replicas.may_carry_token()?;
            }
            self.replicas.probe_those_out(self.options, request.metadata());
            call(transport, request).await
        })
        .await
    }

    async fn attempt_at<T, F: Future<Output = Result<T, Error>>>(
        &self,
        replica: &Replica,
        attempt: impl Fn(Transport) -> F,
    ) -> Result<T, Error> {
        let under_way = UnderWay { replica, link: replica.link(), deadline: self.deadline };
        let reply = attempt(replica.connect(&under_way.link, self.options).await?).await?;
        replica.note_answer();
        Ok(reply)
    }

    /// Waits for the next round, or returns the `error`, which then says why there is none.
    async fn pause(&self, error: Error, retried: u32, least: Duration) -> Result<(), Error> {
        let grown = MAX_PAUSE.min(FIRST_PAUSE * (1 << retried.min(8)));
        // Callers that were turned away together must not come back together.
        let pause = grown.max(least).saturating_add(grown.mul_f64(jitter() / 2.0));
        let reason = if self.retries == 0 {
            return Err(error);
        } else if retried == self.retries {
            "the retries are used up"
        } else if self.deadline.time_left().is_some_and(|left| left <= pause) {
            "the deadline would pass first"
        } else {
            self.options.on_retry.inspect(|tell| tell(&error, pause));
            self.replicas.look_up_if_due();
            tokio::time::sleep(pause).await;
            return Ok(());
        };
        Err(error.reworded(|message| format!("{message}; not retried, because {reason}")))
    }
}

/// Why the first of the `round` can never answer, if none of them can.
async fn hopeless(round: &[Arc<Replica>]) -> Option<String> {
    let causes = join_all(round.iter().map(|replica| replica.diagnose())).await;
    causes.into_iter().collect::<Option<Vec<_>>>()?.into_iter().next()
}

/// Whether no server has begun the call, as when a GOAWAY crossed it. tonic repeats nothing itself.
fn is_unbegun(status: &Status) -> bool {
    let is_turned_away = |error: &h2::Error| {
        (error.is_go_away() && error.reason() == Some(h2::Reason::NO_ERROR))
            || error.reason() == Some(h2::Reason::REFUSED_STREAM)
    };
    status.source().into_iter().flat_map(causes).any(|cause| {
        cause.downcast_ref().is_some_and(is_turned_away)
            || cause.downcast_ref().is_some_and(hyper::Error::is_canceled)
    })
}
