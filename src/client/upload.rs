//! A source of plans, which is read only as fast as they are sent.

use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};
use std::task::{Context, Poll};

use tokio::sync::mpsc;
use tower::BoxError;

use super::Error;
use crate::model::{Batch, Packer, Plan};

/// No server takes a message with many more.
const MAX_CHUNK_PLANS: usize = 1 << 24;
/// The number of batches that wait to be sent. It lets a file's reader start on its next megabyte.
const BATCHES_AHEAD: usize = 16;

/// One reading of the plans, from the first.
type Batches = Box<dyn Iterator<Item = Result<Batch, Error>>>;

/// How single plans are gathered into batches.
#[derive(Clone)]
struct Pace {
    chunk_plans: usize,
    /// Once it is set, the batch under way ends with its next plan.
    hurry: Arc<AtomicBool>,
}

/// The plans of one call: a `Vec<Plan>`, or a source that is read as the call goes.
///
/// A long source is sent in [segments](super::Options::segment_bytes), so that it survives the loss of
/// its server. Where it cannot be, a call is [tried again](super::Options::retries) if the source
/// [can be reopened](Self::from_reopenable), or while little more than a segment has been read.
pub struct Upload {
    pub(super) count: Option<u64>,
    /// Opening may block, so it runs on the source's thread. Unless it `reopens`, that happens once.
    open: Arc<Mutex<dyn FnMut(Pace) -> Batches + Send>>,
    pub(super) reopens: bool,
    /// The plans, if they are all in memory.
    pub(super) whole: Option<Arc<Vec<Plan>>>,
}

/// One reading of an upload. Dropping it stops the source.
pub(super) struct Reader {
    /// After the last batch comes `None`, or an error.
    batches: mpsc::Receiver<Result<Option<Batch>, Error>>,
    hurry: Arc<AtomicBool>,
}

impl Reader {
    /// Ask no more after the end or an error.
    pub fn poll_next(&mut self, context: &mut Context<'_>) -> Poll<Result<Option<Batch>, Error>> {
        self.batches
            .poll_recv(context)
            .map(|next| next.unwrap_or_else(|| Err(source_failed("the runtime is shutting down"))))
    }

    /// Has the batch under way sent with its next plan.
    pub fn hurry(&self) {
        self.hurry.store(true, Relaxed);
    }
}

impl Upload {
    /// Reads `plans` on a blocking thread. If one is an error, the call is aborted.
    /// Give their `count` whenever it is known, and the server enforces it.
    pub fn from_source<E: Into<BoxError>>(
        plans: impl Iterator<Item = Result<Plan, E>> + Send + 'static,
        count: Option<u64>,
    ) -> Self {
        Self { reopens: false, ..Self::from_reopenable(once(plans), count) }
    }

    /// Like [`from_source`](Self::from_source), for plans that can be read again: each attempt
    /// calls `open` for all of them.
    pub fn from_reopenable<
        E: Into<BoxError>,
        Plans: Iterator<Item = Result<Plan, E>> + Send + 'static,
    >(
        mut open: impl FnMut() -> Plans + Send + 'static,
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
        Self { reopens: false, ..Self::from_reopenable_batches(once(batches), count) }
    }

    /// Like [`from_reopenable`](Self::from_reopenable), for plans that come in batches.
    pub fn from_reopenable_batches<
        E: Into<BoxError>,
        All: Iterator<Item = Result<Batch, E>> + Send + 'static,
    >(
        mut open: impl FnMut() -> All + Send + 'static,
        count: Option<u64>,
    ) -> Self {
        Self::new(count, move |_| Box::new(open().map(|batch| batch.map_err(source_failed))))
    }

    fn new(count: Option<u64>, open: impl FnMut(Pace) -> Batches + Send + 'static) -> Self {
        Self { count, open: Arc::new(Mutex::new(open)), reopens: true, whole: None }
    }

    /// Plans in memory. Their ids are checked for being on all or none, but sent only if told.
    pub(super) fn of_whole(plans: Arc<Vec<Plan>>, sends_ids: bool) -> Self {
        let whole = Some(plans.clone());
        let open = move |Pace { chunk_plans, .. }| -> Batches {
            let plans = plans.clone();
            Box::new((0..plans.len()).step_by(chunk_plans).map(move |start| {
                let part = &plans[start..plans.len().min(start + chunk_plans)];
                let with_ids = plans[0].id.is_some();
                part.iter()
                    .zip(start + 1..)
                    .try_for_each(|(plan, number)| plan.check(number, with_ids))?;
                Ok(Packer::pack(
                    part.iter().map(|plan| Plan { id: plan.id.filter(|_| sends_ids), ..*plan }),
                ))
            }))
        };
        Self {
            count: whole.as_ref().map(|plans| plans.len() as u64),
            whole,
            ..Self::new(None, open)
        }
    }

    /// Starts reading, in batches of at most `chunk_plans`.
    pub(super) fn start(&self, chunk_plans: usize) -> Reader {
        let (sender, batches) = mpsc::channel(BATCHES_AHEAD);
        let count = self.count;
        let most = count.map_or(usize::MAX, |count| count.try_into().unwrap_or(usize::MAX));
        let chunk_plans = chunk_plans.min(MAX_CHUNK_PLANS).min(most).max(1);
        let hurry = Arc::<AtomicBool>::default();
        let pace = Pace { chunk_plans, hurry: hurry.clone() };
        // One batch from memory is packed sooner than a thread wakes.
        let is_immediate = self.whole.is_some() && most <= chunk_plans;
        let open = self.open.clone();
        let produce = move || {
            let send = |next| match is_immediate {
                true => sender.try_send(next).is_ok(),
                false => sender.blocking_send(next).is_ok(),
            };
            let outcome = catch_unwind(AssertUnwindSafe(|| {
                let batches = open.lock().unwrap_or_else(PoisonError::into_inner)(pace);
                send_all(batches, count, chunk_plans, |batch| send(Ok(Some(batch))))
            }));
            send(
                outcome
                    .unwrap_or_else(|_| Err(source_failed("the source of plans panicked")))
                    .map(|()| None),
            );
        };
        if is_immediate {
            produce();
        } else {
            tokio::task::spawn_blocking(produce);
        }
        Reader { batches, hurry }
    }
}

fn once<T>(source: T) -> impl FnMut() -> T {
    let mut source = Some(source);
    move || source.take().expect("opened once")
}

fn source_failed(cause: impl Into<BoxError>) -> Error {
    Error::Source(cause.into())
}

/// Packs `plans`, and refuses one that columns cannot express.
fn in_batches(
    plans: impl Iterator<Item = Result<Plan, Error>>,
    Pace { chunk_plans, hurry }: Pace,
) -> impl Iterator<Item = Result<Batch, Error>> {
    let mut plans = plans.fuse();
    let mut number = 0;
    let mut with_ids = None;
    let mut next_batch = move || {
        let mut packer = Packer::with_capacity(chunk_plans, with_ids == Some(true));
        for plan in plans.by_ref() {
            let plan = plan?;
            number += 1;
            plan.check(number, *with_ids.get_or_insert(plan.id.is_some()))?;
            packer.push(&plan);
            if packer.len() == chunk_plans || hurry.load(Relaxed) {
                break;
            }
        }
        hurry.store(false, Relaxed);
        Ok((packer.len() > 0).then(|| packer.finish()))
    };
    std::iter::from_fn(move || next_batch().transpose())
}

/// Stops early if `send` refuses a batch, since nobody is listening then. A server may see only some of
/// the plans, so what concerns all of them is checked here: their ids, and their `declared` count.
fn send_all(
    batches: Batches,
    declared: Option<u64>,
    chunk_plans: usize,
    send: impl Fn(Batch) -> bool,
) -> Result<(), Error> {
    let mut count = 0;
    let mut with_ids = None;
    for batch in batches {
        let mut batch = batch?;
        if let Some(first) = batch.plans().next() {
            first.check(count as usize + 1, *with_ids.get_or_insert(first.id.is_some()))?;
        }
        count += batch.len() as u64;
        if let Some(declared) = declared.filter(|&declared| count > declared) {
            let message = format!(
                "plan {}: plan_count is {declared}, but the stream holds more plans",
                declared + 1
            );
            return Err(Error::invalid("plan_count", message));
        }
        while !batch.is_empty() {
            if !send(batch.split_off_first(chunk_plans)) {
                return Ok(());
            }
        }
    }
    declared.filter(|&declared| count < declared).map_or(Ok(()), |declared| {
        let message = format!("plan_count is {declared}, but the stream ended after {count} plans");
        Err(Error::invalid("plan_count", message))
    })
}

impl From<Vec<Plan>> for Upload {
    fn from(plans: Vec<Plan>) -> Self {
        Self::of_whole(plans.into(), true)
    }
}

impl fmt::Debug for Upload {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Upload").field("count", &self.count).finish_non_exhaustive()
    }
}
