//! The ids of plans that are all in memory. They stay here: the server answers with numbers.

use std::sync::Arc;

use super::Error;
use crate::ids::{Repeat, first_repeat_in};
use crate::memory::Buffer;
use crate::model::{InputError, Plan};

/// Up to this size, checking takes less time than waking a thread.
const MAX_INLINE_PLANS: usize = 1 << 12;

pub(super) struct OwnIds {
    pub plans: Arc<Vec<Plan>>,
    pub are_trusted: bool,
}

impl OwnIds {
    /// Refuses a repeat among all ids, unless they are trusted. It runs beside the call.
    pub async fn check(&self) -> Result<(), Error> {
        let plans = self.plans.clone();
        let check = move || refuse_repeats(&plans, 1..plans.len() as i64 + 1, |rank| rank);
        match self.plans.len() {
            _ if self.are_trusted => Ok(()),
            ..=MAX_INLINE_PLANS => check(),
            _ => tokio::task::spawn_blocking(check)
                .await
                .map_err(|error| Error::Source(error.into()))?,
        }
    }

    /// Replaces `numbers` with ids. Trusted ids are checked only here.
    pub fn name(&self, numbers: &mut [i64]) -> Result<(), Error> {
        if !numbers.iter().all(|number| (1..=self.plans.len() as i64).contains(number)) {
            return Err(Error::BadReply("it names a plan that was not sent"));
        } else if self.are_trusted {
            let mut rising = numbers.to_vec();
            rising.sort_unstable();
            refuse_repeats(&self.plans, rising.iter().copied(), |rank| rising[rank - 1] as usize)?;
        }
        numbers
            .iter_mut()
            .for_each(|number| *number = self.plans[*number as usize - 1].id.unwrap_or_default());
        Ok(())
    }
}

/// Refuses a repeat among the plans with these `numbers`, as a server would. `number_at` gives the
/// n-th of them.
fn refuse_repeats(
    plans: &[Plan],
    numbers: impl Iterator<Item = i64>,
    number_at: impl Fn(usize) -> usize,
) -> Result<(), Error> {
    let count = numbers.size_hint().0;
    let ids = numbers.map(|number| plans[number as usize - 1].id.unwrap_or_default());
    let repeat = Buffer::collect(count, ids).and_then(|ids| first_repeat_in(&ids, &|| false));
    let Some(Repeat { plan, first, id }) = repeat.map_err(InputError::from)? else { return Ok(()) };
    let repeat = InputError::RepeatedId { plan: number_at(plan), first: number_at(first), id };
    Err(Error::invalid("id", repeat.to_string()))
}
