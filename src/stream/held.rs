//! The plans of a stream that have not been dropped, and what the caller knows them by.

use std::ops::Range;

use super::screen::Screen;
use crate::ids::{Ids, Repeat, first_repeat_in};
use crate::memory::{Buffer, OutOfMemory};
use crate::model::{Batch, Direction, Instance, Packer, Plan};
use crate::solver::slots::axis_of;
use crate::solver::{Execution, Stopped};

#[derive(Default)]
pub(super) struct Held {
    /// The plans in arrival order. They have their ids only if those are trusted, and so not logged.
    pub plans: Instance,
    /// Each plan's number in the stream, from 1.
    pub numbers: Ids,
    /// The coordinates that decide nothing, if the plans are to be handed back whole and all have one.
    pub crosswise: Option<Buffer<i32>>,
}

impl Held {
    pub fn resident_bytes(&self) -> usize {
        let Instance { directions, boundaries, costs, ids } = &self.plans;
        let plans =
            directions.resident_bytes() + boundaries.resident_bytes() + costs.resident_bytes();
        let crosswise = self.crosswise.as_ref().map_or(0, Buffer::resident_bytes);
        plans + crosswise + ids.resident_bytes() + self.numbers.resident_bytes()
    }

    /// Adds the plans of `batch`, but not their numbers. `expected` hints at the final length.
    #[inline(always)]
    pub fn add(&mut self, batch: &Batch, expected: usize) -> Result<(), OutOfMemory> {
        if let Some(crosswise) = &mut self.crosswise {
            batch.write_coordinates(
                false,
                0..batch.len(),
                crosswise.append(batch.len(), expected)?,
            );
        }
        self.plans.append(batch, expected)
    }

    /// Keeps the plans at `indexes`, which ascend, and gives back the others' memory.
    pub fn retain(&mut self, indexes: &[u32]) -> Result<(), OutOfMemory> {
        if indexes.len() == self.plans.len() {
            return Ok(());
        }
        let kept = |ids: &mut Ids| {
            ids.seal().and_then(|()| ids.gather(indexes.iter().map(|&index| index as usize)))
        };
        self.numbers = kept(&mut self.numbers)?;
        let ids = kept(&mut std::mem::take(&mut self.plans.ids))?;
        self.plans = Instance { ids, ..self.plans.gather(indexes)? };
        if let Some(crosswise) = &mut self.crosswise {
            *crosswise = Buffer::gather(crosswise, indexes)?;
        }
        Ok(())
    }
}

/// Turns numbers among the plans held into the ids that the caller knows. An empty `Ids` changes none.
pub(super) struct Naming {
    /// The number in the stream of each plan held. It is empty if the stream dropped none.
    pub numbers: Ids,
    /// The ids of all plans of the stream, checked for repeats, unless they are trusted.
    pub logged: Ids,
    /// The ids of the plans held, if they are trusted.
    pub trusted: Ids,
}

impl Naming {
    pub fn changes_nothing(&self) -> bool {
        self.numbers.is_empty() && self.logged.is_empty() && self.trusted.is_empty()
    }

    /// Names ascending `numbers`. Trusted ids have not been checked yet, so it refuses a repeat among these.
    pub fn name(&self, numbers: &mut [i64], execution: &Execution<'_>) -> Result<(), Stopped> {
        if self.trusted.is_empty() {
            self.numbers.name(numbers);
            self.logged.name(numbers);
            return Ok(());
        }
        let mut named = Buffer::copy_of(numbers)?;
        self.trusted.name(&mut named);
        if let Some(Repeat { plan, first, id }) =
            first_repeat_in(&named, &|| execution.check().is_err())?
        {
            let mut both = [numbers[first - 1], numbers[plan - 1]];
            self.numbers.name(&mut both);
            return Err(Stopped::Repeat(Repeat {
                first: both[0] as usize,
                plan: both[1] as usize,
                id,
            }));
        }
        numbers.copy_from_slice(&named);
        // A check that was told to stop may have missed a repeat.
        execution.check()
    }
}

/// The plans that a whole stream leaves, each with an id.
pub(crate) struct Survivors {
    pub(super) plans: Instance,
    pub(super) crosswise: Option<Buffer<i32>>,
    pub(super) ids: Buffer<i64>,
    /// What they prove about later plans.
    pub screen: Screen,
}

impl Survivors {
    pub fn len(&self) -> usize {
        self.plans.len()
    }

    pub fn batch(&self, indexes: Range<usize>) -> Batch {
        let plans = self.plans.columns();
        let crosswise = self.crosswise.as_deref().unwrap_or(plans.boundaries);
        let ids = &self.ids[..];
        let batch = Packer::pack(indexes.map(|index| {
            let code = plans.directions[index];
            let [along, across] = [plans.boundaries[index], crosswise[index]];
            let [x, y] = if axis_of(code) == 0 { [along, across] } else { [across, along] };
            let direction = Direction::from_code(code.into()).expect("checked on arrival");
            Plan { direction, x, y, cost: plans.costs[index], id: Some(ids[index]) }
        }));
        if self.crosswise.is_some() { batch } else { batch.with_boundaries() }
    }
}
