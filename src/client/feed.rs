//! The requests of one attempt.

use std::pin::Pin;
use std::task::{Context, Poll, ready};

use futures_util::Stream;
use tokio::sync::{mpsc, oneshot};

use super::Error;
use super::transport::Completion;
use super::upload::{Batches, source_failed};
use crate::model::Batch;
use crate::wire::proto::PlanColumns;

/// A request, from its header if it is the first, and its plans.
pub(super) type MakeMessage<H, M> = fn(Option<H>, PlanColumns) -> M;

/// The number of batches that wait to be sent. It lets a file's reader start on its next megabyte.
const BATCHES_AHEAD: usize = 16;

/// The plans of one call.
pub(super) struct Load {
    /// Only a source that goes straight to an embedded server may have none.
    pub count: Option<u64>,
    /// Gives all the plans, for each attempt.
    pub open: Box<dyn Fn() -> Batches + Send + Sync>,
    /// Whether they come sooner than a thread would wake.
    pub is_at_hand: bool,
}

enum Feed {
    AtHand(Batches),
    /// After the last batch comes `None`, or an error.
    FromThread(mpsc::Receiver<Result<Option<Batch>, Error>>),
}

impl Load {
    /// The plans as requests, of which the first gets the `header`; whether they were all of them;
    /// and their error, if they have one.
    pub fn attempt<H, M>(
        &self,
        header: H,
        message: MakeMessage<H, M>,
    ) -> (Messages<H, M>, Completion, impl Future<Output = Error> + use<H, M>) {
        let (failed, failure) = oneshot::channel();
        let completion = Completion::default();
        let batches = (self.open)().map(|batch| Ok(batch?.without_ids().with_boundaries()));
        let batches: Batches = Box::new(batches);
        let messages = Messages {
            feed: if self.is_at_hand { Feed::AtHand(batches) } else { Feed::from_thread(batches) },
            header: Some(header),
            message,
            completion: completion.clone(),
            failed: Some(failed),
        };
        (messages, completion, async {
            match failure.await {
                Ok(error) => error,
                Err(_) => std::future::pending().await,
            }
        })
    }
}

impl Feed {
    fn from_thread(mut batches: Batches) -> Self {
        let (sender, receiver) = mpsc::channel(BATCHES_AHEAD);
        tokio::task::spawn_blocking(move || {
            loop {
                let next = batches.next().transpose();
                let is_last = !matches!(next, Ok(Some(_)));
                if sender.blocking_send(next).is_err() || is_last {
                    break;
                }
            }
        });
        Self::FromThread(receiver)
    }

    fn poll_next(&mut self, context: &mut Context<'_>) -> Poll<Result<Option<Batch>, Error>> {
        match self {
            Self::AtHand(batches) => Poll::Ready(batches.next().transpose()),
            Self::FromThread(batches) => batches.poll_recv(context).map(|next| {
                next.unwrap_or_else(|| Err(source_failed("the source of plans panicked")))
            }),
        }
    }
}

/// With a boxed stream in its place, rustc cannot tell that a call is `Send`.
pub(super) struct Messages<H, M> {
    feed: Feed,
    header: Option<H>,
    message: MakeMessage<H, M>,
    completion: Completion,
    /// It is gone once the plans have ended or failed.
    failed: Option<oneshot::Sender<Error>>,
}

impl<H: Unpin, M> Stream for Messages<H, M> {
    type Item = M;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<M>> {
        if self.failed.is_none() {
            return Poll::Ready(None);
        }
        let batch = match ready!(self.feed.poll_next(context)) {
            Ok(Some(batch)) => Some(batch),
            Ok(None) => {
                self.failed = None;
                self.completion.set();
                // A call without plans still has its header sent.
                self.header.is_some().then(Batch::default)
            }
            // Sending fails only if the call has ended already.
            Err(error) => self.failed.take().map(|failed| failed.send(error)).and(None),
        };
        Poll::Ready(batch.map(|batch| (self.message)(self.header.take(), PlanColumns::of(batch))))
    }
}
