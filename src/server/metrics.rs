//! Prometheus metrics, and the HTTP endpoint that serves them.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use http::{Request, Response, StatusCode, header};
use hyper::body::Incoming;
use hyper_util::rt::TokioIo;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;
use tokio::net::TcpListener;
use tokio::task::JoinSet;

use super::budget::Budget;
use super::listener;

const MOST_SCRAPES: usize = 64;
const SCRAPE_TIMEOUT: Duration = Duration::from_secs(10);

type Labels<const N: usize> = [(&'static str, &'static str); N];

pub(super) struct Metrics {
    pub calls: Family<Labels<2>, Counter>,
    pub phase_seconds: Family<Labels<1>, Histogram, fn() -> Histogram>,
    pub plans: Counter,
    pub active_calls: Gauge,
    pub connections: Gauge,
    pub refused_connections: Counter,
    budget: Arc<Budget>,
    budget_used: Gauge,
    registry: Registry,
}

impl Metrics {
    pub fn new(budget: Arc<Budget>) -> Self {
        let mut registry = Registry::with_prefix("scarecrow");
        let histogram: fn() -> Histogram = || Histogram::new(exponential_buckets(0.0001, 4.0, 12));
        fn add<M: prometheus_client::registry::Metric + Clone>(
            registry: &mut Registry,
            name: &str,
            help: &str,
            metric: M,
        ) -> M {
            registry.register(name, help, metric.clone());
            metric
        }
        let to = &mut registry;
        add::<Gauge>(to, "memory_budget_bytes", "The memory budget", Gauge::default())
            .set(budget.total.try_into().unwrap_or(i64::MAX));
        Self {
            calls: add(to, "calls", "Finished calls, by method and status code", Family::default()),
            phase_seconds: add(
                to,
                "phase_seconds",
                "Time that calls spent in each phase",
                Family::new_with_constructor(histogram),
            ),
            plans: add(to, "plans", "Plans received in finished calls", Counter::default()),
            active_calls: add(to, "active_calls", "Calls under way", Gauge::default()),
            connections: add(to, "connections", "Open connections", Gauge::default()),
            refused_connections: add(
                to,
                "refused_connections",
                "Connections closed at the limit",
                Counter::default(),
            ),
            budget_used: add(
                to,
                "memory_budget_used_bytes",
                "The part of the budget that calls hold",
                Gauge::default(),
            ),
            budget,
            registry,
        }
    }

    /// Answers `GET /metrics` until dropped.
    pub async fn serve(self: Arc<Self>, listener: TcpListener) {
        let mut scrapes = JoinSet::new();
        loop {
            let (stream, _) = listener::accept(&listener).await;
            while scrapes.try_join_next().is_some() {}
            if scrapes.len() < MOST_SCRAPES {
                let metrics = self.clone();
                let service = hyper::service::service_fn(move |request| {
                    std::future::ready(Ok::<_, Infallible>(metrics.respond(&request)))
                });
                let connection = hyper::server::conn::http1::Builder::new()
                    .keep_alive(false)
                    .serve_connection(TokioIo::new(stream), service);
                scrapes.spawn(tokio::time::timeout(SCRAPE_TIMEOUT, connection));
            }
        }
    }

    fn respond(&self, request: &Request<Incoming>) -> Response<String> {
        let mut response = Response::new(String::new());
        if request.uri().path() == "/metrics" {
            self.budget_used.set(self.budget.used() as i64);
            prometheus_client::encoding::text::encode(response.body_mut(), &self.registry)
                .expect("a String grows");
            let format = "application/openmetrics-text; version=1.0.0; charset=utf-8";
            response
                .headers_mut()
                .insert(header::CONTENT_TYPE, header::HeaderValue::from_static(format));
        } else {
            *response.status_mut() = StatusCode::NOT_FOUND;
            response.body_mut().push_str("metrics are at /metrics\n");
        }
        response
    }
}
