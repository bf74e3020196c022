//! How one solve runs: its threads, its instruction set, and when it must stop.

mod isa;

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

pub(crate) use isa::{Isa, dispatch, prefetch, vectorized};

use crate::ids::Repeat;
use crate::memory::OutOfMemory;
use crate::model::InputError;

/// Smaller instances are solved sooner than a thread wakes. The `release` benchmark retunes it.
pub(crate) const MIN_PARALLEL_PLANS: usize = 1 << 14;

/// Below this many plans, handing work to another thread costs more than it saves. The `release`
/// benchmark retunes it.
const MIN_SHARED_PLANS: usize = 1 << 12;

/// The number of plans that a pass takes at a time, in loops that vectorise.
pub(crate) const BLOCK: usize = 256;

/// Why work has ended without a result.
#[derive(Debug)]
pub(crate) enum Stopped {
    Cancelled,
    OutOfMemory(OutOfMemory),
    /// Only the end of a stream finds this.
    Repeat(Repeat),
}

impl From<OutOfMemory> for Stopped {
    fn from(refusal: OutOfMemory) -> Self {
        Self::OutOfMemory(refusal)
    }
}

/// What a solve may use. The selection depends on none of it.
pub(crate) struct Execution<'a> {
    /// Whether to share work with the current rayon pool, once on one of its threads.
    parallel: bool,
    cancel: &'a AtomicBool,
    pub(crate) isa: Isa,
    #[cfg(test)]
    pub(crate) scanned: std::sync::atomic::AtomicUsize,
    /// For each run of the filter before the sort, whether its guess was right.
    #[cfg(test)]
    pub(crate) guesses: Mutex<Vec<bool>>,
}

impl<'a> Execution<'a> {
    pub fn new(parallel: bool, cancel: &'a AtomicBool) -> Self {
        Self {
            parallel,
            cancel,
            isa: Isa::best(),
            #[cfg(test)]
            scanned: 0.into(),
            #[cfg(test)]
            guesses: Mutex::default(),
        }
    }

    #[inline]
    pub fn check(&self) -> Result<(), Stopped> {
        if self.cancel.load(Relaxed) { Err(Stopped::Cancelled) } else { Ok(()) }
    }

    /// Call before each scan that filling slots makes; tests hold their total to a bound.
    #[inline]
    pub(crate) fn scan(&self, _plans: usize) -> Result<(), Stopped> {
        #[cfg(test)]
        self.scanned.fetch_add(_plans, Relaxed);
        self.check()
    }

    /// Lets tests see that the filter before the sort has run, and how it fared.
    #[inline]
    pub(crate) fn note_guess(&self, _was_right: bool) {
        #[cfg(test)]
        self.guesses.lock().unwrap().push(_was_right);
    }

    /// Runs `work` on a thread of the pool, if the `plans` are numerous enough. Entering the pool
    /// once spares every later join a hand-over.
    pub(crate) fn in_pool<T: Send>(&self, plans: usize, work: impl FnOnce() -> T + Send) -> T {
        if self.parallel && plans >= MIN_PARALLEL_PLANS { rayon::scope(|_| work()) } else { work() }
    }

    #[inline]
    fn can_share(&self) -> bool {
        self.parallel && rayon::current_thread_index().is_some()
    }

    /// How many threads should share `plans`.
    pub(crate) fn threads(&self, plans: usize) -> usize {
        if plans >= 2 * MIN_SHARED_PLANS && self.can_share() {
            rayon::current_num_threads().min(plans / MIN_SHARED_PLANS)
        } else {
            1
        }
    }

    /// Runs `work` on both items, side by side if the smaller one's `plans` are worth it.
    #[inline]
    pub(crate) fn both<T: Send, R: Send>(
        &self,
        plans: usize,
        [first, second]: [T; 2],
        work: impl Fn(T) -> Result<R, Stopped> + Sync,
    ) -> Result<[R; 2], Stopped> {
        if plans >= MIN_SHARED_PLANS && self.can_share() {
            let (first, second) = rayon::join(|| work(first), || work(second));
            Ok([first?, second?])
        } else {
            Ok([work(first)?, work(second)?])
        }
    }

    /// Like `each`, with a `state` that each thread makes once. Items are handed out one at a time,
    /// so a thread that wakes late holds nothing up.
    pub(crate) fn each_with<T: Send, S>(
        &self,
        plans: usize,
        items: Vec<T>,
        state: impl Fn() -> S + Sync,
        work: impl Fn(&mut S, T) -> Result<(), Stopped> + Sync,
    ) -> Result<(), Stopped> {
        let items = Mutex::new(items.into_iter());
        let next = || items.lock().unwrap_or_else(PoisonError::into_inner).next();
        let drain = |()| {
            let mut made = None;
            std::iter::from_fn(next)
                .try_for_each(|item| work(made.get_or_insert_with(&state), item))
        };
        self.each(plans, vec![(); self.threads(plans)], drain).map(drop)
    }

    /// Runs `work` on every item, side by side if their `plans` in all are worth it.
    pub(crate) fn each<T: Send, R: Send>(
        &self,
        plans: usize,
        items: Vec<T>,
        work: impl Fn(T) -> Result<R, Stopped> + Sync + Send,
    ) -> Result<Vec<R>, Stopped> {
        if self.threads(plans) > 1 {
            items.into_par_iter().map(work).collect()
        } else {
            items.into_iter().map(work).collect()
        }
    }
}

/// Cuts `0..len` into a range for each of the `threads`. Each starts at a multiple of `BLOCK`,
/// unless it is empty.
pub(crate) fn shares(len: usize, threads: usize) -> Vec<Range<usize>> {
    let start = |share: usize| len.min((len.div_ceil(threads) * share).next_multiple_of(BLOCK));
    (0..threads).map(|share| start(share)..start(share + 1)).collect()
}

/// Runs `work`, on the current rayon pool if its `plans` are numerous enough.
pub(crate) fn to_the_end<T: Send>(
    plans: usize,
    work: impl FnOnce(&Execution<'_>) -> Result<T, Stopped> + Send,
) -> Result<T, InputError> {
    let never = AtomicBool::new(false);
    let execution = Execution::new(true, &never);
    execution.in_pool(plans, || work(&execution)).map_err(|stopped| match stopped {
        Stopped::Cancelled => unreachable!("nothing cancels it"),
        Stopped::OutOfMemory(refusal) => refusal.into(),
        Stopped::Repeat(repeat) => repeat.into(),
    })
}
