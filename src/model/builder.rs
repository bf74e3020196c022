//! Checks and packs plans as they arrive.

use std::hint::select_unpredictable;

use super::{Batch, Direction, InputError, Instance, Plan};

/// From this size on, plans take longer to pack than a thread takes to wake. The `release` benchmark retunes it.
const MIN_SHARED_PLANS: usize = 1 << 16;

/// Room for some plans in each column of an instance.
struct Room<'a> {
    directions: &'a mut [u8],
    boundaries: &'a mut [i32],
    costs: &'a mut [u32],
}

impl Room<'_> {
    fn split_at(self, at: usize) -> [Self; 2] {
        let (directions, later_directions) = self.directions.split_at_mut(at);
        let (boundaries, later_boundaries) = self.boundaries.split_at_mut(at);
        let (costs, later_costs) = self.costs.split_at_mut(at);
        [
            Self { directions, boundaries, costs },
            Self { directions: later_directions, boundaries: later_boundaries, costs: later_costs },
        ]
    }
}

/// Builds an [`Instance`] from plans that arrive in parts.
///
/// ```
/// use scarecrow::{Direction, InstanceBuilder, Plan};
///
/// let mut builder = InstanceBuilder::default();
/// builder.extend(&[Plan::new(Direction::West, 5, 0, 10)])?;
/// builder.extend(&[Plan::new(Direction::East, 5, 0, 20)])?;
/// assert_eq!(builder.build()?.len(), 2);
/// # Ok::<(), scarecrow::InputError>(())
/// ```
#[derive(Debug, Default)]
pub struct InstanceBuilder {
    instance: Instance,
}

impl InstanceBuilder {
    /// Adds `plans`, or none of them if one is bad.
    ///
    /// # Errors
    /// If a cost is too high, ids are set on only some plans, or there are too many plans. After
    /// [`InputError::OutOfMemory`], drop the builder.
    pub fn extend(&mut self, plans: &[Plan]) -> Result<(), InputError> {
        let Some(first) = plans.first() else { return Ok(()) };
        self.admit(plans.len(), first.id)?;
        let before = self.instance.len();
        let with_ids = first.id.is_some();
        let Instance { directions, boundaries, costs, ids } = &mut self.instance;
        let mut add = || {
            let room = Room {
                directions: directions.append(plans.len(), 0)?,
                boundaries: boundaries.append(plans.len(), 0)?,
                costs: costs.append(plans.len(), 0)?,
            };
            if pack(plans, with_ids, room) {
                let mut numbered = plans.iter().zip(before + 1..);
                numbered.try_for_each(|(plan, number)| plan.check(number, with_ids))?;
            }
            Ok(ids.extend(plans.iter().map_while(|plan| plan.id))?)
        };
        add().inspect_err(|_| {
            directions.truncate(before);
            boundaries.truncate(before);
            costs.truncate(before);
        })
    }

    /// Like [`extend`](Self::extend), for plans that a file's reader has given together.
    ///
    /// # Errors
    /// If ids are set on only some plans, or there are too many plans.
    pub fn extend_from_batch(&mut self, batch: &Batch) -> Result<(), InputError> {
        let Some(first) = batch.plans().next() else { return Ok(()) };
        self.admit(batch.len(), first.id)?;
        Ok(self.instance.append(batch, 0)?)
    }

    /// Makes the one check that needs all plans.
    ///
    /// # Errors
    /// If two plans share an id.
    pub fn build(mut self) -> Result<Instance, InputError> {
        self.instance.ids.seal()?;
        match self.instance.ids.first_repeat(&|| false)? {
            Some(repeat) => Err(repeat.into()),
            None => Ok(self.instance),
        }
    }

    fn admit(&self, count: usize, first_id: Option<i64>) -> Result<(), InputError> {
        let before = self.instance.len();
        if count > Instance::MAX_PLANS - before {
            Err(InputError::TooManyPlans)
        } else if before > 0 && self.instance.ids.is_empty() != first_id.is_none() {
            Err(InputError::MixedIds { plan: before + 1, id: first_id })
        } else {
            Ok(())
        }
    }
}

/// Fills `room` with `plans`, and returns whether one of them is bad. It makes one pass, since
/// reading the plans costs more than all else.
fn pack(plans: &[Plan], with_ids: bool, room: Room<'_>) -> bool {
    if plans.len() >= MIN_SHARED_PLANS {
        let half = plans.len() / 2;
        let [first, second] = room.split_at(half);
        let (first, second) = rayon::join(
            || pack(&plans[..half], with_ids, first),
            || pack(&plans[half..], with_ids, second),
        );
        return first | second;
    }
    let Room { directions, boundaries, costs } = room;
    // Four at a time take a third less: they are gathered in registers, and stored together.
    let (fours, rest) = plans.as_chunks::<4>();
    let mut ids = 0;
    let columns = directions
        .as_chunks_mut()
        .0
        .iter_mut()
        .zip(boundaries.as_chunks_mut::<4>().0)
        .zip(costs.as_chunks_mut().0);
    for (four, ((directions, boundaries), costs)) in fours.iter().zip(columns) {
        let codes = four.map(|plan| plan.direction as u8);
        let xs = four.map(|plan| plan.x);
        let ys = four.map(|plan| plan.y);
        let along =
            |at: usize| select_unpredictable(codes[at] <= Direction::East as u8, xs[at], ys[at]);
        ids += four.iter().filter(|plan| plan.id.is_some()).count();
        *directions = codes;
        *boundaries = std::array::from_fn(along);
        *costs = four.map(|plan| plan.cost);
    }
    for (plan, at) in rest.iter().zip(4 * fours.len()..) {
        directions[at] = plan.direction as u8;
        boundaries[at] = plan.boundary();
        costs[at] = plan.cost;
        ids += usize::from(plan.id.is_some());
    }
    let cost_bits = costs.iter().fold(0, |bits, cost| bits | cost);
    cost_bits > Plan::MAX_COST || ids != if with_ids { plans.len() } else { 0 }
}
