//! What a caller may choose about reading, and the ids that it then gets back.

use indexmap::IndexSet;

/// How to read a file. The default takes whole costs, and numbers as ids.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// Costs may have so many decimals, and count in units of the last: at 2, `12.5` is 1250.
    pub cost_decimals: u8,
    /// What a table's ids are.
    pub ids: IdKind,
}

/// What a table's ids are. Plans with text as their id come without one; [`TextIds`] has the text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum IdKind {
    /// 64-bit integers.
    #[default]
    Numbers,
    /// Text, even `007`.
    Text,
    /// Numbers if the first is one, or else text.
    LikeTheFirst,
}

/// Distinct ids, each with the number of its plan, from 1. That is the id in an answer.
#[derive(Clone, Debug, Default)]
pub struct TextIds(IndexSet<Box<str>>);

impl TextIds {
    /// The id of the plan with this `number`.
    pub fn get(&self, number: i64) -> Option<&str> {
        self.0.get_index(usize::try_from(number).ok()?.checked_sub(1)?).map(|id| &**id)
    }

    /// The number of the plan with this `id`.
    pub fn number_of(&self, id: &str) -> Option<i64> {
        self.0.get_index_of(id).map(|index| index as i64 + 1)
    }

    /// Fails with the number of the plan that has it already.
    pub(super) fn add(&mut self, id: &str) -> Result<(), usize> {
        let (index, is_new) = self.0.insert_full(id.into());
        if is_new { Ok(()) } else { Err(index + 1) }
    }
}
