//! The plans of a stream that have not been dropped.

use crate::buffer::Buffer;
use crate::model::{Columns, Direction, IdLog, Instance, Plan, Rising};
use crate::solver::slots::axis_of;

#[derive(Default)]
pub(super) struct Held {
    /// In arrival order, and without ids.
    pub plans: Instance,
    /// Each plan's number in the stream, from 1.
    pub numbers: Rising,
    /// The coordinates that decide nothing, if the plans are to be handed back whole.
    pub crosswise: Option<Buffer<i32>>,
}

impl Held {
    /// Adds `columns`, which follow `before` plans of the stream. `choose` is given the plans and
    /// where the new ones start, and may return the offsets from there of those to keep.
    #[inline(always)]
    pub fn add<'a>(
        &mut self,
        columns: Columns<'_>,
        (before, expected): (usize, usize),
        choose: impl FnOnce(&Instance, usize) -> Option<&'a [u32]>,
    ) {
        let (start, first_number) = (self.plans.len(), before as i64 + 1);
        self.plans.append(columns, expected);
        if let Some(crosswise) = &mut self.crosswise {
            columns.write_coordinates(false, crosswise.append(columns.len(), expected));
        }
        let Some(offsets) = choose(&self.plans, start).filter(|kept| kept.len() < columns.len())
        else {
            return self.numbers.push_run(first_number, columns.len());
        };
        self.plans.directions.retain_from(start, offsets);
        self.plans.boundaries.retain_from(start, offsets);
        self.plans.costs.retain_from(start, offsets);
        self.crosswise.iter_mut().for_each(|crosswise| crosswise.retain_from(start, offsets));
        for &offset in offsets {
            self.numbers.push_run(first_number + i64::from(offset), 1);
        }
    }

    /// Keeps the plans at `indexes`, which ascend, and gives back the others' memory.
    pub fn retain(&mut self, indexes: &[u32]) {
        if indexes.len() == self.plans.len() {
            return;
        }
        let (mut number_at, mut numbers) = (self.numbers.reader(), Rising::default());
        indexes.iter().for_each(|&index| numbers.push_run(number_at(index as usize), 1));
        drop(number_at);
        let crosswise = self.crosswise.take().map(|crosswise| Buffer::gather(&crosswise, indexes));
        *self = Self { plans: self.plans.gather(indexes), numbers, crosswise };
    }

    pub fn into_survivors(mut self, ids: &IdLog) -> Survivors {
        self.plans.ids = Buffer::scratch(self.plans.len());
        let mut number_at = self.numbers.reader();
        self.plans.ids.iter_mut().enumerate().for_each(|(index, id)| *id = number_at(index));
        ids.name(&mut self.plans.ids);
        Survivors { plans: self.plans, crosswise: self.crosswise.expect("kept for a shortlist") }
    }
}

/// The plans that a whole stream leaves, each with an id.
pub(crate) struct Survivors {
    plans: Instance,
    crosswise: Buffer<i32>,
}

impl Survivors {
    pub fn len(&self) -> usize {
        self.plans.len()
    }

    pub fn plan(&self, index: usize) -> Plan {
        let Instance { directions, boundaries, costs, ids } = &self.plans;
        let (along, across) = (boundaries[index], self.crosswise[index]);
        let (x, y) =
            if axis_of(directions[index]) == 0 { (along, across) } else { (across, along) };
        let direction = Direction::from_code(directions[index].into()).expect("checked on arrival");
        Plan { direction, x, y, cost: costs[index], id: Some(ids[index]) }
    }
}
