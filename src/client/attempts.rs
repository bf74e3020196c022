//! The attempts of one call: which replica each goes to, and the pauses between them.
//!
//! A *round* tries each replica once, without a pause. `Options::retries` counts the further rounds.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::Instant;
use tonic::{Code, Request, Status};

use super::error::Error;
use super::options::Options;
use super::prospect::{Failed, Prospect};
use super::replicas::{Replica, Replicas};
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

    /// The outcome of `work`, unless the time is up first.
    pub async fn within<T>(self, work: impl Future<Output = Result<T, Error>>) -> Result<T, Error> {
        let Some((timeout, left)) = self.timeout.zip(self.time_left()) else { return work.await };
        match tokio::time::timeout(left, work).await {
            // tonic keeps a timer of its own, and calls its expiry a cancellation.
            Ok(Err(Error::Call(status)))
                if status.code() == Code::Cancelled
                    && self.started.elapsed() + Duration::from_millis(1) >= timeout => {}
            Ok(outcome) => return outcome,
            Err(_) => {}
        }
        Err(Status::deadline_exceeded(format!("the deadline passed after {timeout:?}")).into())
    }
}

pub(super) struct Attempts<'a> {
    replicas: &'a Replicas,
    options: &'a Options,
    deadline: Deadline,
    pub most_retries: u32,
    retries: u32,
    repeats: u32,
    /// The replicas of this round. The last is that of the attempt under way.
    round: Vec<Arc<Replica>>,
    /// The least pause after this round, if any of its failures may pass.
    least_pause: Option<Duration>,
    met_silence: bool,
}

impl<'a> Attempts<'a> {
    pub async fn new(replicas: &'a Replicas, options: &'a Options, deadline: Deadline) -> Self {
        Self {
            round: Vec::from_iter(replicas.next(&[]).await),
            replicas,
            options,
            deadline,
            most_retries: options.retries,
            retries: 0,
            repeats: 0,
            least_pause: None,
            met_silence: false,
        }
    }

    fn replica(&self) -> &Replica {
        self.round.last().expect("a round starts with a replica")
    }

    /// Has `attempt` use one replica after another, until it succeeds or there is no hope.
    pub async fn persist<T, F: Future<Output = Result<T, Error>>>(
        mut self,
        attempt: impl Fn(Transport) -> F,
    ) -> Result<T, Error> {
        loop {
            let replica = self.replica();
            let failed = match replica.channel(self.options).await {
                Ok(channel) => match attempt(Transport(channel)).await {
                    Ok(reply) => return Ok(reply),
                    Err(error) => Failed::in_call(error, replica.dialer.as_ref()).await,
                },
                Err(failed) => failed,
            };
            self.go_on(failed).await?;
        }
    }

    /// Like [`persist`](Self::persist), and each attempt gets a request with its headers.
    pub async fn call<T, F: Future<Output = Result<T, Error>>>(
        self,
        call: impl Fn(Transport, Request<()>) -> F,
    ) -> Result<T, Error> {
        let (options, deadline, call) = (self.options, self.deadline, &call);
        self.persist(|transport| async move {
            call(transport, options.request(deadline.time_left())?).await
        })
        .await
    }

    /// Prepares the next attempt, or returns the error, which then says why there is none.
    async fn go_on(&mut self, Failed { error, prospect }: Failed) -> Result<(), Error> {
        let least_pause = match prospect {
            Prospect::Hopeless => return Err(error),
            Prospect::Unbegun if self.repeats < MAX_REPEATS => {
                self.repeats += 1;
                return Ok(());
            }
            Prospect::Unbegun => Some(Duration::ZERO),
            Prospect::Retry(delay) => Some(delay),
            Prospect::Silent if !std::mem::replace(&mut self.met_silence, true) => {
                Some(Duration::ZERO)
            }
            Prospect::Silent | Prospect::Elsewhere => None,
        };
        self.least_pause = self.least_pause.max(least_pause);
        self.replica().note_failure();
        if let Some(next) = self.replicas.next(&self.round).await {
            self.round.push(next);
            return Ok(());
        }
        let Some(least_pause) = self.least_pause.take() else { return Err(error) };
        let grown = MAX_PAUSE.min(FIRST_PAUSE * (1 << self.retries.min(8)));
        // Callers that were turned away together must not come back together.
        let pause = grown.max(least_pause).saturating_add(grown.mul_f64(jitter() / 2.0));
        if self.retries == self.most_retries {
            return Err(if self.retries == 0 {
                error
            } else {
                error.not_retried("the retries are used up")
            });
        } else if self.deadline.time_left().is_some_and(|left| left <= pause) {
            return Err(error.not_retried("the deadline would pass first"));
        }
        self.options.on_retry.inspect(|tell| tell(&error, pause));
        self.retries += 1;
        tokio::time::sleep(pause).await;
        self.replicas.look_up().await;
        self.round = Vec::from_iter(self.replicas.next(&[]).await);
        Ok(())
    }
}
