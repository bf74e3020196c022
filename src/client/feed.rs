//! Feeds the plans of one call to one attempt after another.

use std::pin::Pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use futures_util::{FutureExt, Stream};
use tokio::sync::oneshot;
use tokio::time::{Sleep, sleep};

use super::Error;
use super::transport::Completion;
use super::upload::Reader;
use crate::model::Batch;
use crate::wire::proto::PlanColumns;

/// A request, from its header if it is the first, and its plans.
pub(super) type MakeMessage<H, M> = fn(Option<H>, PlanColumns) -> M;

/// Beyond the plans that a feed starts with, it keeps this much for another attempt.
pub(super) const MAX_KEPT_BYTES: usize = 16 << 20;
/// A slow source's plans are sent after this long, so that the server sees no stall.
const MAX_WAIT: Duration = Duration::from_millis(100);

/// The memory that a batch takes.
pub(super) fn bytes_of(batch: &Batch) -> usize {
    13 * batch.len() + batch.ids.len() + size_of::<Batch>()
}

/// Clones share it.
#[derive(Clone)]
pub(super) struct Feed(Arc<Mutex<FeedState>>);

struct FeedState {
    /// Every batch so far, until they have used up the `room`.
    kept: Option<Vec<Batch>>,
    room: usize,
    /// The rest of the plans, until they have ended.
    rest: Option<Reader>,
    count: u64,
    has_ids: bool,
    /// The attempt that may read. HTTP/2 can poll an earlier one for a while yet.
    attempt: u32,
}

impl Feed {
    /// The plans that are `held`, and then the `rest`, of which it keeps as much as there is `room` for.
    pub fn new(held: Vec<Batch>, rest: Option<Reader>, room: usize) -> Self {
        let count = held.iter().map(|batch| batch.len() as u64).sum();
        let has_ids = held.iter().any(|batch| !batch.ids.is_empty());
        Self(Arc::new(Mutex::new(FeedState {
            kept: Some(held),
            room,
            rest,
            count,
            has_ids,
            attempt: 0,
        })))
    }

    /// The plans as requests, of which the first gets the `header`; whether they were all of them;
    /// and the error of the source, if it has one.
    pub fn attempt<H, M>(
        &self,
        header: H,
        message: MakeMessage<H, M>,
    ) -> (Messages<H, M>, Completion, impl Future<Output = Error> + use<H, M>) {
        let (failed, failure) = oneshot::channel();
        let completion = Completion::default();
        let attempt = self.state().attempt;
        let messages = Messages {
            feed: self.clone(),
            attempt,
            sent: 0,
            header: Some(header),
            message,
            completion: completion.clone(),
            failed: Some(failed),
            waiting: None,
        };
        (messages, completion, async {
            match failure.await {
                Ok(error) => error,
                Err(_) => std::future::pending().await,
            }
        })
    }

    /// Ends the attempt under way, and returns whether another can start from the first plan.
    pub fn rewind(&self) -> bool {
        let mut state = self.state();
        state.attempt += 1;
        state.kept.is_some()
    }

    /// The number of plans, once they have ended.
    pub fn count(&self) -> Option<u64> {
        let state = self.state();
        state.rest.is_none().then_some(state.count)
    }

    pub fn has_ids(&self) -> bool {
        self.state().has_ids
    }

    fn state(&self) -> MutexGuard<'_, FeedState> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl FeedState {
    fn add(&mut self, batch: &Batch) {
        self.count += batch.len() as u64;
        self.has_ids = !batch.ids.is_empty();
        match self.room.checked_sub(bytes_of(batch)).zip(self.kept.as_mut()) {
            Some((room, kept)) => {
                self.room = room;
                kept.push(batch.clone());
            }
            None => self.kept = None,
        }
    }
}

/// One attempt's requests. With a boxed stream in its place, rustc cannot tell that a call is `Send`.
pub(super) struct Messages<H, M> {
    feed: Feed,
    attempt: u32,
    sent: usize,
    header: Option<H>,
    message: MakeMessage<H, M>,
    completion: Completion,
    /// It is gone once the source has failed.
    failed: Option<oneshot::Sender<Error>>,
    waiting: Option<Pin<Box<Sleep>>>,
}

impl<H, M> Messages<H, M> {
    fn poll_batch(&mut self, context: &mut Context<'_>) -> Poll<Option<Batch>> {
        let mut state = self.feed.state();
        if state.attempt != self.attempt || self.failed.is_none() {
            return Poll::Ready(None);
        } else if let Some(batch) = state.kept.as_ref().and_then(|kept| kept.get(self.sent)) {
            return Poll::Ready(Some(batch.clone()));
        }
        let next =
            state.rest.as_mut().map_or(Poll::Ready(Ok(None)), |rest| rest.poll_next(context));
        Poll::Ready(match next {
            Poll::Ready(Ok(Some(batch))) => Some(batch).inspect(|batch| state.add(batch)),
            Poll::Ready(Ok(None)) => {
                state.rest = None;
                self.completion.set();
                None
            }
            // Sending fails only if the call has ended already.
            Poll::Ready(Err(error)) => {
                self.failed.take().map(|failed| failed.send(error)).and(None)
            }
            Poll::Pending => {
                ready!(
                    self.waiting
                        .get_or_insert_with(|| Box::pin(sleep(MAX_WAIT)))
                        .poll_unpin(context)
                );
                state.rest.iter().for_each(Reader::hurry);
                return Poll::Pending;
            }
        })
    }
}

impl<H: Unpin, M> Stream for Messages<H, M> {
    type Item = M;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<M>> {
        let batch = ready!(self.poll_batch(context));
        self.sent += 1;
        self.waiting = None;
        // A source without plans still has its header sent.
        let batch = batch.or_else(|| self.header.is_some().then(Batch::default));
        Poll::Ready(batch.map(|batch| (self.message)(self.header.take(), PlanColumns::of(batch))))
    }
}
