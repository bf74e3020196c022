//! Adds the token to each call, and aborts an upload that ends before its last plan.
//!
//! A tonic request stream cannot fail: however it ends, the server sees a finished upload. So the
//! body is wrapped here, below tonic, where an error resets the HTTP/2 stream.

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll, ready};

use bytes::Bytes;
use http::{HeaderValue, Request, Response, header};
use http_body::Frame;
use tonic::body::Body;
use tonic::transport::Channel;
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
pub(super) struct Transport {
    pub channel: Channel,
    pub authorization: Option<HeaderValue>,
}

impl Service<Request<Body>> for Transport {
    type Response = Response<Body>;
    type Error = tonic::transport::Error;
    type Future = <Channel as Service<Request<Body>>>::Future;

    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), Self::Error>> {
        self.channel.poll_ready(context)
    }

    fn call(&mut self, mut request: Request<Body>) -> Self::Future {
        if let Some(authorization) = &self.authorization {
            request.headers_mut().insert(header::AUTHORIZATION, authorization.clone());
        }
        if let Some(completion) = request.extensions_mut().remove() {
            request = request.map(|body| Body::new(WholeOrReset { body, completion }));
        }
        self.channel.call(request)
    }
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
