//! Sends a response only as fast as the caller reads it, so that what is unread stays with its call.

use std::future::poll_fn;
use std::time::Duration;

use bytes::{Buf, Bytes};
use h2::server::SendResponse;
use h2::{Reason, SendStream};
use http::{HeaderMap, Response};
use http_body::Body as _;
use http_body_util::BodyExt;
use tokio::sync::Semaphore;
use tonic::Status;
use tonic::body::Body;

use super::messages::plain_prefix;
use crate::server::rpc::{Failure, LongMessage, SEND_BUFFER_BYTES};

pub(super) struct Outgoing {
    stream: SendStream<Bytes>,
    stall_timeout: Duration,
    /// The rest of the messages that are on their way.
    unsent: Bytes,
    /// Whether some of those have gone, so that a status cannot follow yet.
    is_cut: bool,
    /// The bytes of a long message that follow `unsent`.
    unmade: usize,
}

/// How a reply ended.
pub(super) struct Ended {
    pub status: Status,
    /// A reply that was ended in the middle of a message.
    pub cut: Option<Outgoing>,
}

/// Sends `response`, unless `interrupted` resolves first. `sent` hears of all bytes that go.
pub(super) async fn send(
    mut respond: SendResponse<Bytes>,
    response: Response<Body>,
    stall_timeout: Duration,
    interrupted: impl Future<Output = Failure>,
    sent: impl Fn(usize),
) -> Ended {
    let (mut head, body) = response.into_parts();
    let long_message = head.extensions.remove();
    // A status among the headers means that no body follows.
    let status = Status::from_header_map(&head.headers);
    let is_whole = body.is_end_stream();
    let stream = match respond.send_response(Response::from_parts(head, ()), is_whole) {
        Ok(stream) if !is_whole => stream,
        _ => {
            return Ended {
                status: status.unwrap_or_else(|| Failure::Abandoned.into()),
                cut: None,
            };
        }
    };
    let mut reply =
        Outgoing { stream, stall_timeout, unsent: Bytes::new(), is_cut: false, unmade: 0 };
    let sending = async {
        match long_message {
            Some(message) => reply.send_long(message, &sent).await,
            None => reply.send_body(body, &sent).await,
        }
    };
    let outcome = tokio::select! {
        biased;
        outcome = sending => outcome,
        failure = interrupted => Err(failure.into()),
    };
    match outcome {
        Ok(status) => Ended { status, cut: None },
        Err(status) if reply.is_cut => Ended { status, cut: Some(reply) },
        Err(status) => {
            reply.end_with(&status);
            Ended { status, cut: None }
        }
    }
}

impl Outgoing {
    /// Returns the status that it has sent; or as an error, one that is still to be sent.
    async fn send_body(&mut self, mut body: Body, sent: &impl Fn(usize)) -> Result<Status, Status> {
        loop {
            let frame = tokio::select! {
                biased;
                frame = body.frame() => frame.transpose()?,
                _ = poll_fn(|context| self.stream.poll_reset(context)) => return Err(Failure::Abandoned.into()),
            };
            let Some(frame) = frame else {
                // Plain text, which has no trailers.
                let _ = self.stream.send_data(Bytes::new(), true);
                return Ok(Status::ok(""));
            };
            match frame.into_data() {
                Ok(messages) => self.unsent = messages,
                Err(frame) => {
                    let trailers = frame.into_trailers().unwrap_or_default();
                    let status = Status::from_header_map(&trailers).ok_or(Failure::Panicked)?;
                    self.stream.send_trailers(trailers).map_err(|_| Failure::Abandoned)?;
                    return Ok(status);
                }
            }
            self.send_unsent(sent).await?;
        }
    }

    /// Like `send_body`, for one message whose pieces are made as they go.
    async fn send_long(
        &mut self,
        message: LongMessage,
        sent: &impl Fn(usize),
    ) -> Result<Status, Status> {
        if u32::try_from(message.len).is_err() {
            return Err(Status::resource_exhausted(
                "the reply is too long for one message; call SolvePaged",
            ));
        }
        self.unmade = message.len;
        self.unsent = Bytes::copy_from_slice(&plain_prefix(message.len));
        self.send_unsent(sent).await?;
        let next_piece = || message.pieces.lock().ok()?.next();
        while let Some(piece) = next_piece() {
            self.unmade -= piece.len();
            self.unsent = piece;
            self.send_unsent(sent).await?;
        }
        self.end_with(&Status::ok(""));
        Ok(Status::ok(""))
    }

    async fn send_unsent(&mut self, sent: &impl Fn(usize)) -> Result<(), Failure> {
        let is_long = self.unsent.len() > 2 * SEND_BUFFER_BYTES;
        while !self.unsent.is_empty() {
            self.stream.reserve_capacity(self.unsent.len().min(4 * SEND_BUFFER_BYTES));
            if self.stream.capacity() == 0 {
                let room = poll_fn(|context| self.stream.poll_capacity(context));
                let room = tokio::time::timeout(self.stall_timeout, room).await;
                let room = room.map_err(|_| Failure::DownloadStalled(self.stall_timeout))?;
                room.and_then(Result::ok).ok_or(Failure::Abandoned)?;
            }
            let mut piece = self.unsent.split_to(self.stream.capacity().min(self.unsent.len()));
            // The end may outlive the call in h2, where a slice would keep all of a long reply alive.
            if is_long && self.unsent.len() < SEND_BUFFER_BYTES {
                piece = Bytes::copy_from_slice(&piece);
            }
            sent(piece.len());
            self.is_cut = self.unsent.has_remaining() || self.unmade > 0;
            self.stream.send_data(piece, false).map_err(|_| Failure::Abandoned)?;
        }
        // An empty slice holds on to the memory too.
        self.unsent = Bytes::new();
        Ok(())
    }

    fn end_with(&mut self, status: &Status) {
        let mut trailers = HeaderMap::new();
        // The first fails only on custom metadata, and the second if the caller has gone.
        let _ = status.add_header(&mut trailers);
        let _ = self.stream.send_trailers(trailers);
    }

    /// Ends a reply that was cut. The status can follow only a whole message, so the rest of a page
    /// waits for the caller a while longer, if one of the `places` is free. Any other is reset.
    pub async fn finish_or_reset(mut self, status: &Status, places: &Semaphore) {
        if self.unmade == 0
            && self.unsent.len() <= SEND_BUFFER_BYTES
            && let Ok(_place) = places.try_acquire()
        {
            self.unsent = Bytes::copy_from_slice(&self.unsent);
            if let Ok(Ok(())) =
                tokio::time::timeout(self.stall_timeout, self.send_unsent(&|_| {})).await
            {
                return self.end_with(status);
            }
        }
        self.stream.send_reset(Reason::CANCEL);
    }
}
