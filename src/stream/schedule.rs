//! When a pass is due, and so how many plans a stream will come to hold.

use super::forecast::Forecast;
use super::pass::Pass;
use crate::memory::Method;
use crate::model::{Instance, Query, Ties};

/// A pass over fewer plans saves little memory, and its fixed costs show. The `streams` benchmark
/// retunes it.
const MIN_PASS_PLANS: usize = 1 << 19;
/// The same where a pass must sort in any case, so that an early one sorts less. That is so under the
/// widest rule, which is asked for where costs tie, and in a shortlist. The `ordinary` benchmark retunes it.
const MIN_SORTING_PASS_PLANS: usize = 1 << 17;
/// With fewer plans for each layer of coverage, a pass could drop little.
pub(super) const MIN_PLANS_PER_LAYER: usize = 8;

/// A stream that takes more than this part of its `room` runs passes early.
fn short_of(room: u64) -> u64 {
    room / 8 * 5
}

pub(super) struct Schedule {
    coverage: u64,
    /// The number of plans held at which the first pass is due, while there is room.
    first_pass_at: usize,
    /// How many plans the last pass left. It is 0 before the first.
    pub left_by_pass: usize,
}

impl Schedule {
    pub fn new(query: &Query, method: Method) -> Self {
        let layers = usize::try_from(query.coverage).unwrap_or(usize::MAX).saturating_add(1);
        let must_sort = query.ties == Ties::Widest || method == Method::Shortlist;
        let least = if must_sort { MIN_SORTING_PASS_PLANS } else { MIN_PASS_PLANS };
        let first_pass_at = layers.saturating_mul(MIN_PLANS_PER_LAYER).max(least);
        Self { coverage: query.coverage, first_pass_at, left_by_pass: 0 }
    }

    fn next_pass_at(&self) -> usize {
        self.first_pass_at.max(2 * self.left_by_pass)
    }

    /// The pass to run now, if the stream may take `room` bytes.
    ///
    /// Each waits until the plans held have grown by a fixed share, so all together take linear
    /// time: they must double, unless memory runs short.
    pub fn pass_due(&self, now: &Forecast, room: u64) -> Option<Pass> {
        let held = now.held();
        let left = self.left_by_pass;
        let thorough = !now.fits(room);
        let due = if held as u64 <= self.coverage {
            false
        } else if thorough {
            held > left + left / 32
        } else {
            let doubled = held >= self.next_pass_at();
            let short_of_room = now.bytes() > short_of(room) && held > left + left / 8;
            (doubled || short_of_room) && !ends_soon(now, room)
        };
        due.then(|| {
            let most_sorted = now.footprint.most_sorted(now.holdings, room);
            Pass {
                thorough,
                most_sorted: most_sorted.min(Instance::MAX_PLANS as u64) as usize,
                bytes: now.footprint.charge_for_pass(now.holdings).min(room),
            }
        })
    }

    /// How many plans will be held at the next pass or at the end, if they come in batches of
    /// this size. It is 0 if their count was not declared.
    pub fn expected_plans(&self, now: &Forecast, batch: usize) -> usize {
        let Some(to_come) = now.to_come() else { return 0 };
        let at_the_end = now.held().saturating_add(to_come);
        // No pass runs in the second half of a stream that fits.
        let pass_at = self.next_pass_at();
        if at_the_end / 2 <= pass_at { at_the_end } else { pass_at + batch }
    }

    /// The most memory that the stream is likely to need, if it may take `room` bytes. It is 0 if
    /// the count of plans was not declared.
    pub fn expected_bytes(&self, now: &Forecast, room: u64) -> u64 {
        let Some(to_come) = now.to_come() else { return 0 };
        // If most plans have survived a pass, the others will too.
        let keeps_all = self.left_by_pass > 0 && 2 * now.held() > now.received;
        let plans = if keeps_all {
            now.held().saturating_add(to_come)
        } else {
            self.expected_plans(now, 0)
        };
        match now.bytes_at_the_end(plans) {
            bytes if bytes <= room => bytes,
            // Early passes can keep the plans small, but not the log of ids.
            _ => short_of(room).max(now.bytes_at_the_end(0)).min(room),
        }
    }
}

/// Whether the rest of the stream is short and fits. The solver then soon does a pass's work.
fn ends_soon(now: &Forecast, room: u64) -> bool {
    let held = now.held();
    now.to_come()
        .is_some_and(|to_come| to_come <= held && now.bytes_at_the_end(held + to_come) <= room)
}
