//! Turns a source of plans into chunks, only as fast as they are sent.

use std::convert::Infallible;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::Pin;
use std::task::{Context, Poll};

use futures_util::Stream;
use tokio::sync::{mpsc, oneshot};
use tower::BoxError;

use super::Error;
use super::transport::Completion;
use crate::model::Plan;
use crate::proto::PlanColumns;
use crate::wire::columns::Packer;

/// No server takes a message with many more.
const LARGEST_CHUNK: usize = 1 << 24;

/// Packs so many plans, or fewer if the source ends.
type Source = Box<dyn FnMut(&mut Packer, usize) -> Result<PlanColumns, Error> + Send>;

/// The plans of one call: a `Vec<Plan>`, or a source that is read as the call goes.
pub struct Upload {
    count: Option<u64>,
    source: Source,
    may_block: bool,
}

impl Upload {
    /// Reads `plans` on a blocking thread. If one is an error, the call is aborted.
    /// Give their `count` whenever it is known, and the server enforces it.
    pub fn from_source<E: Into<BoxError>>(
        plans: impl Iterator<Item = Result<Plan, E>> + Send + 'static,
        count: Option<u64>,
    ) -> Self {
        let mut plans = plans.fuse();
        let source = move |packer: &mut Packer, len| {
            packer.pack(
                plans.by_ref().map(|plan| plan.map_err(|error| Error::Source(error.into()))),
                len,
            )
        };
        Self { count, source: Box::new(source), may_block: true }
    }

    pub(super) fn declared_count(&self) -> Option<i64> {
        self.count.map(|count| count.try_into().unwrap_or(i64::MAX))
    }

    /// At least one chunk; whether they were all of them; and how many plans they held, or why
    /// the source failed.
    pub(super) fn start(
        self,
        chunk_plans: usize,
    ) -> (mpsc::Receiver<PlanColumns>, Completion, impl Future<Output = Result<u64, Error>>) {
        let (chunk_sender, chunks) = mpsc::channel(2);
        let (outcome_sender, outcome) = oneshot::channel();
        let completion = Completion::default();
        // A chunk with room to spare is the last.
        let enough = self.count.map_or(u64::MAX, |count| count.saturating_add(1));
        let chunk_plans = enough.min(chunk_plans.min(LARGEST_CHUNK) as u64) as usize;
        let immediate = !self.may_block && enough == chunk_plans as u64;
        let produce = {
            let completion = completion.clone();
            move || {
                let send = |chunk| match immediate {
                    true => chunk_sender.try_send(chunk).is_ok(),
                    false => chunk_sender.blocking_send(chunk).is_ok(),
                };
                let outcome = catch_unwind(AssertUnwindSafe(|| self.produce(chunk_plans, send)))
                    .unwrap_or_else(|_| Err(Error::Source("the source of plans panicked".into())));
                // Both happen before `chunk_sender` drops and ends the stream.
                if let Ok(Some(_)) = outcome {
                    completion.set();
                }
                let _ = outcome_sender.send(outcome);
            }
        };
        if immediate {
            produce();
        } else {
            tokio::task::spawn_blocking(produce);
        }
        let sent = async move {
            let outcome =
                outcome.await.map_err(|_| Error::Source("the runtime is shutting down".into()))?;
            // No count means that the server stopped reading; its reply says why.
            Ok(outcome?.unwrap_or(u64::MAX))
        };
        (chunks, completion, sent)
    }

    /// Returns the number of plans, or `None` if `send` refused a chunk.
    fn produce(
        mut self,
        chunk_plans: usize,
        mut send: impl FnMut(PlanColumns) -> bool,
    ) -> Result<Option<u64>, Error> {
        let mut packer = Packer::default();
        loop {
            let before = packer.plans;
            if !send((self.source)(&mut packer, chunk_plans)?) {
                return Ok(None);
            } else if packer.plans - before < chunk_plans {
                return Ok(Some(packer.plans as u64));
            }
        }
    }
}

/// Chunks as requests. With a boxed stream in its place, rustc cannot tell that a call is `Send`.
pub(super) struct Messages<M> {
    pub chunks: mpsc::Receiver<PlanColumns>,
    pub message: Box<dyn FnMut(PlanColumns) -> M + Send>,
}

impl<M> Stream for Messages<M> {
    type Item = M;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<M>> {
        self.chunks.poll_recv(context).map(|chunk| chunk.map(&mut self.message))
    }
}

impl From<Vec<Plan>> for Upload {
    fn from(plans: Vec<Plan>) -> Self {
        let count = Some(plans.len() as u64);
        Self {
            may_block: false,
            ..Self::from_source(plans.into_iter().map(Ok::<_, Infallible>), count)
        }
    }
}

impl fmt::Debug for Upload {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Upload").field("count", &self.count).finish_non_exhaustive()
    }
}
