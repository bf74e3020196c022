//! HTTP/1: the endpoint for metrics and probes, and the answer of the gRPC port to such a request.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use http::{HeaderValue, Request, Response, StatusCode, header};
use hyper::body::Incoming;
use hyper_util::rt::TokioIo;
use tokio::io::AsyncWriteExt;
use tokio::task::JoinSet;

use crate::server::listener::{Listener, Socket, linger};
use crate::server::metrics::Format;
use crate::server::rpc::ServerState;

const MAX_SCRAPES: usize = 64;
const SCRAPE_TIMEOUT: Duration = Duration::from_secs(10);
pub(super) const PLAIN: &str = "text/plain; charset=utf-8";

/// Answers `GET /metrics` and `GET /healthz` until dropped.
pub(in crate::server) async fn serve(state: Arc<ServerState>, listener: Listener) {
    let mut scrapes = JoinSet::new();
    loop {
        let (stream, _) = listener.accept().await;
        while scrapes.try_join_next().is_some() {}
        if scrapes.len() < MAX_SCRAPES {
            let state = state.clone();
            let service = hyper::service::service_fn(move |request| {
                std::future::ready(Ok::<_, Infallible>(respond(&state, &request)))
            });
            let connection = hyper::server::conn::http1::Builder::new()
                .keep_alive(false)
                .serve_connection(TokioIo::new(stream), service);
            scrapes.spawn(tokio::time::timeout(SCRAPE_TIMEOUT, connection));
        }
    }
}

fn respond(state: &ServerState, request: &Request<Incoming>) -> Response<String> {
    let accept = request.headers().get(header::ACCEPT).and_then(|accept| accept.to_str().ok());
    let format = Format::accepted_by(accept.unwrap_or_default());
    let (status, content_type, text) = match request.uri().path() {
        "/metrics" => (StatusCode::OK, format.content_type(), state.metrics.render(format)),
        "/healthz" if state.draining.is_cancelled() => {
            (StatusCode::SERVICE_UNAVAILABLE, PLAIN, "NOT_SERVING\n".into())
        }
        "/healthz" => (StatusCode::OK, PLAIN, "SERVING\n".into()),
        _ => (StatusCode::NOT_FOUND, PLAIN, "metrics are at /metrics\n".into()),
    };
    with_text(status, content_type, text)
}

pub(super) fn with_text<B>(status: StatusCode, format: &'static str, text: B) -> Response<B> {
    let mut response = Response::new(text);
    *response.status_mut() = status;
    response.headers_mut().insert(header::CONTENT_TYPE, HeaderValue::from_static(format));
    response
}

/// Tells a peer that did not start with HTTP/2 what this port speaks.
pub(super) async fn turn_away(mut socket: impl Socket) -> std::io::Result<()> {
    const TEXT: &str =
        "This port speaks gRPC, over HTTP/2. Call it with a gRPC client, such as grpcurl.\n";
    let head = format!(
        "HTTP/1.1 505 HTTP Version Not Supported\r\ncontent-type: {PLAIN}\r\nconnection: close"
    );
    socket
        .write_all(format!("{head}\r\ncontent-length: {}\r\n\r\n{TEXT}", TEXT.len()).as_bytes())
        .await?;
    socket.shutdown().await?;
    linger(socket, Duration::from_secs(1)).await;
    Ok(())
}
