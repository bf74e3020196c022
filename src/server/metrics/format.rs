//! The two text formats of metrics, which differ in how they declare a counter.
//!
//! OpenMetrics declares the series `calls_total` under the name `calls`, and the classic format under
//! its full name. Each takes the other's declaration for another metric.

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::server) enum Format {
    OpenMetrics,
    Classic,
    /// For a caller that names neither. Its counters have no type, which both formats allow.
    Either,
}

impl Format {
    /// The one for a request with this `Accept` header.
    pub fn accepted_by(accept: &str) -> Self {
        if accept.contains("application/openmetrics-text") {
            Self::OpenMetrics
        } else if accept.contains("text/plain") {
            Self::Classic
        } else {
            Self::Either
        }
    }

    pub fn content_type(self) -> &'static str {
        match self {
            Self::OpenMetrics => "application/openmetrics-text; version=1.0.0; charset=utf-8",
            Self::Classic | Self::Either => "text/plain; version=0.0.4; charset=utf-8",
        }
    }

    /// From a `page` in OpenMetrics. No label holds a line end, so none can pass for a declaration.
    pub(super) fn convert(self, page: String) -> String {
        if self == Self::OpenMetrics {
            return page;
        }
        let counters =
            page.lines().filter_map(|line| line.strip_prefix("# TYPE ")?.strip_suffix(" counter"));
        let counters: Vec<_> = counters.collect();
        let convert = |line: &str| match line.splitn(4, ' ').collect::<Vec<_>>()[..] {
            ["#", "TYPE", name, _] if self == Self::Either && counters.contains(&name) => {
                String::new()
            }
            ["#", key, name, rest] if counters.contains(&name) => {
                format!("# {key} {name}_total {rest}")
            }
            _ => line.to_owned(),
        };
        page.split_inclusive('\n').map(convert).collect()
    }
}
