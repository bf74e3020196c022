//! A source of plans, which is packed into chunks only as fast as they are sent.

use std::convert::Infallible;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use tokio::sync::mpsc;
use tower::BoxError;

use super::Error;
use crate::model::Plan;
use crate::wire::columns::Packer;
use crate::wire::messages::PlanColumns;

/// No server takes a message with many more.
const MAX_CHUNK_PLANS: usize = 1 << 24;

/// Packs up to so many plans, or fewer once told to hurry. Also says whether the plans have ended.
type Source =
    Box<dyn FnMut(&mut Packer, usize, &AtomicBool) -> Result<(PlanColumns, bool), Error> + Send>;

/// The plans of one call: a `Vec<Plan>`, or a source that is read as the call goes.
///
/// With [`retries`](super::Options::retries), a call is tried again if its plans can be sent again:
/// always from a `Vec` or a source that [can be reopened](Self::from_reopenable), and from any other
/// while no more than 16 MiB have been read.
pub struct Upload {
    count: Option<u64>,
    /// Each call starts from the first plan. Unless it `reopens`, there is just one.
    open: Box<dyn FnMut() -> Source + Send>,
    pub(super) reopens: bool,
    may_block: bool,
}

/// What a source gives, in order.
pub(super) enum Packed {
    Chunk(PlanColumns),
    /// After at least one chunk: how many plans there were, or why there are no more.
    End(Result<u64, Error>),
}

impl Upload {
    /// Reads `plans` on a blocking thread. If one is an error, the call is aborted.
    /// Give their `count` whenever it is known, and the server enforces it.
    pub fn from_source<E: Into<BoxError>>(
        plans: impl Iterator<Item = Result<Plan, E>> + Send + 'static,
        count: Option<u64>,
    ) -> Self {
        let mut plans = Some(plans);
        Self {
            reopens: false,
            ..Self::from_reopenable(move || plans.take().expect("opened once"), count)
        }
    }

    /// Like [`from_source`](Self::from_source), for plans that can be read again: each attempt
    /// calls `open` for all of them.
    pub fn from_reopenable<
        E: Into<BoxError>,
        Plans: Iterator<Item = Result<Plan, E>> + Send + 'static,
    >(
        open: impl FnMut() -> Plans + Send + 'static,
        count: Option<u64>,
    ) -> Self {
        // Opening may block too, so it waits for the source's thread.
        let open = Arc::new(Mutex::new(open));
        let open = move || -> Source {
            let open = open.clone();
            let mut opened = None;
            Box::new(move |packer, most, hurry| {
                let plans = opened
                    .get_or_insert_with(|| open.lock().unwrap_or_else(PoisonError::into_inner)());
                packer.pack(
                    plans,
                    |error| Error::Source(error.into()),
                    most,
                    || hurry.load(Relaxed),
                )
            })
        };
        Self { count, open: Box::new(open), reopens: true, may_block: true }
    }

    pub(super) fn declared_count(&self) -> Option<i64> {
        self.count.map(|count| count.try_into().unwrap_or(i64::MAX))
    }

    /// Starts reading. Setting `hurry` has the chunk under way sent with its next plan.
    pub(super) fn start(
        &mut self,
        chunk_plans: usize,
        hurry: Arc<AtomicBool>,
    ) -> mpsc::Receiver<Packed> {
        let (sender, packed) = mpsc::channel(2);
        // With room to spare, the first chunk is known to be the last.
        let enough = self.count.map_or(u64::MAX, |count| count.saturating_add(1));
        let chunk_plans = enough.min(chunk_plans.min(MAX_CHUNK_PLANS) as u64) as usize;
        let immediate = !self.may_block && enough == chunk_plans as u64;
        let source = (self.open)();
        let produce = move || {
            let send = |packed| match immediate {
                true => sender.try_send(packed).is_ok(),
                false => sender.blocking_send(packed).is_ok(),
            };
            let outcome =
                catch_unwind(AssertUnwindSafe(|| pack_all(source, chunk_plans, &hurry, send)));
            let outcome = outcome
                .unwrap_or_else(|_| Err(Error::Source("the source of plans panicked".into())));
            send(Packed::End(outcome));
        };
        if immediate {
            produce();
        } else {
            tokio::task::spawn_blocking(produce);
        }
        packed
    }
}

/// Returns the number of plans. It stops early if `send` refuses a chunk: nobody is listening then.
fn pack_all(
    mut source: Source,
    chunk_plans: usize,
    hurry: &AtomicBool,
    send: impl Fn(Packed) -> bool,
) -> Result<u64, Error> {
    let mut packer = Packer::default();
    loop {
        let (chunk, ended) = source(&mut packer, chunk_plans, hurry)?;
        hurry.store(false, Relaxed);
        if !send(Packed::Chunk(chunk)) || ended {
            return Ok(packer.plans as u64);
        }
    }
}

impl From<Vec<Plan>> for Upload {
    fn from(plans: Vec<Plan>) -> Self {
        let count = plans.len();
        let plans = Arc::new(plans);
        let open = move || {
            let plans = plans.clone();
            (0..count).map(move |index| Ok::<_, Infallible>(plans[index]))
        };
        Self { may_block: false, ..Self::from_reopenable(open, Some(count as u64)) }
    }
}

impl fmt::Debug for Upload {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Upload").field("count", &self.count).finish_non_exhaustive()
    }
}
