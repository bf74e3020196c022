//! How one solve runs: its threads, its instruction set, and when it must stop.

mod isa;

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

pub(super) use isa::{Isa, dispatch, prefetch, vectorized};

/// Smaller instances are solved sooner than a thread wakes. The `release` benchmark retunes it.
pub(crate) const MIN_PARALLEL_PLANS: usize = 1 << 14;

/// Below this many plans, handing work to another thread costs more than it saves. The `release`
/// benchmark retunes it.
const MIN_SHARED_PLANS: usize = 1 << 12;

/// A pass over all plans takes so many at a time, in loops that vectorise.
pub(super) const BLOCK: usize = 256;

/// The solve was told to stop.
#[derive(Debug)]
pub(crate) struct Cancelled;

/// What a solve may use. The selection depends on none of it.
pub(crate) struct Execution<'a> {
    /// Whether to share work with the current rayon pool, once on one of its threads.
    parallel: bool,
    cancel: &'a AtomicBool,
    pub(super) isa: Isa,
    #[cfg(test)]
    pub(super) scanned: std::sync::atomic::AtomicUsize,
    /// For each run of the filter before the sort, whether its guess was right.
    #[cfg(test)]
    pub(super) guesses: Mutex<Vec<bool>>,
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
    pub fn check(&self) -> Result<(), Cancelled> {
        if self.cancel.load(Relaxed) { Err(Cancelled) } else { Ok(()) }
    }

    /// Call before each scan that filling slots makes; tests hold their total to a bound.
    #[inline]
    pub(super) fn scan(&self, _plans: usize) -> Result<(), Cancelled> {
        #[cfg(test)]
        self.scanned.fetch_add(_plans, Relaxed);
        self.check()
    }

    /// Lets tests see that the filter before the sort has run, and how it fared.
    #[inline]
    pub(super) fn note_guess(&self, _was_right: bool) {
        #[cfg(test)]
        self.guesses.lock().unwrap().push(_was_right);
    }

    /// Runs `work` on a thread of the pool, if so many `plans` are worth that. Entering the pool
    /// once spares every later join a hand-over.
    pub(super) fn in_pool<T: Send>(&self, plans: usize, work: impl FnOnce() -> T + Send) -> T {
        if self.parallel && plans >= MIN_PARALLEL_PLANS { rayon::scope(|_| work()) } else { work() }
    }

    #[inline]
    fn can_share(&self) -> bool {
        self.parallel && rayon::current_thread_index().is_some()
    }

    /// How many threads should share `plans`.
    pub(super) fn threads(&self, plans: usize) -> usize {
        if plans >= 2 * MIN_SHARED_PLANS && self.can_share() {
            rayon::current_num_threads().min(plans / MIN_SHARED_PLANS)
        } else {
            1
        }
    }

    /// Runs `work` on both items, side by side if the smaller one's `plans` are worth it.
    #[inline]
    pub(super) fn both<T: Send, R: Send>(
        &self,
        plans: usize,
        [first, second]: [T; 2],
        work: impl Fn(T) -> Result<R, Cancelled> + Sync,
    ) -> Result<[R; 2], Cancelled> {
        if plans >= MIN_SHARED_PLANS && self.can_share() {
            let (first, second) = rayon::join(|| work(first), || work(second));
            Ok([first?, second?])
        } else {
            Ok([work(first)?, work(second)?])
        }
    }

    /// Like `each`, with a `state` that each thread makes once. Items are handed out one at a time,
    /// so a thread that wakes late holds nothing up.
    pub(super) fn each_with<T: Send, S>(
        &self,
        plans: usize,
        items: Vec<T>,
        state: impl Fn() -> S + Sync,
        work: impl Fn(&mut S, T) -> Result<(), Cancelled> + Sync,
    ) -> Result<(), Cancelled> {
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
    pub(super) fn each<T: Send, R: Send>(
        &self,
        plans: usize,
        items: Vec<T>,
        work: impl Fn(T) -> Result<R, Cancelled> + Sync + Send,
    ) -> Result<Vec<R>, Cancelled> {
        if self.threads(plans) > 1 {
            items.into_par_iter().map(work).collect()
        } else {
            items.into_iter().map(work).collect()
        }
    }
}

/// Cuts `0..len` into a range for each of so many `threads`. Each starts at a multiple of `BLOCK`,
/// unless it is empty.
pub(super) fn shares(len: usize, threads: usize) -> Vec<Range<usize>> {
    let start = |share: usize| len.min((len.div_ceil(threads) * share).next_multiple_of(BLOCK));
    (0..threads).map(|share| start(share)..start(share + 1)).collect()
}

/// Runs `work` on so many `plans`, on the current rayon pool if they are worth it.
pub(super) fn to_the_end<T: Send>(
    plans: usize,
    work: impl FnOnce(&Execution<'_>) -> Result<T, Cancelled> + Send,
) -> T {
    let never = AtomicBool::new(false);
    let execution = Execution::new(true, &never);
    execution.in_pool(plans, || work(&execution)).expect("nothing cancels it")
}
