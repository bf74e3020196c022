//! From the numbers that the solver gives the plans held, to the ids that the caller knows them by.

use crate::buffer::Buffer;
use crate::model::{CheckedIds, InputError, Runs, repeats};

pub(super) struct Names {
    /// The number in the stream of each plan held, unless the stream dropped none.
    pub numbers: Option<Runs>,
    /// The ids of all plans of the stream, unless they are trusted.
    pub logged: CheckedIds,
    /// The ids of the plans held, if they are trusted.
    pub trusted: Buffer<i64>,
}

impl Names {
    /// Whether the ids are the numbers among the plans held.
    pub fn are_numbers(&self) -> bool {
        self.numbers.is_none() && self.logged.is_empty() && self.trusted.is_empty()
    }

    /// Replaces ascending numbers among the plans held with ids. Trusted ids have not been checked
    /// yet, so it refuses a repeat among these.
    pub fn name(&self, numbers: &mut [i64], stop: &impl Fn() -> bool) -> Result<(), InputError> {
        if self.trusted.is_empty() {
            self.number_in_stream(numbers);
            self.logged.name(numbers);
            return Ok(());
        }
        let trusted = &self.trusted[..];
        let mut ids = Buffer::scratch(numbers.len());
        ids.iter_mut().zip(&*numbers).for_each(|(id, &number)| *id = trusted[number as usize - 1]);
        if let Err(InputError::RepeatedId { plan, first, id }) = repeats::check(&ids[..], stop) {
            let mut both = [numbers[first - 1], numbers[plan - 1]];
            self.number_in_stream(&mut both);
            return Err(InputError::RepeatedId {
                first: both[0] as usize,
                plan: both[1] as usize,
                id,
            });
        }
        numbers.copy_from_slice(&ids);
        Ok(())
    }

    /// Like `name`, for distinct numbers in any order, among so many plans `held`.
    pub fn name_unordered(
        &self,
        numbers: &mut [i64],
        held: usize,
        stop: &impl Fn() -> bool,
    ) -> Result<(), InputError> {
        if self.are_numbers() {
            return Ok(());
        }
        // For each plan held, one more than its place in `numbers`, or 0.
        let mut places = Buffer::<u32>::zeroed(held);
        let places = &mut places[..];
        numbers.iter().zip(1..).for_each(|(&number, place)| places[number as usize - 1] = place);
        let listed = || places.iter().zip(1..).filter(|&(&place, _)| place > 0);
        let mut ids = Buffer::scratch(numbers.len());
        ids.iter_mut().zip(listed()).for_each(|(id, (_, number))| *id = number);
        self.name(&mut ids, stop)?;
        listed().zip(ids.iter()).for_each(|((&place, _), &id)| numbers[place as usize - 1] = id);
        Ok(())
    }

    fn number_in_stream(&self, numbers: &mut [i64]) {
        if let Some(in_stream) = &self.numbers {
            in_stream.look_up(numbers);
        }
    }
}
