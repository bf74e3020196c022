//! Runs solves off the async threads, so that large ones starve nothing.
//!
//! One solve at a time has the shared pool. Others that may run get one thread each, and the
//! system shares the processors among them. Large and ordinary solves queue apart.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rayon::{ThreadPool, ThreadPoolBuildError, ThreadPoolBuilder};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, oneshot};

use crate::solver::{Execution, MIN_PARALLEL_PLANS};

/// Up to this size, solving takes about as long as waking a thread.
const MAX_INLINE_PLANS: usize = 512;
const MIN_LARGE_PLANS: usize = 1 << 20;

pub(in crate::server) struct Workers {
    pool: ThreadPool,
    pool_lease: Arc<Semaphore>,
    ordinary_lane: Arc<Semaphore>,
    large_lane: Arc<Semaphore>,
}

/// Stops the solver when the call's future is dropped.
#[derive(Default)]
struct CancelOnDrop(Arc<AtomicBool>);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

impl Workers {
    pub fn new(threads: usize) -> Result<Self, ThreadPoolBuildError> {
        Ok(Self {
            pool: ThreadPoolBuilder::new()
                .num_threads(threads)
                .thread_name(|index| format!("solver-{index}"))
                .build()?,
            pool_lease: Arc::new(Semaphore::new(1)),
            ordinary_lane: Arc::new(Semaphore::new(threads)),
            large_lane: Arc::new(Semaphore::new(threads)),
        })
    }

    /// Whether work on this number of `plans` waits for a permit at all.
    pub fn queues(plans: usize) -> bool {
        plans > MAX_INLINE_PLANS
    }

    /// Waits until work on this number of `plans` may run.
    pub async fn permit(&self, plans: usize) -> Permit<'_> {
        let mut permit = Permit { pool: &self.pool, place: None, pool_lease: None };
        if Self::queues(plans) {
            let lane = if plans < MIN_LARGE_PLANS { &self.ordinary_lane } else { &self.large_lane };
            permit.place = Some(lane.clone().acquire_owned().await.expect("lanes never close"));
        }
        if plans >= MIN_PARALLEL_PLANS {
            permit.pool_lease = self.pool_lease.clone().try_acquire_owned().ok();
        }
        permit
    }
}

/// The right to run one job.
pub(in crate::server) struct Permit<'a> {
    pool: &'a ThreadPool,
    /// In a lane; without one, the job runs on the caller's thread.
    place: Option<OwnedSemaphorePermit>,
    pool_lease: Option<OwnedSemaphorePermit>,
}

/// The job panicked, and the log has the cause.
pub(in crate::server) struct Panicked;

impl Permit<'_> {
    /// Dropping the future tells `job` to stop. What the job owns lives until it has.
    pub async fn run<T: Send + 'static>(
        self,
        job: impl FnOnce(&Execution<'_>) -> T + Send + 'static,
    ) -> Result<T, Panicked> {
        let Self { pool, place, pool_lease } = self;
        if place.is_none() {
            return Ok(job(&Execution::new(false, &AtomicBool::new(false))));
        }
        let guard = CancelOnDrop::default();
        let parallel = pool_lease.is_some();
        let cancel = guard.0.clone();
        let (sender, outcome) = oneshot::channel();
        let work = move || {
            let outcome =
                catch_unwind(AssertUnwindSafe(|| job(&Execution::new(parallel, &cancel))));
            drop((place, pool_lease));
            let _ = sender.send(outcome);
        };
        if parallel {
            pool.spawn(work);
        } else {
            tokio::task::spawn_blocking(work);
        }
        outcome.await.ok().and_then(Result::ok).ok_or(Panicked)
    }
}
