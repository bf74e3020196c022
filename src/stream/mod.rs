//! Drops plans while they stream, by two rules that hold whatever arrives later.
//!
//! 1. *Enclosed*: K + 1 strictly cheaper plans of its direction each protect all that it does.
//! 2. *Too dear*: it costs more than coverage K + 1 adds to coverage K, among the plans so far.
//!
//! "Strictly" keeps every tied plan, on which the default selection depends. Under the widest rule,
//! a plan of the same cost encloses those that rank after it too. "+ 1" keeps a certificate valid
//! for the plans dropped. A `pass` applies the rules to the plans `held`, and leaves a `screen`
//! that most later arrivals fail.
//!
//! `arrival` takes the plans in. Its `forecast` tells their memory, from which the `schedule` decides
//! when a pass is due. If a stream still does not fit, `bulk` finds out why.

mod arrival;
mod bulk;
mod enclosed;
mod forecast;
mod held;
mod pass;
mod schedule;
mod screen;
#[cfg(test)]
mod tests;

use std::fmt;

pub(crate) use arrival::PlanStream;
pub(crate) use bulk::Bulk;
pub(crate) use held::Survivors;
pub(crate) use screen::Screen;

use crate::memory::Method;
use crate::model::{InputError, Instance, Packer, Plan, Query};
use crate::solver::execution::to_the_end;

const PLANS_PER_BATCH: usize = 1 << 12;

/// Filters a stream of any length down to the plans that can matter to one required coverage.
///
/// What is left gives the same cost, selection, shortfall and certificate as the whole stream.
/// So do the shortlists of several parts, joined in order.
///
/// ```
/// use scarecrow::{Direction::*, Instance, Plan, Shortlist};
///
/// let mut shortlist = Shortlist::new(1)?;
/// for cost in 0..1000 {
///     shortlist.extend(&[Plan::new(West, 5, 0, cost), Plan::new(East, 5, 0, cost)])?;
/// }
/// let survivors = shortlist.finish()?;
/// assert_eq!(survivors.len(), 4);
/// assert_eq!(scarecrow::solve(&Instance::new(&survivors)?, 1)?.total_cost(), Some(0));
/// # Ok::<(), scarecrow::InputError>(())
/// ```
pub struct Shortlist {
    stream: PlanStream,
    with_ids: Option<bool>,
}

impl Shortlist {
    /// An empty shortlist for this required `coverage`. It serves every lower one too.
    ///
    /// # Errors
    /// If `coverage` is zero.
    pub fn new(coverage: u64) -> Result<Self, InputError> {
        Self::for_query(&Query::new(coverage))
    }

    /// Like [`new`](Self::new), with the query's rule for ties and its trust in ids. Solve what is
    /// left with the same rule.
    ///
    /// # Errors
    /// If the coverage is zero.
    pub fn for_query(query: &Query) -> Result<Self, InputError> {
        query.check()?;
        let stream = PlanStream::new(query.clone(), Method::Shortlist, None);
        Ok(Self { stream, with_ids: None })
    }

    /// Adds `plans`, or none of them if one is bad. Now and then it stops to filter, on the
    /// current rayon pool.
    ///
    /// # Errors
    /// If a cost is too high, ids are set on only some plans, or more plans must be held than an
    /// [`Instance`] can. After [`InputError::OutOfMemory`], drop the shortlist.
    pub fn extend(&mut self, plans: &[Plan]) -> Result<(), InputError> {
        let Some(first) = plans.first() else { return Ok(()) };
        let with_ids = self.with_ids.unwrap_or(first.id.is_some());
        for (plan, number) in plans.iter().zip(self.stream.received() + 1..) {
            plan.check(number, with_ids)?;
        }
        if plans.len() > Instance::MAX_PLANS - self.stream.held() {
            return Err(InputError::TooManyPlans);
        }
        self.with_ids = Some(with_ids);
        for plans in plans.chunks(PLANS_PER_BATCH) {
            self.stream.add(Packer::pack(plans.iter().copied()))?;
            if let Some(pass) = self.stream.pass_due(u64::MAX) {
                to_the_end(self.stream.held(), |execution| self.stream.run(pass, execution))?;
            }
        }
        Ok(())
    }

    /// The plans that are left, in arrival order. Each has an id: its own, or its number from 1.
    ///
    /// # Errors
    /// If two plans of the stream share an id, dropped or not; with trusted ids, only if both are left.
    pub fn finish(self) -> Result<Vec<Plan>, InputError> {
        let survivors =
            to_the_end(self.stream.held(), |execution| self.stream.survivors(execution))?;
        Ok(survivors.batch(0..survivors.len()).plans().collect())
    }
}

impl fmt::Debug for Shortlist {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Shortlist");
        fields.field("received", &self.stream.received()).field("held", &self.stream.held());
        fields.finish_non_exhaustive()
    }
}
