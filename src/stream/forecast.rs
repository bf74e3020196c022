//! The memory that a stream needs now, and what that will come to.

use crate::ids;
use crate::memory::{Footprint, Holdings};
use crate::model::{Batch, Instance};

/// The figures of a stream at one moment, from which its memory follows.
pub(crate) struct Forecast {
    pub(super) footprint: Footprint,
    pub(super) holdings: Holdings,
    pub(super) received: usize,
    /// The count of all plans, if the caller has declared it.
    pub(super) declared: Option<usize>,
}

impl Forecast {
    pub(super) fn held(&self) -> usize {
        self.holdings.plans as usize
    }

    /// How many of the declared plans have yet to arrive.
    pub(super) fn to_come(&self) -> Option<usize> {
        self.declared.map(|declared| declared.saturating_sub(self.received))
    }

    /// The most memory that the stream needs from now to its reply, if no more plans come.
    pub fn bytes(&self) -> u64 {
        self.footprint.needed(self.holdings)
    }

    /// What to charge for `bytes`, since arrays also have resident room to grow into.
    pub fn charge(&self) -> u64 {
        self.footprint.charge(self.holdings)
    }

    /// What to charge before `batch` is added. That is enough even if all its plans are held.
    pub fn charge_with(&self, batch: &Batch) -> u64 {
        let for_ids = batch.ids().len() * ids::MAX_BYTES_PER_ID;
        self.charge() + batch.len() as u64 * self.footprint.to_finish + for_ids as u64
    }

    /// Whether the stream can be finished in `room` bytes.
    pub fn fits(&self, room: u64) -> bool {
        self.bytes() <= room && self.held() <= Instance::MAX_PLANS
    }

    /// The part of `bytes` that is due to the log of ids.
    pub(super) fn id_bytes(&self) -> u64 {
        self.holdings.logged_ids + self.holdings.checking_ids
    }

    /// What `bytes` will come to when `plans` are held and all that were declared have arrived.
    pub(super) fn bytes_at_the_end(&self, plans: usize) -> u64 {
        let in_all = self.declared.unwrap_or(self.received) as f64;
        // The first ids in no order take more memory each than the later ones will.
        let most_growth = in_all * ids::MAX_BYTES_PER_ID as f64 / self.id_bytes().max(1) as f64;
        let growth = (in_all / self.received as f64).min(most_growth).max(1.0);
        self.footprint.needed(self.holdings.grown(plans as u64, growth))
    }
}
