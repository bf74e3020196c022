//! The id of every plan of a stream, the dropped ones too: any of them may be repeated later.

use super::repeats::{self, Ids};
use super::{InputError, Rising};
use crate::buffer::Segments;

#[derive(Default)]
pub(crate) struct IdLog {
    /// As far as they rise from the start. Those cannot repeat each other.
    rising: Rising,
    others: Segments<[u8; 8]>,
}

impl IdLog {
    pub fn bytes(&self) -> usize {
        self.rising.bytes() + size_of::<i64>() * self.others.len()
    }

    /// The memory that `check` needs besides.
    pub fn bytes_to_check(&self) -> usize {
        if self.others.len() == 0 { 0 } else { repeats::BYTES_AN_ID * self.len() }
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
        self.others.extend(ids);
    }

    /// Refuses the earliest repeat. It may miss one once `stop` returns true.
    pub fn check(&self, stop: &impl Fn() -> bool) -> Result<(), InputError> {
        if self.others.len() == 0 { Ok(()) } else { repeats::check(self, stop) }
    }

    /// Turns ascending plan numbers into the plans' ids, if they have any.
    pub fn name(&self, numbers: &mut [i64]) {
        if self.len() > 0 {
            let mut id_at = self.reader();
            numbers.iter_mut().for_each(|number| *number = id_at(*number as usize - 1));
        }
    }
}

impl Ids for IdLog {
    fn len(&self) -> usize {
        self.rising.len() + self.others.len()
    }

    fn reader(&self) -> impl FnMut(usize) -> i64 {
        let mut rising = self.rising.reader();
        move |index| match index.checked_sub(self.rising.len()) {
            None => rising(index),
            Some(index) => i64::from_le_bytes(self.others.get(index)),
        }
    }
}
