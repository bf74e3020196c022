//! Counts calls and plans by caller, under a bounded number of names.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;

use crate::server::settings::Caller;

/// An authority may sign any number of subjects, and each name is two series for good.
const MAX_NAMES: usize = 100;
const UNNAMED: &str = "(unnamed)";
const BEYOND_THE_BOUND: &str = "(other)";

type ByCaller = Family<[(&'static str, String); 1], Counter>;

pub(in crate::server) struct Callers {
    calls: ByCaller,
    plans: ByCaller,
    named: Mutex<HashMap<Caller, CallerCounters>>,
    unnamed: CallerCounters,
}

#[derive(Clone)]
pub(in crate::server) struct CallerCounters {
    pub calls: Counter,
    pub plans: Counter,
}

impl Callers {
    pub fn new(calls: ByCaller, plans: ByCaller) -> Self {
        let unnamed = CallerCounters::labelled(UNNAMED, &calls, &plans);
        Self { calls, plans, named: Mutex::default(), unnamed }
    }

    pub fn counters(&self, caller: Option<&Caller>) -> CallerCounters {
        let Some(caller) = caller else { return self.unnamed.clone() };
        let labelled = |name| CallerCounters::labelled(name, &self.calls, &self.plans);
        let mut named = self.named.lock().unwrap_or_else(PoisonError::into_inner);
        if named.len() >= MAX_NAMES && !named.contains_key(caller) {
            return labelled(BEYOND_THE_BOUND);
        }
        named.entry(caller.clone()).or_insert_with(|| labelled(caller.as_str())).clone()
    }
}

impl CallerCounters {
    fn labelled(name: &str, calls: &ByCaller, plans: &ByCaller) -> Self {
        // The encoder writes a label as it is, so a quote in a name would end it.
        let escaped = name.replace('\\', r"\\").replace('"', r#"\""#).replace('\n', r"\n");
        let label = [("caller", escaped)];
        Self { calls: calls.get_or_create_owned(&label), plans: plans.get_or_create_owned(&label) }
    }
}
