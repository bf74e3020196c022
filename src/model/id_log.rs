//! The id of every plan of a stream, the dropped ones too: any of them may be repeated later.

use std::ops::ControlFlow;

use super::repeats::{self, Ids};
use super::{InputError, Rising};
use crate::buffer::Segments;

const BLOCK: usize = 512;

#[derive(Default)]
pub(crate) struct IdLog {
    /// As far as they rise from the start. Those cannot repeat each other.
    rising: Rising,
    others: Segments<i64>,
}

impl IdLog {
    pub fn bytes(&self) -> usize {
        self.rising.bytes() + size_of::<i64>() * self.others.len()
    }

    /// The memory that `check` needs besides.
    pub fn bytes_to_check(&self) -> usize {
        if self.others.len() == 0 { 0 } else { repeats::BYTES_PER_ID * self.len() }
    }

    pub fn extend(&mut self, mut ids: &[[u8; 8]]) {
        while let Some(first) = ids.first().copied().map(i64::from_le_bytes)
            && self.others.len() == 0
            && self.rising.accepts(first)
        {
            let consecutive = |&(&id, offset): &(_, i64)| {
                first.checked_add(offset) == Some(i64::from_le_bytes(id))
            };
            let count = ids.iter().zip(0..).take_while(consecutive).count();
            self.rising.push_run(first, count);
            ids = &ids[count..];
        }
        for ids in ids.chunks(BLOCK) {
            let mut block = [0; BLOCK];
            block.iter_mut().zip(ids).for_each(|(id, &bytes)| *id = i64::from_le_bytes(bytes));
            self.others.extend(&block[..ids.len()]);
        }
    }

    /// Refuses the earliest repeat. It may miss one once `stop` returns true.
    pub fn check(&self, stop: &impl Fn() -> bool) -> Result<(), InputError> {
        if self.others.len() == 0 { Ok(()) } else { repeats::check(self, stop) }
    }

    /// Turns ascending plan numbers into the plans' ids, if they have any.
    pub fn name(&self, mut numbers: &mut [i64]) {
        // Takes the leading numbers that lie among the next `len` plans.
        let mut before = 0;
        let mut leading = |len: usize| {
            let first = before + 1;
            let end = before + len as i64;
            before = end;
            let count = numbers.partition_point(|&number| number <= end);
            (numbers.split_off_mut(..count).expect("within them").iter_mut(), first)
        };
        let mut id_at = self.rising.reader();
        let (numbers, first) = leading(self.rising.len());
        numbers.for_each(|number| *number = id_at((*number - first) as usize));
        for ids in self.others.slices() {
            let (numbers, first) = leading(ids.len());
            numbers.for_each(|number| *number = ids[(*number - first) as usize]);
        }
    }
}

impl Ids for IdLog {
    fn len(&self) -> usize {
        self.rising.len() + self.others.len()
    }

    fn visit(&self, mut visit: impl FnMut(&[i64]) -> ControlFlow<()>) -> ControlFlow<()> {
        let mut id_at = self.rising.reader();
        let mut block = [0; BLOCK];
        for start in (0..self.rising.len()).step_by(BLOCK) {
            let block = &mut block[..BLOCK.min(self.rising.len() - start)];
            block.iter_mut().zip(start..).for_each(|(id, index)| *id = id_at(index));
            visit(block)?;
        }
        self.others.slices().try_for_each(visit)
    }
}
