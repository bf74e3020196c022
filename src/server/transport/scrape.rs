//! The HTTP endpoint that serves the metrics.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use http::{HeaderValue, Request, Response, StatusCode, header};
use hyper::body::Incoming;
use hyper_util::rt::TokioIo;
use tokio::net::TcpListener;
use tokio::task::JoinSet;

use super::accept::accept;
use crate::server::metrics::Metrics;

const MOST_SCRAPES: usize = 64;
const SCRAPE_TIMEOUT: Duration = Duration::from_secs(10);
const FORMAT: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

/// Answers `GET /metrics` until dropped.
pub(in crate::server) async fn serve(metrics: Arc<Metrics>, listener: TcpListener) {
    let mut scrapes = JoinSet::new();
    loop {
        let (stream, _) = accept(&listener).await;
        while scrapes.try_join_next().is_some() {}
        if scrapes.len() < MOST_SCRAPES {
            let metrics = metrics.clone();
            let service = hyper::service::service_fn(move |request| {
                std::future::ready(Ok::<_, Infallible>(respond(&metrics, &request)))
            });
            let connection = hyper::server::conn::http1::Builder::new()
                .keep_alive(false)
                .serve_connection(TokioIo::new(stream), service);
            scrapes.spawn(tokio::time::timeout(SCRAPE_TIMEOUT, connection));
        }
    }
}

fn respond(metrics: &Metrics, request: &Request<Incoming>) -> Response<String> {
    if request.uri().path() == "/metrics" {
        let mut response = Response::new(metrics.render());
        response.headers_mut().insert(header::CONTENT_TYPE, HeaderValue::from_static(FORMAT));
        response
    } else {
        let mut response = Response::new("metrics are at /metrics\n".to_owned());
        *response.status_mut() = StatusCode::NOT_FOUND;
        response
    }
}
