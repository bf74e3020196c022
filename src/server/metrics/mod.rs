//! Prometheus metrics. `callers` has those of each caller, and `process` those of the whole process.
//! `format` writes the page as each scraper wants it.

mod callers;
mod format;
#[cfg(target_os = "linux")]
mod process;

use std::sync::Arc;

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::{Metric, Registry};

pub(super) use callers::CallerCounters;
pub(super) use format::Format;

use super::capacity::Budget;
use super::settings::{Credentials, Reload};
use callers::Callers;

/// gRPC's names of its status codes, in the order of their numbers.
pub(super) const CODE_NAMES: [&str; 17] = [
    "OK",
    "CANCELLED",
    "UNKNOWN",
    "INVALID_ARGUMENT",
    "DEADLINE_EXCEEDED",
    "NOT_FOUND",
    "ALREADY_EXISTS",
    "PERMISSION_DENIED",
    "RESOURCE_EXHAUSTED",
    "FAILED_PRECONDITION",
    "ABORTED",
    "OUT_OF_RANGE",
    "UNIMPLEMENTED",
    "INTERNAL",
    "UNAVAILABLE",
    "DATA_LOSS",
    "UNAUTHENTICATED",
];

type LabelPairs<const N: usize> = [(&'static str, &'static str); N];
type Gauges = Family<LabelPairs<1>, Gauge>;
type Histograms = Family<LabelPairs<1>, Histogram, fn() -> Histogram>;

pub(super) struct Metrics {
    pub calls: Family<LabelPairs<2>, Counter>,
    pub call_seconds: Histograms,
    pub phase_seconds: Histograms,
    pub plans: Counter,
    pub callers: Callers,
    pub active_calls: Gauge,
    pub connections: Gauge,
    pub refused_connections: Counter,
    pub draining: Gauge,
    reloads: Family<LabelPairs<2>, Counter>,
    reload_failed: Gauges,
    budget: Arc<Budget>,
    budget_used: Gauge,
    waiting_calls: Gauge,
    credentials: Arc<Credentials>,
    certificate_dates: Option<[Gauge; 2]>,
    methods: Vec<&'static str>,
    registry: Registry,
}

impl Metrics {
    pub fn new(
        budget: Arc<Budget>,
        credentials: Arc<Credentials>,
        methods: Vec<&'static str>,
    ) -> Self {
        let mut registry = Registry::default();
        #[cfg(target_os = "linux")]
        registry.register_collector(Box::new(process::Process));
        let to = registry.sub_registry_with_prefix("scarecrow");
        // Only OpenMetrics has the type `info`.
        add(to, "build_info", "The server's version", Gauges::default())
            .get_or_create(&[("version", env!("CARGO_PKG_VERSION"))])
            .set(1);
        add::<Gauge>(to, "memory_budget_bytes", "The memory budget", Gauge::default())
            .set(budget.total.try_into().unwrap_or(i64::MAX));
        let fine: fn() -> Histogram = || Histogram::new(exponential_buckets(0.0001, 2.0, 26));
        let coarse: fn() -> Histogram = || Histogram::new(exponential_buckets(0.0001, 4.0, 12));
        Self {
            calls: add(to, "calls", "Finished calls, by method and status code", Family::default()),
            call_seconds: add(
                to,
                "call_seconds",
                "Time that calls took in all, by method",
                Family::new_with_constructor(fine),
            ),
            phase_seconds: add(
                to,
                "phase_seconds",
                "Time that calls spent in each phase",
                Family::new_with_constructor(coarse),
            ),
            plans: add(to, "plans", "Plans received", Counter::default()),
            callers: Callers::new(
                add(to, "caller_calls", "Finished calls, by caller", Family::default()),
                add(to, "caller_plans", "Plans received, by caller", Family::default()),
            ),
            active_calls: add(to, "active_calls", "Calls under way", Gauge::default()),
            connections: add(to, "connections", "Open connections", Gauge::default()),
            refused_connections: add(
                to,
                "refused_connections",
                "Connections closed at the limit",
                Counter::default(),
            ),
            draining: add(to, "draining", "1 once shutdown has begun", Gauge::default()),
            reloads: add(
                to,
                "reloads",
                "Reloads of the tokens and of the TLS files, by result",
                Family::default(),
            ),
            reload_failed: add(
                to,
                "last_reload_failed",
                "1 while the files of the tokens or of TLS cannot be taken up",
                Family::default(),
            ),
            budget_used: add(
                to,
                "memory_budget_used_bytes",
                "The part of the budget that calls hold",
                Gauge::default(),
            ),
            waiting_calls: add(to, "waiting_calls", "Calls that wait for memory", Gauge::default()),
            certificate_dates: credentials.certificate_dates().map(|_| {
                [("start", "begins"), ("expiry", "expires")].map(|(date, verb)| {
                    let name = format!("tls_certificate_{date}_timestamp_seconds");
                    let help = format!("When the certificate in use {verb}, in Unix time");
                    add(to, &name, &help, Gauge::default())
                })
            }),
            credentials,
            budget,
            methods,
            registry,
        }
    }

    pub fn count_reload(&self, reload: Reload) {
        self.reloads.get_or_create(&labels_of(reload)).inc();
        self.reload_failed
            .get_or_create(&[("what", reload.what)])
            .set((!reload.has_succeeded).into());
    }

    /// The present values.
    pub fn render(&self, format: Format) -> String {
        self.start_series_at_zero();
        self.budget_used.set(self.budget.used() as i64);
        self.waiting_calls.set(self.budget.waiting_calls() as i64);
        let dates = self.credentials.certificate_dates().into_iter().flatten();
        for (gauge, date) in self.certificate_dates.iter().flatten().zip(dates) {
            gauge.set(date);
        }
        let mut text = String::new();
        prometheus_client::encoding::text::encode(&mut text, &self.registry)
            .expect("a String grows");
        format.convert(text)
    }

    /// Prometheus' `rate()` misses the first event of a series that it has not seen at 0.
    fn start_series_at_zero(&self) {
        for &method in &self.methods {
            drop(self.call_seconds.get_or_create(&[("method", method)]));
            for code in CODE_NAMES {
                drop(self.calls.get_or_create(&[("method", method), ("code", code)]));
            }
        }
        for reload in Reload::all() {
            drop(self.reloads.get_or_create(&labels_of(reload)));
            drop(self.reload_failed.get_or_create(&[("what", reload.what)]));
        }
        for caller in self.credentials.named_callers() {
            self.callers.counters(Some(&caller));
        }
    }
}

fn add<M: Metric + Clone>(registry: &mut Registry, name: &str, help: &str, metric: M) -> M {
    registry.register(name, help, metric.clone());
    metric
}

fn labels_of(Reload { what, has_succeeded }: Reload) -> LabelPairs<2> {
    [("what", what), ("result", if has_succeeded { "ok" } else { "failed" })]
}
