//! Plans as columns: the one form in which they go from a file, over the wire, to the solver.

use std::ops::Range;

use bytes::Bytes;

use super::{Direction, InputError, Plan};

/// Some neighbouring plans, as the little-endian columns that the wire has. Clones share them.
///
/// `files::PlanReader` gives batches, and `client::Upload` sends them as they are.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Batch {
    /// Each column has a value for every plan, but `ys` and `ids` may be empty instead. Without `ys`,
    /// `xs` has the boundaries.
    pub(crate) directions: Bytes,
    pub(crate) xs: Bytes,
    pub(crate) ys: Bytes,
    pub(crate) costs: Bytes,
    pub(crate) ids: Bytes,
}

impl Batch {
    /// The number of plans.
    pub fn len(&self) -> usize {
        self.directions.len()
    }

    /// Whether there are no plans.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The plans, in order.
    pub fn plans(&self) -> impl ExactSizeIterator<Item = Plan> + '_ {
        (0..self.len()).map(|index| self.plan(index))
    }

    /// The same plans, to go by their numbers.
    pub fn without_ids(self) -> Self {
        Self { ids: Bytes::new(), ..self }
    }

    /// The same plans, without the coordinates that decide nothing.
    #[inline(always)]
    pub(crate) fn with_boundaries(self) -> Self {
        if self.has_boundaries() {
            return self;
        }
        let mut boundaries = vec![0; self.len()];
        self.write_coordinates(true, 0..self.len(), &mut boundaries);
        let xs: Vec<_> = boundaries.into_iter().map(i32::to_le_bytes).collect();
        Self { xs: xs.into_flattened().into(), ys: Bytes::new(), ..self }
    }

    pub(crate) fn has_boundaries(&self) -> bool {
        self.ys.is_empty()
    }

    #[inline]
    pub(crate) fn plan(&self, index: usize) -> Plan {
        let x = self.xs.as_chunks().0[index];
        Plan {
            direction: Direction::from_code(self.directions[index].into()).expect("checked"),
            x: i32::from_le_bytes(x),
            y: i32::from_le_bytes(*self.ys.as_chunks().0.get(index).unwrap_or(&x)),
            cost: u32::from_le_bytes(self.costs()[index]),
            id: self.ids().get(index).copied().map(i64::from_le_bytes),
        }
    }

    #[inline(always)]
    pub(crate) fn costs(&self) -> &[[u8; 4]] {
        self.costs.as_chunks().0
    }

    #[inline(always)]
    pub(crate) fn ids(&self) -> &[[u8; 8]] {
        self.ids.as_chunks().0
    }

    /// Removes up to `most` plans from the start, and returns them.
    pub(crate) fn split_off_first(&mut self, most: usize) -> Self {
        let count = most.min(self.len());
        Self {
            directions: self.directions.split_to(count),
            xs: self.xs.split_to(4 * count),
            ys: self.ys.split_to(self.ys.len().min(4 * count)),
            costs: self.costs.split_to(4 * count),
            ids: self.ids.split_to(self.ids.len().min(8 * count)),
        }
    }

    /// Checks plans from the wire, which follow `before` others in a stream with or without ids.
    pub(crate) fn check(&self, before: usize, with_ids: bool) -> Result<(), InputError> {
        let id = self.ids().first().copied().map(i64::from_le_bytes);
        if !self.is_empty() && id.is_some() != with_ids {
            return Err(InputError::MixedIds { plan: before + 1, id });
        }
        // These loops have no early exit, so that they vectorise.
        let direction_bits =
            self.directions.iter().fold(0, |bits, code| bits | code.wrapping_sub(1));
        let costs = || self.costs().iter().map(|&cost| i32::from_le_bytes(cost));
        if direction_bits > 3 || costs().fold(0, |bits, cost| bits | cost) < 0 {
            for ((&code, cost), number) in self.directions.iter().zip(costs()).zip(before + 1..) {
                Plan::narrow([code.into(), 0, 0, cost.into()], None)
                    .map_err(|(field, value)| field.out_of_range(number, value))?;
            }
        }
        Ok(())
    }

    /// For each of these `plans`, the coordinate along its axis; or the other one, if not `along`.
    #[inline(always)]
    pub(crate) fn write_coordinates(&self, along: bool, plans: Range<usize>, to: &mut [i32]) {
        let xs = &self.xs.as_chunks().0[plans.clone()];
        if self.has_boundaries() {
            return to.iter_mut().zip(xs).for_each(|(to, &x)| *to = i32::from_le_bytes(x));
        }
        let points = xs.iter().zip(&self.ys.as_chunks().0[plans.clone()]);
        for ((coordinate, &code), (&x, &y)) in
            to.iter_mut().zip(&self.directions[plans]).zip(points)
        {
            // By arithmetic: any kind of `if` compiles to a branch that chooses which column to load from.
            let [x, y] = [i32::from_le_bytes(x), i32::from_le_bytes(y)];
            let takes_y = code.wrapping_sub(1) >> 1 ^ u8::from(!along);
            *coordinate = x.wrapping_add(y.wrapping_sub(x).wrapping_mul(takes_y.into()));
        }
    }
}

/// Makes a batch of single plans.
#[derive(Default)]
pub(crate) struct Packer {
    directions: Vec<u8>,
    xs: Vec<[u8; 4]>,
    ys: Vec<[u8; 4]>,
    costs: Vec<[u8; 4]>,
    ids: Vec<[u8; 8]>,
}

impl Packer {
    pub fn with_capacity(plans: usize, with_ids: bool) -> Self {
        let [xs, ys, costs] = [(); 3].map(|()| Vec::with_capacity(plans));
        let ids = Vec::with_capacity(if with_ids { plans } else { 0 });
        Self { directions: Vec::with_capacity(plans), xs, ys, costs, ids }
    }

    /// A batch of `plans`, which have passed their check. A column at a time is the quicker way.
    #[inline(always)]
    pub fn pack(plans: impl ExactSizeIterator<Item = Plan> + Clone) -> Batch {
        let with_ids = plans.clone().next().is_some_and(|plan| plan.id.is_some());
        let identified = plans.clone().take(if with_ids { plans.len() } else { 0 });
        let packer = Self {
            directions: plans.clone().map(|plan| plan.direction as u8).collect(),
            xs: plans.clone().map(|plan| plan.x.to_le_bytes()).collect(),
            ys: plans.clone().map(|plan| plan.y.to_le_bytes()).collect(),
            costs: plans.map(|plan| plan.cost.to_le_bytes()).collect(),
            ids: identified.map(|plan| plan.id.unwrap_or_default().to_le_bytes()).collect(),
        };
        packer.finish()
    }

    /// Like [`pack`](Self::pack), but with boundaries and without ids.
    pub fn pack_boundaries(plans: &[Plan]) -> Batch {
        let packer = Self {
            directions: plans.iter().map(|plan| plan.direction as u8).collect(),
            xs: plans.iter().map(|plan| plan.boundary().to_le_bytes()).collect(),
            costs: plans.iter().map(|plan| plan.cost.to_le_bytes()).collect(),
            ..Self::default()
        };
        packer.finish()
    }

    pub fn len(&self) -> usize {
        self.directions.len()
    }

    /// The plan must have passed its check, so that either all have ids or none.
    #[inline(always)]
    pub fn push(&mut self, plan: &Plan) {
        self.directions.push(plan.direction as u8);
        self.xs.push(plan.x.to_le_bytes());
        self.ys.push(plan.y.to_le_bytes());
        self.costs.push(plan.cost.to_le_bytes());
        if let Some(id) = plan.id {
            self.ids.push(id.to_le_bytes());
        }
    }

    /// Room that was not used is given back, since a client may hold the batch for long.
    pub fn finish(self) -> Batch {
        let shared = |column: Vec<u8>| Bytes::from(column.into_boxed_slice());
        let [xs, ys, costs] =
            [self.xs, self.ys, self.costs].map(|column| shared(column.into_flattened()));
        Batch {
            directions: shared(self.directions),
            xs,
            ys,
            costs,
            ids: shared(self.ids.into_flattened()),
        }
    }
}
