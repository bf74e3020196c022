//! One scarecrow on offer.

use super::{Field, InputError};

/// The way a scarecrow faces. The discriminants are the codes used in files and on the wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(u8)]
pub enum Direction {
    /// Protects every point with x' ≤ x.
    West = 1,
    /// Protects every point with x' ≥ x.
    East = 2,
    /// Protects every point with y' ≤ y.
    South = 3,
    /// Protects every point with y' ≥ y.
    North = 4,
}

impl Direction {
    /// The direction with this code, if it is 1 to 4.
    ///
    /// ```
    /// # use scarecrow::Direction;
    /// assert_eq!(Direction::from_code(2), Some(Direction::East));
    /// assert_eq!(Direction::from_code(0), None);
    /// ```
    pub fn from_code(code: i64) -> Option<Self> {
        match code {
            1 => Some(Self::West),
            2 => Some(Self::East),
            3 => Some(Self::South),
            4 => Some(Self::North),
            _ => None,
        }
    }
}

/// An offer to protect one closed half-plane for a cost.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Plan {
    /// Which side of the scarecrow is protected.
    pub direction: Direction,
    /// Where the scarecrow stands; matters to West and East plans.
    pub x: i32,
    /// Where the scarecrow stands; matters to South and North plans.
    pub y: i32,
    /// At most [`Plan::MAX_COST`].
    pub cost: u32,
    /// Unique, and set on every plan or on none. Without ids, plans are numbered from 1.
    pub id: Option<i64>,
}

impl Plan {
    /// The highest cost accepted: 2^31 − 1.
    pub const MAX_COST: u32 = i32::MAX as u32;

    /// A plan without an id.
    pub fn new(direction: Direction, x: i32, y: i32, cost: u32) -> Self {
        Self { direction, x, y, cost, id: None }
    }

    /// The one coordinate that decides what the plan protects.
    pub(crate) fn boundary(&self) -> i32 {
        let along_x = matches!(self.direction, Direction::West | Direction::East);
        std::hint::select_unpredictable(along_x, self.x, self.y)
    }

    /// Checks what the types leave open, for plan `number` of an instance with or without ids.
    #[inline]
    pub(crate) fn check(&self, number: usize, with_ids: bool) -> Result<(), InputError> {
        if self.cost > Self::MAX_COST {
            Err(Field::Cost.out_of_range(number, self.cost.into()))
        } else if self.id.is_some() != with_ids {
            Err(InputError::MixedIds { plan: number, id: self.id })
        } else {
            Ok(())
        }
    }

    /// Narrows a direction code, x, y and cost, or returns the first that is out of range.
    #[inline]
    pub(crate) fn narrow(
        [direction, x, y, cost]: [i64; 4],
        id: Option<i64>,
    ) -> Result<Self, (Field, i64)> {
        let valid_cost = u32::try_from(cost).ok().filter(|&cost| cost <= Self::MAX_COST);
        Ok(Self {
            direction: Direction::from_code(direction).ok_or((Field::Direction, direction))?,
            x: x.try_into().map_err(|_| (Field::X, x))?,
            y: y.try_into().map_err(|_| (Field::Y, y))?,
            cost: valid_cost.ok_or((Field::Cost, cost))?,
            id,
        })
    }
}

/// The most plans in one stream: 2^40, where a `usize` holds that.
pub(crate) const MAX_STREAM_PLANS: usize = match 1usize.checked_shl(40) {
    Some(most) => most,
    None => usize::MAX,
};
