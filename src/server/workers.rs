//! Runs solves off the async threads, so that large ones starve nothing.
//!
//! One solve at a time has the shared pool. Others that may run get one thread each, and the
//! system shares the processors among them. Large and ordinary solves queue apart.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rayon::{ThreadPool, ThreadPoolBuildError, ThreadPoolBuilder};
use tokio::sync::{Semaphore, oneshot};

use super::call::{Call, Phase};
use super::failure::Failure;
use crate::solver::{Effort, SMALLEST_PARALLEL};

/// So few plans are solved in about the time that waking a thread takes.
const LARGEST_INLINE: usize = 512;
const SMALLEST_LARGE: usize = 1 << 20;

pub(super) struct Workers {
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

    pub async fn run<T: Send + 'static>(
        &self,
        call: &Arc<Call>,
        plans: usize,
        job: impl FnOnce(&Effort<'_>) -> Result<T, Failure> + Send + 'static,
    ) -> Result<T, Failure> {
        if plans <= LARGEST_INLINE {
            call.enter(Phase::Solve);
            return job(&Effort::new(false, &AtomicBool::new(false)));
        }
        call.enter(Phase::Queue);
        let lane = if plans < SMALLEST_LARGE { &self.ordinary_lane } else { &self.large_lane };
        let turn = lane.clone().acquire_owned().await.expect("lanes never close");
        let lease = (plans >= SMALLEST_PARALLEL)
            .then(|| self.pool_lease.clone().try_acquire_owned().ok())
            .flatten();
        call.enter(Phase::Solve);

        let (guard, parallel) = (CancelOnDrop::default(), lease.is_some());
        let (cancel, call) = (guard.0.clone(), call.clone());
        let (sender, outcome) = oneshot::channel();
        let work = move || {
            let outcome = catch_unwind(AssertUnwindSafe(|| job(&Effort::new(parallel, &cancel))));
            drop((turn, lease, call));
            let _ = sender.send(outcome.unwrap_or(Err(Failure::Panicked)));
        };
        if parallel {
            self.pool.spawn(work);
        } else {
            tokio::task::spawn_blocking(work);
        }
        outcome.await.unwrap_or(Err(Failure::ShuttingDown))
    }
}
