//! A checked set of plans, packed for solving.

use std::fmt;
use std::ops::Range;

use super::{Batch, Direction, InputError, InstanceBuilder, Plan};
use crate::ids::Ids;
use crate::memory::{Buffer, OutOfMemory};

/// Plans that have passed every check, at 9 bytes each, and up to 8 more for an id.
///
/// ```
/// use scarecrow::{Direction, Instance, Plan};
///
/// let instance = Instance::new(&[Plan::new(Direction::West, 5, 0, 10)])?;
/// assert_eq!(instance.len(), 1);
/// assert!(Instance::new(&[Plan::new(Direction::West, 5, 0, u32::MAX)]).is_err());
/// # Ok::<(), scarecrow::InputError>(())
/// ```
#[derive(Default)]
pub struct Instance {
    /// Each is the code of a [`Direction`].
    pub(crate) directions: Buffer<u8>,
    /// x for West and East plans, y for the others.
    pub(crate) boundaries: Buffer<i32>,
    pub(crate) costs: Buffer<u32>,
    pub(crate) ids: Ids,
}

/// The columns of an instance, or of a part of it. They have one length.
#[derive(Clone, Copy)]
pub(crate) struct InstanceColumns<'a> {
    pub directions: &'a [u8],
    pub boundaries: &'a [i32],
    pub costs: &'a [u32],
}

impl InstanceColumns<'_> {
    #[inline(always)]
    pub fn len(self) -> usize {
        self.directions.len()
    }

    #[inline(always)]
    pub fn slice(self, range: Range<usize>) -> Self {
        Self {
            directions: &self.directions[range.clone()],
            boundaries: &self.boundaries[range.clone()],
            costs: &self.costs[range],
        }
    }
}

impl Instance {
    /// The most plans in one instance: 2^31 − 1.
    pub const MAX_PLANS: usize = i32::MAX as usize;

    /// Checks and packs `plans`. For plans that arrive in parts, see [`InstanceBuilder`].
    ///
    /// # Errors
    /// If a cost is too high, or ids repeat or are set on only some plans.
    pub fn new(plans: &[Plan]) -> Result<Self, InputError> {
        let mut builder = InstanceBuilder::default();
        builder.extend(plans)?;
        builder.build()
    }

    /// The number of plans.
    pub fn len(&self) -> usize {
        self.directions.len()
    }

    /// Whether there are no plans.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub(crate) fn columns(&self) -> InstanceColumns<'_> {
        InstanceColumns {
            directions: &self.directions,
            boundaries: &self.boundaries,
            costs: &self.costs,
        }
    }

    /// Adds checked plans. `expected` hints at the final number.
    #[inline(always)]
    pub(crate) fn append(&mut self, batch: &Batch, expected: usize) -> Result<(), OutOfMemory> {
        let count = batch.len();
        self.directions.append(count, expected)?.copy_from_slice(&batch.directions);
        batch.write_coordinates(true, 0..count, self.boundaries.append(count, expected)?);
        for (cost, &bytes) in self.costs.append(count, expected)?.iter_mut().zip(batch.costs()) {
            *cost = u32::from_le_bytes(bytes);
        }
        self.ids.extend_from_bytes(batch.ids())
    }

    /// The plans at `indexes`, without their ids.
    pub(crate) fn gather(&self, indexes: &[u32]) -> Result<Self, OutOfMemory> {
        Ok(Self {
            directions: Buffer::gather(&self.directions, indexes)?,
            boundaries: Buffer::gather(&self.boundaries, indexes)?,
            costs: Buffer::gather(&self.costs, indexes)?,
            ids: Ids::default(),
        })
    }

    /// The direction, boundary and cost of each plan.
    pub(crate) fn half_planes(&self) -> impl Iterator<Item = (Direction, i32, u32)> {
        let columns = self.directions.iter().zip(self.boundaries.iter()).zip(self.costs.iter());
        columns.map(|((&code, &boundary), &cost)| {
            (Direction::from_code(code.into()).expect("checked when built"), boundary, cost)
        })
    }
}

impl fmt::Debug for Instance {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Instance").field("len", &self.len()).finish_non_exhaustive()
    }
}
