//! The plans of one call, as its caller gives them.

use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use tower::BoxError;

use super::Error;
use crate::model::{Batch, Packer, Plan};

/// Some plans in order. Asking for the next may block.
pub(super) type Batches = Box<dyn Iterator<Item = Result<Batch, Error>> + Send>;

/// How single plans are gathered into batches.
#[derive(Clone)]
pub(super) struct Pace {
    pub batch_plans: usize,
    /// Once it is set, nobody waits for the plans, and the batch under way ends with its next one.
    pub is_abandoned: Arc<AtomicBool>,
}

pub(super) enum Source {
    Table(Arc<Vec<Plan>>),
    Stream(Box<dyn FnOnce(Pace) -> Batches + Send>),
}

/// The plans of one call: a `Vec<Plan>`, or a source of any length.
///
/// A source is read once, on a blocking thread. It may pause for any time, and its call survives the
/// loss of a server.
pub struct Upload {
    pub(super) count: Option<u64>,
    /// The lock is never taken. It only makes an upload `Sync`.
    pub(super) source: Mutex<Source>,
}

impl Upload {
    /// If one of the `plans` is an error, the call fails. Give their `count` whenever it is known,
    /// and a source with any other number of plans is refused.
    pub fn from_source<E: Into<BoxError>>(
        plans: impl Iterator<Item = Result<Plan, E>> + Send + 'static,
        count: Option<u64>,
    ) -> Self {
        Self::from_reopenable(move || plans, count)
    }

    /// Like [`from_source`](Self::from_source), but `open` gives the plans, and may block too.
    pub fn from_reopenable<
        E: Into<BoxError>,
        Plans: Iterator<Item = Result<Plan, E>> + Send + 'static,
    >(
        open: impl FnOnce() -> Plans + Send + 'static,
        count: Option<u64>,
    ) -> Self {
        Self::new(count, move |pace| {
            Box::new(in_batches(open().map(|plan| plan.map_err(source_failed)), pace))
        })
    }

    /// Like [`from_source`](Self::from_source), for plans that come in batches, as a file's do.
    pub fn from_batches<E: Into<BoxError>>(
        batches: impl Iterator<Item = Result<Batch, E>> + Send + 'static,
        count: Option<u64>,
    ) -> Self {
        Self::from_reopenable_batches(move || batches, count)
    }

    /// Like [`from_reopenable`](Self::from_reopenable), for plans that come in batches.
    pub fn from_reopenable_batches<
        E: Into<BoxError>,
        All: Iterator<Item = Result<Batch, E>> + Send + 'static,
    >(
        open: impl FnOnce() -> All + Send + 'static,
        count: Option<u64>,
    ) -> Self {
        Self::new(count, move |_| Box::new(open().map(|batch| batch.map_err(source_failed))))
    }

    fn new(count: Option<u64>, open: impl FnOnce(Pace) -> Batches + Send + 'static) -> Self {
        Self { count, source: Source::Stream(Box::new(open)).into() }
    }
}

pub(super) fn source_failed(cause: impl Into<BoxError>) -> Error {
    Error::Source(cause.into())
}

/// Packs `plans`, and refuses one that columns cannot express.
fn in_batches(
    plans: impl Iterator<Item = Result<Plan, Error>>,
    Pace { batch_plans, is_abandoned }: Pace,
) -> impl Iterator<Item = Result<Batch, Error>> {
    let mut plans = plans.fuse();
    let mut number = 0;
    let mut with_ids = None;
    let mut next_batch = move || {
        // The first batch grows as it must, so that a small call stays small.
        let mut packer = Packer::with_capacity(batch_plans.min(number), with_ids == Some(true));
        for plan in plans.by_ref() {
            let plan = plan?;
            number += 1;
            plan.check(number, *with_ids.get_or_insert(plan.id.is_some()))?;
            packer.push(&plan);
            if packer.len() == batch_plans || is_abandoned.load(Relaxed) {
                break;
            }
        }
        Ok((packer.len() > 0).then(|| packer.finish()))
    };
    std::iter::from_fn(move || next_batch().transpose())
}

impl From<Vec<Plan>> for Upload {
    fn from(plans: Vec<Plan>) -> Self {
        Self { count: Some(plans.len() as u64), source: Source::Table(plans.into()).into() }
    }
}

impl fmt::Debug for Upload {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Upload").field("count", &self.count).finish_non_exhaustive()
    }
}
