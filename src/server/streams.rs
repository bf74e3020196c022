//! Runs a connection's streams on the connection's own task.
//!
//! Reading the socket and handling what was read then take strict turns. Unhandled data cannot
//! pile up inside HTTP/2, where no budget sees it and where many small frames would be taken for
//! an attack; and a small call crosses no threads.

use std::panic::AssertUnwindSafe;
use std::task::{Context, Poll};

use futures_util::future::BoxFuture;
use futures_util::stream::FuturesUnordered;
use futures_util::{FutureExt, StreamExt};
use tokio::sync::mpsc;

/// Adds to a connection's [`Streams`].
#[derive(Clone)]
pub(super) struct Spawner(mpsc::UnboundedSender<BoxFuture<'static, ()>>);

impl<F: Future<Output = ()> + Send + 'static> hyper::rt::Executor<F> for Spawner {
    fn execute(&self, stream: F) {
        // A panic resets its own stream and spares the others. Sending fails once the connection has gone.
        let _ = self.0.send(AssertUnwindSafe(stream).catch_unwind().map(drop).boxed());
    }
}

pub(super) struct Streams {
    new: mpsc::UnboundedReceiver<BoxFuture<'static, ()>>,
    running: FuturesUnordered<BoxFuture<'static, ()>>,
}

impl Streams {
    pub fn new() -> (Self, Spawner) {
        let (spawner, new) = mpsc::unbounded_channel();
        (Self { new, running: FuturesUnordered::new() }, Spawner(spawner))
    }

    /// Lets every stream do what it can.
    pub fn poll(&mut self, context: &mut Context<'_>) {
        while let Poll::Ready(Some(stream)) = self.new.poll_recv(context) {
            self.running.push(stream);
        }
        while let Poll::Ready(Some(())) = self.running.poll_next_unpin(context) {}
    }
}
