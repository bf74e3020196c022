//! The plans of a stream that have not been dropped.

use bytemuck::Pod;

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
    /// Adds `columns`, whose first plan has this number. `expected` hints at the final length.
    #[inline(always)]
    pub fn add_all(&mut self, columns: Columns<'_>, first_number: i64, expected: usize) {
        self.plans.append(columns, expected);
        if let Some(crosswise) = &mut self.crosswise {
            columns.write_coordinates(false, crosswise.append(columns.len(), expected));
        }
        self.numbers.push_run(first_number, columns.len());
    }

    /// Adds the plans of `columns` at `indexes`, which ascend.
    pub fn add_some(&mut self, columns: Columns<'_>, indexes: &[u32], first_number: i64) {
        fn gather<T: Pod>(column: &mut Buffer<T>, indexes: &[u32], value: impl Fn(usize) -> T) {
            let added = column.append(indexes.len(), 0).iter_mut().zip(indexes);
            added.for_each(|(added, &index)| *added = value(index as usize));
        }
        gather(&mut self.plans.directions, indexes, |index| columns.directions[index]);
        gather(&mut self.plans.boundaries, indexes, |index| columns.coordinate(true, index));
        gather(&mut self.plans.costs, indexes, |index| u32::from_le_bytes(columns.costs[index]));
        if let Some(crosswise) = &mut self.crosswise {
            gather(crosswise, indexes, |index| columns.coordinate(false, index));
        }
        indexes.iter().for_each(|&index| self.numbers.push_run(first_number + i64::from(index), 1));
    }

    /// Keeps the plans at `indexes`, which ascend, and gives back the others' memory.
    pub fn retain(&mut self, indexes: &[u32]) {
        if indexes.len() == self.plans.len() {
            return;
        }
        let mut number_at = self.numbers.reader();
        let mut numbers = Rising::default();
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
        let along = boundaries[index];
        let across = self.crosswise[index];
        let (x, y) =
            if axis_of(directions[index]) == 0 { (along, across) } else { (across, along) };
        let direction = Direction::from_code(directions[index].into()).expect("checked on arrival");
        Plan { direction, x, y, cost: costs[index], id: Some(ids[index]) }
    }
}
