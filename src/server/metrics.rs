//! Prometheus metrics.

use std::sync::Arc;

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;

use super::capacity::Budget;
use super::settings::Credentials;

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
    waiting_calls: Gauge,
    credentials: Arc<Credentials>,
    certificate_expiry: Option<Gauge>,
    registry: Registry,
}

impl Metrics {
    pub fn new(budget: Arc<Budget>, credentials: Arc<Credentials>) -> Self {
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
            waiting_calls: add(to, "waiting_calls", "Calls that wait for memory", Gauge::default()),
            certificate_expiry: credentials.certificate_expiry().map(|_| {
                let help = "When the certificate in use expires, in Unix time";
                add(to, "tls_certificate_expiry_timestamp_seconds", help, Gauge::default())
            }),
            credentials,
            budget,
            registry,
        }
    }

    /// The present values, in the OpenMetrics text format.
    pub fn render(&self) -> String {
        self.budget_used.set(self.budget.used() as i64);
        self.waiting_calls.set(self.budget.waiting_calls() as i64);
        if let Some((gauge, expiry)) =
            self.certificate_expiry.as_ref().zip(self.credentials.certificate_expiry())
        {
            gauge.set(expiry);
        }
        let mut text = String::new();
        prometheus_client::encoding::text::encode(&mut text, &self.registry)
            .expect("a String grows");
        text
    }
}
