//! The plans of a stream that have not been dropped.

use bytemuck::Pod;

use crate::buffer::Buffer;
use crate::model::{Columns, Direction, Instance, Plan, RunsBuilder};
use crate::solver::slots::axis_of;

#[derive(Default)]
pub(super) struct Held {
    /// The plans in arrival order, without their ids.
    pub plans: Instance,
    /// Each plan's number in the stream, from 1.
    pub numbers: RunsBuilder,
    /// The coordinates that decide nothing, if the plans are to be handed back whole.
    pub crosswise: Option<Buffer<i32>>,
    /// The plans' ids, if they are trusted, and so not logged. Otherwise it is empty.
    pub ids: Buffer<i64>,
}

impl Held {
    pub fn resident_bytes(&self) -> usize {
        let Instance { directions, boundaries, costs, .. } = &self.plans;
        let plans =
            directions.resident_bytes() + boundaries.resident_bytes() + costs.resident_bytes();
        let crosswise = self.crosswise.as_ref().map_or(0, Buffer::resident_bytes);
        plans + crosswise + self.ids.resident_bytes() + self.numbers.resident_bytes()
    }

    /// Adds `columns`, whose first plan has this number. `expected` hints at the final length.
    #[inline(always)]
    pub fn add_all(&mut self, columns: Columns<'_>, first_number: i64, expected: usize) {
        self.plans.append(columns, expected);
        if let Some(crosswise) = &mut self.crosswise {
            columns.write_coordinates(false, crosswise.append(columns.len(), expected));
        }
        for (id, &bytes) in self.ids.append(columns.ids.len(), expected).iter_mut().zip(columns.ids)
        {
            *id = i64::from_le_bytes(bytes);
        }
        self.numbers.push_consecutive(first_number, first_number + columns.len() as i64 - 1);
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
        if !columns.ids.is_empty() {
            gather(&mut self.ids, indexes, |index| i64::from_le_bytes(columns.ids[index]));
        }
        indexes.iter().for_each(|&index| self.numbers.push(first_number + i64::from(index)));
    }

    /// Keeps the plans at `indexes`, which ascend, and gives back the others' memory.
    pub fn retain(&mut self, indexes: &[u32]) {
        if indexes.len() == self.plans.len() {
            return;
        }
        let numbers = std::mem::take(&mut self.numbers).finish();
        let mut number_at = numbers.reader();
        indexes.iter().for_each(|&index| self.numbers.push(number_at(index as usize)));
        self.plans = self.plans.gather(indexes);
        if let Some(crosswise) = &mut self.crosswise {
            *crosswise = Buffer::gather(crosswise, indexes);
        }
        if !self.ids.is_empty() {
            self.ids = Buffer::gather(&self.ids, indexes);
        }
    }
}

/// The plans that a whole stream leaves, each with an id.
pub(crate) struct Survivors {
    pub(super) plans: Instance,
    pub(super) crosswise: Buffer<i32>,
}

impl Survivors {
    pub fn len(&self) -> usize {
        self.plans.len()
    }

    pub fn plan(&self, index: usize) -> Plan {
        let Instance { directions, boundaries, costs, ids } = &self.plans;
        let along = boundaries[index];
        let across = self.crosswise[index];
        let [x, y] =
            if axis_of(directions[index]) == 0 { [along, across] } else { [across, along] };
        let direction = Direction::from_code(directions[index].into()).expect("checked on arrival");
        Plan { direction, x, y, cost: costs[index], id: Some(ids[index]) }
    }
}
