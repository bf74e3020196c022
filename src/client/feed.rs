//! Feeds the chunks of an upload to one attempt after another.

use std::pin::Pin;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use futures_util::{FutureExt, Stream};
use tokio::sync::{mpsc, oneshot};
use tokio::time::{Sleep, sleep};

use super::Error;
use super::transport::Completion;
use super::upload::{Packed, Upload};
use crate::wire::messages::PlanColumns;

/// A request, from its header if it is the first, and its plans.
pub(super) type MakeMessage<H, M> = fn(Option<H>, PlanColumns) -> M;

/// Of a source that cannot be reopened, so much is kept for another attempt.
const MAX_KEPT_BYTES: usize = 16 << 20;
/// A slow source's plans are sent after this long, so that the server sees no stall.
const MAX_WAIT: Duration = Duration::from_millis(100);

/// A reading of an upload. Clones share it.
#[derive(Clone)]
pub(super) struct Feed(Arc<Mutex<Reading>>);

struct Reading {
    packed: mpsc::Receiver<Packed>,
    hurry: Arc<AtomicBool>,
    /// Every chunk so far, until they have used up the `room`.
    kept: Option<Vec<PlanColumns>>,
    room: usize,
    /// The number of plans, once they have ended.
    count: Option<u64>,
    /// The attempt that may read. HTTP/2 can poll an earlier one for a while yet.
    attempt: u32,
}

impl Feed {
    pub fn start(upload: &mut Upload, chunk_plans: usize, may_retry: bool) -> Self {
        let hurry = Arc::<AtomicBool>::default();
        let kept = (may_retry && !upload.reopens).then(Vec::new);
        let packed = upload.start(chunk_plans, hurry.clone());
        Self(Arc::new(Mutex::new(Reading {
            packed,
            hurry,
            kept,
            room: MAX_KEPT_BYTES,
            count: None,
            attempt: 0,
        })))
    }

    /// The chunks as requests, of which the first gets the `header`; whether they were all of them;
    /// and the error of the source, if it has one.
    pub fn attempt<H, M>(
        &self,
        header: H,
        message: MakeMessage<H, M>,
    ) -> (Messages<H, M>, Completion, impl Future<Output = Error> + use<H, M>) {
        let (failed, failure) = oneshot::channel();
        let completion = Completion::default();
        let feed = self.clone();
        let attempt = self.reading().attempt;
        let messages = Messages {
            feed,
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
        let mut reading = self.reading();
        reading.attempt += 1;
        reading.kept.is_some()
    }

    pub fn count(&self) -> Option<u64> {
        self.reading().count
    }

    fn reading(&self) -> MutexGuard<'_, Reading> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Reading {
    fn keep(&mut self, chunk: &PlanColumns) {
        let Some(kept) = &mut self.kept else { return };
        let PlanColumns { directions, xs, ys, costs, ids } = chunk;
        // Copies, since a short chunk holds on to the memory of a full one.
        let columns =
            [directions, xs, ys, costs, ids].map(|column| bytes::Bytes::copy_from_slice(column));
        let bytes =
            size_of::<PlanColumns>() + columns.iter().map(|column| column.len()).sum::<usize>();
        let [directions, xs, ys, costs, ids] = columns;
        kept.push(PlanColumns { directions, xs, ys, costs, ids });
        match self.room.checked_sub(bytes) {
            Some(room) => self.room = room,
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
    failed: Option<oneshot::Sender<Error>>,
    waiting: Option<Pin<Box<Sleep>>>,
}

impl<H, M> Messages<H, M> {
    fn poll_chunk(&mut self, context: &mut Context<'_>) -> Poll<Option<PlanColumns>> {
        let mut reading = self.feed.reading();
        if reading.attempt != self.attempt {
            return Poll::Ready(None);
        } else if let Some(chunk) = reading.kept.as_ref().and_then(|kept| kept.get(self.sent)) {
            return Poll::Ready(Some(chunk.clone()));
        }
        while reading.count.is_none() {
            let error = match reading.packed.poll_recv(context) {
                Poll::Ready(Some(Packed::Chunk(chunk))) => {
                    reading.keep(&chunk);
                    return Poll::Ready(Some(chunk));
                }
                Poll::Ready(Some(Packed::End(Ok(count)))) => {
                    reading.count = Some(count);
                    continue;
                }
                Poll::Ready(Some(Packed::End(Err(error)))) => error,
                Poll::Ready(None) => Error::Source("the runtime is shutting down".into()),
                Poll::Pending => {
                    ready!(
                        self.waiting
                            .get_or_insert_with(|| Box::pin(sleep(MAX_WAIT)))
                            .poll_unpin(context)
                    );
                    reading.hurry.store(true, Relaxed);
                    return Poll::Pending;
                }
            };
            reading.kept = None;
            // It fails only if the call has ended already.
            let _ = self.failed.take().map(|failed| failed.send(error));
            return Poll::Ready(None);
        }
        self.completion.set();
        Poll::Ready(None)
    }
}

impl<H: Unpin, M> Stream for Messages<H, M> {
    type Item = M;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<M>> {
        let chunk = ready!(self.poll_chunk(context));
        self.sent += 1;
        self.waiting = None;
        Poll::Ready(chunk.map(|chunk| (self.message)(self.header.take(), chunk)))
    }
}
