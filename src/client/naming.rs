//! From the places in a reply, which count the plans sent, to the caller's numbers and ids.

use std::sync::Arc;

use super::Error;
use super::reading::Shared;
use super::upload::source_failed;
use crate::ids::{self, Repeat, first_repeat_in};
use crate::memory::Buffer;
use crate::model::{InputError, Plan};

const NOT_SENT: Error = Error::BadReply("it names a plan that was not sent");
/// Up to this many plans, work on their ids takes less time than waking a thread.
const MAX_INLINE_PLANS: usize = 1 << 12;

#[derive(Clone)]
pub(super) struct Naming {
    pub reading: Shared,
    pub table: Option<Arc<Vec<Plan>>>,
    /// Whether the held plans were sent. If not, all plans were.
    pub is_held: bool,
    pub trusts_ids: bool,
}

/// Some of the caller's plans.
pub(super) struct Named {
    /// From 1, rising.
    pub numbers: Vec<i64>,
    /// None if the plans go by their numbers.
    pub ids: Option<Vec<i64>>,
}

/// Refuses `places` that do not rise, or are not those of `count` plans.
pub(super) fn check_places(places: &[i64], count: u64) -> Result<(), Error> {
    let is_sound = places.is_sorted_by(|a, b| a < b)
        && places.first().is_none_or(|&first| first >= 1)
        && places.last().is_none_or(|&last| last as u64 <= count);
    is_sound.then_some(()).ok_or(NOT_SENT)
}

impl Naming {
    pub fn plan_count(&self) -> u64 {
        self.table.as_ref().map_or_else(|| self.reading.lock().count, |table| table.len() as u64)
    }

    /// Runs `work` on a blocking thread, unless it is about few `plans`.
    pub async fn run<T: Send + 'static>(
        &self,
        plans: usize,
        work: impl FnOnce(&Self) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Error> {
        if plans <= MAX_INLINE_PLANS {
            return work(self);
        }
        let naming = self.clone();
        tokio::task::spawn_blocking(move || work(&naming)).await.map_err(source_failed)?
    }

    fn has_ids(&self) -> bool {
        match &self.table {
            Some(table) => table.first().is_some_and(|plan| plan.id.is_some()),
            None => self.reading.lock().with_ids == Some(true),
        }
    }

    /// Refuses a repeat among all ids, unless they are trusted. All plans must have been read.
    pub async fn check_ids(&self) -> Result<(), Error> {
        if self.trusts_ids || !self.has_ids() {
            return Ok(());
        }
        let check = |naming: &Self| {
            if let Some(table) = &naming.table {
                let ids = table.iter().map(|plan| plan.id.unwrap_or_default());
                let ids = Buffer::collect(table.len(), ids)?;
                return refuse_repeats(&ids, |number| number);
            }
            let mut reading = naming.reading.lock();
            let ids = reading.ids.as_mut().expect("ids that are not trusted are kept");
            ids.first_repeat()?.map_or(Ok(()), |(repeat, _)| Err(refusal(repeat)))
        };
        self.run(self.plan_count() as usize, check).await
    }

    /// The plans at these `places`, which have passed their check. Trusted ids are checked only here.
    pub fn name(&self, places: Vec<i64>) -> Result<Named, Error> {
        let has_ids = self.has_ids();
        let plan_count = self.plan_count();
        let reading = self.reading.lock();
        let holds_ids = has_ids && self.table.is_none() && reading.ids.is_none();
        let mut held_ids = Vec::new();
        let mut numbers = places;
        if holds_ids || self.is_held && (reading.held.len() as u64) < plan_count {
            reading.held.visit(&std::mem::take(&mut numbers), |number, plan| {
                numbers.push(number);
                held_ids.extend(plan.id);
                Ok(())
            })?;
        }
        let ids = match (&self.table, &reading.ids) {
            _ if !has_ids => None,
            (Some(table), _) => {
                numbers.iter().map(|&number| table[number as usize - 1].id).collect()
            }
            (None, Some(kept)) => kept.ids.integers(&numbers)?,
            (None, None) => Some(held_ids),
        };
        if let Some(ids) = ids.as_ref().filter(|_| self.trusts_ids) {
            refuse_repeats(ids, |rank| numbers[rank - 1] as usize)?;
        }
        Ok(Named { numbers, ids })
    }

    /// Replaces `places` among `sent` plans, in any order, with ids.
    pub fn name_unordered(&self, places: &mut [i64], sent: u64) -> Result<(), Error> {
        if !places.iter().all(|&place| (1..=sent).contains(&(place as u64))) {
            return Err(NOT_SENT);
        } else if sent == self.plan_count() && !self.has_ids() {
            return Ok(());
        }
        ids::name_unordered(places, sent as usize, |rising| {
            check_places(rising, sent)?;
            let Named { numbers, ids } = self.name(rising.to_vec())?;
            rising.copy_from_slice(&ids.unwrap_or(numbers));
            Ok(())
        })
    }

    /// The whole plans at these `places`, each with its id or else its number.
    pub fn plans(&self, places: Vec<i64>) -> Result<Vec<Plan>, Error> {
        let mut plans = Vec::with_capacity(places.len());
        if self.table.is_none() {
            self.reading.lock().held.visit(&places, |_, plan| {
                plans.push(plan);
                Ok(())
            })?;
        }
        let Named { numbers, ids } = self.name(places)?;
        if let Some(table) = &self.table {
            plans.extend(numbers.iter().map(|&number| table[number as usize - 1]));
        }
        plans.iter_mut().zip(ids.unwrap_or(numbers)).for_each(|(plan, id)| plan.id = Some(id));
        Ok(plans)
    }
}

/// `number_at` gives the number of the plan with the n-th of the `ids`.
fn refuse_repeats(ids: &[i64], number_at: impl Fn(usize) -> usize) -> Result<(), Error> {
    let repeat = first_repeat_in(ids, &|| false)?;
    repeat.map_or(Ok(()), |Repeat { plan, first, id }| {
        Err(refusal(Repeat { plan: number_at(plan), first: number_at(first), id }))
    })
}

/// What a server would have answered.
fn refusal(repeat: Repeat) -> Error {
    Error::invalid("id", InputError::from(repeat).to_string())
}
