//! Aborts an upload that ends before its last plan, and turns a proxy's error page into a status.
//!
//! A tonic request stream cannot fail: however it ends, the server sees a finished upload. So the
//! body is wrapped here, below tonic, where an error resets the HTTP/2 stream.

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll, ready};

use bytes::Bytes;
use futures_util::TryFutureExt;
use futures_util::future::MapOk;
use http::{Request, Response, StatusCode, header};
use http_body::Frame;
use tonic::body::Body;
use tonic::transport::Channel;
use tonic::{Code, Status};
use tower::{BoxError, Service};

/// Says that every plan has been handed over. Travels in a request's extensions.
#[derive(Clone, Default)]
pub(super) struct Completion(Arc<AtomicBool>);

impl Completion {
    pub fn set(&self) {
        self.0.store(true, Ordering::Release);
    }
}

#[derive(Clone, Debug)]
pub(super) struct Transport(pub Channel);

impl Service<Request<Body>> for Transport {
    type Response = Response<Body>;
    type Error = tonic::transport::Error;
    type Future =
        MapOk<<Channel as Service<Request<Body>>>::Future, fn(Response<Body>) -> Response<Body>>;

    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), Self::Error>> {
        self.0.poll_ready(context)
    }

    fn call(&mut self, mut request: Request<Body>) -> Self::Future {
        if let Some(completion) = request.extensions_mut().remove() {
            request = request.map(|body| Body::new(WholeOrReset { body, completion }));
        }
        self.0.call(request).map_ok(as_grpc)
    }
}

/// tonic would read a page of HTML as a message. The codes are those of gRPC's own table.
fn as_grpc(response: Response<Body>) -> Response<Body> {
    let status = response.status();
    let headers = response.headers();
    let is_grpc = headers
        .get(header::CONTENT_TYPE)
        .is_some_and(|kind| kind.as_bytes().starts_with(b"application/grpc"));
    if headers.contains_key("grpc-status") || status == StatusCode::OK && is_grpc {
        return response;
    }
    let code = match status.as_u16() {
        400 => Code::Internal,
        401 => Code::Unauthenticated,
        403 => Code::PermissionDenied,
        404 => Code::Unimplemented,
        429 | 502..=504 => Code::Unavailable,
        _ => Code::Unknown,
    };
    Status::new(
        code,
        format!("the server, or a proxy before it, answered with HTTP {status} and no gRPC"),
    )
    .into_http()
}

struct WholeOrReset {
    body: Body,
    completion: Completion,
}

impl http_body::Body for WholeOrReset {
    type Data = Bytes;
    type Error = BoxError;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, BoxError>>> {
        Poll::Ready(match ready!(Pin::new(&mut self.body).poll_frame(context)) {
            None if !self.completion.0.load(Ordering::Acquire) => {
                Some(Err(h2::Error::from(h2::Reason::CANCEL).into()))
            }
            frame => frame.map(|frame| frame.map_err(Into::into)),
        })
    }
}
