//! Guards a response body against a caller who stops reading.
//!
//! hyper does not poll a body that it cannot send, so the body cannot time itself out. A pump
//! feeds it instead, and on a stall or a deadline drops the reply and leaves the status behind.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use bytes::{Buf, Bytes};
use futures_util::FutureExt;
use http::HeaderMap;
use http_body::Frame;
use http_body_util::BodyExt;
use tokio::sync::{mpsc, oneshot};
use tonic::Status;
use tonic::body::Body;

use super::turns::Spawner;
use crate::server::rpc::{Call, Failure, PIECE_BYTES};

pub(in crate::server) struct ResponseBody {
    pieces: mpsc::Receiver<Bytes>,
    trailers: Option<oneshot::Receiver<HeaderMap>>,
}

impl ResponseBody {
    pub fn new(body: Body, call: Arc<Call>, spawner: &Spawner) -> Self {
        let (piece_sender, pieces) = mpsc::channel(1);
        let (trailer_sender, trailers) = oneshot::channel();
        let mut pumping = Box::pin(async move {
            let outcome = tokio::select! {
                biased;
                outcome = pump(body, &piece_sender, &call) => outcome,
                failure = call.interrupted() => Err(failure.into()),
            };
            let mut trailers = HeaderMap::new();
            let status = outcome.unwrap_or_else(|status| status);
            // Fails only on custom metadata, of which there is none.
            let _ = status.add_header(&mut trailers);
            call.conclude(status);
            let _ = trailer_sender.send(trailers);
        });
        // A short reply is through at once, and leaves in one write with its headers.
        if pumping.as_mut().now_or_never().is_none() {
            hyper::rt::Executor::execute(spawner, pumping);
        }
        Self { pieces, trailers: Some(trailers) }
    }
}

/// Passes on the data of `body`, and returns the status that ends it.
async fn pump(mut body: Body, pieces: &mpsc::Sender<Bytes>, call: &Call) -> Result<Status, Status> {
    let timeout = call.state.config.stall_timeout;
    while let Some(frame) = body.frame().await {
        let mut data = match frame?.into_data() {
            Ok(data) => data,
            Err(frame) => {
                return Ok(frame
                    .trailers_ref()
                    .and_then(Status::from_header_map)
                    .ok_or(Failure::Panicked)?);
            }
        };
        let whole = data.len() <= PIECE_BYTES;
        while !data.is_empty() {
            let room = tokio::time::timeout(timeout, pieces.reserve()).await;
            let room = room
                .map_err(|_| Failure::DownloadStalled(timeout))?
                .map_err(|_| Failure::Abandoned)?;
            // A slice that waits in hyper would keep all of a long reply alive, so those are copied.
            let piece = if whole {
                data.clone()
            } else {
                Bytes::copy_from_slice(&data[..data.len().min(PIECE_BYTES)])
            };
            data.advance(piece.len());
            room.send(piece);
        }
    }
    Err(Failure::Panicked.into())
}

impl http_body::Body for ResponseBody {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Status>>> {
        if let Some(piece) = ready!(self.pieces.poll_recv(context)) {
            return Poll::Ready(Some(Ok(Frame::data(piece))));
        }
        let Some(trailers) = &mut self.trailers else { return Poll::Ready(None) };
        let trailers = ready!(trailers.poll_unpin(context));
        self.trailers = None;
        Poll::Ready(Some(trailers.map(Frame::trailers).map_err(|_| Failure::Panicked.into())))
    }
}
