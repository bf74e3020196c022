//! Why an instance is refused.

use crate::ids::Repeat;
use crate::memory::OutOfMemory;

/// A value of a plan that has a range.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Field {
    Direction,
    X,
    Y,
    Cost,
}

impl Field {
    pub fn name(self) -> &'static str {
        match self {
            Self::Direction => "direction",
            Self::X => "x",
            Self::Y => "y",
            Self::Cost => "cost",
        }
    }

    pub fn allowed(self) -> &'static str {
        match self {
            Self::Direction => "1 (west), 2 (east), 3 (south) or 4 (north)",
            Self::X | Self::Y => "between -2147483648 and 2147483647",
            Self::Cost => "between 0 and 2147483647",
        }
    }

    pub fn out_of_range(self, plan: usize, value: i64) -> InputError {
        InputError::OutOfRange { plan, field: self.name(), value, allowed: self.allowed() }
    }
}

/// Input that has no answer. Plans are numbered from 1, in the order given.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum InputError {
    /// A plan holds a value outside its range.
    #[error("plan {plan}: {field} is {value}, but must be {allowed}")]
    OutOfRange {
        /// The plan's number.
        plan: usize,
        /// The field's name.
        field: &'static str,
        /// What it holds.
        value: i64,
        /// What it may hold.
        allowed: &'static str,
    },
    /// Some plans have ids and some do not.
    #[error("plan {plan}: id is {}, unlike plan 1; give every plan an id, or none",
        id.map_or("missing".to_owned(), |id| format!("set to {id}")))]
    MixedIds {
        /// The first plan that differs from plan 1.
        plan: usize,
        /// Its id.
        id: Option<i64>,
    },
    /// Two plans share an id.
    #[error("plan {plan}: id {id} repeats the id of plan {first}; ids must be unique")]
    RepeatedId {
        /// The first plan whose id came before.
        plan: usize,
        /// The earlier plan.
        first: usize,
        /// The id.
        id: i64,
    },
    /// There are more than [`Instance::MAX_PLANS`](crate::Instance::MAX_PLANS) plans.
    #[error("an instance holds at most 2147483647 plans")]
    TooManyPlans,
    /// The required coverage is zero.
    #[error("the required coverage is 0, but must be at least 1")]
    ZeroCoverage,
    /// The system has refused memory that the plans need.
    #[error("{}", OutOfMemory { bytes: *bytes })]
    #[non_exhaustive]
    OutOfMemory {
        /// The size of the array that it refused.
        bytes: usize,
    },
}

impl From<OutOfMemory> for InputError {
    fn from(OutOfMemory { bytes }: OutOfMemory) -> Self {
        Self::OutOfMemory { bytes }
    }
}

impl From<Repeat> for InputError {
    fn from(Repeat { plan, first, id }: Repeat) -> Self {
        Self::RepeatedId { plan, first, id }
    }
}
