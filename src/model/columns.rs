//! Plans as the wire has them: little-endian columns.

use super::{Direction, InputError, Plan};

/// Columns of one length; `ids` may be empty instead. Only `check` vouches for their values.
#[derive(Clone, Copy, Default)]
pub(crate) struct Columns<'a> {
    pub directions: &'a [u8],
    pub xs: &'a [[u8; 4]],
    pub ys: &'a [[u8; 4]],
    pub costs: &'a [[u8; 4]],
    pub ids: &'a [[u8; 8]],
}

impl Columns<'_> {
    pub fn len(&self) -> usize {
        self.directions.len()
    }

    pub fn slice(self, range: std::ops::Range<usize>) -> Self {
        Self {
            directions: &self.directions[range.clone()],
            xs: &self.xs[range.clone()],
            ys: &self.ys[range.clone()],
            costs: &self.costs[range.clone()],
            ids: self.ids.get(range).unwrap_or_default(),
        }
    }

    /// Checks these plans, which follow `before` others in a stream with or without ids.
    pub fn check(&self, before: usize, with_ids: bool) -> Result<(), InputError> {
        let id = self.ids.first().copied().map(i64::from_le_bytes);
        if self.len() > 0 && id.is_some() != with_ids {
            return Err(InputError::MixedIds { plan: before + 1, id });
        }
        // These loops have no early exit, so that they vectorise.
        let direction_bits =
            self.directions.iter().fold(0, |bits, code| bits | code.wrapping_sub(1));
        let cost_bits = self.costs.iter().fold(0, |bits, &cost| bits | i32::from_le_bytes(cost));
        if direction_bits > 3 || cost_bits < 0 {
            for ((&code, &cost), number) in self.directions.iter().zip(self.costs).zip(before + 1..)
            {
                Plan::narrow([code.into(), 0, 0, i32::from_le_bytes(cost).into()], None)
                    .map_err(|(field, value)| field.out_of_range(number, value))?;
            }
        }
        Ok(())
    }

    /// One of the plans, which must have passed `check`.
    pub fn plan(&self, index: usize) -> Plan {
        Plan {
            direction: Direction::from_code(self.directions[index].into()).expect("checked"),
            x: i32::from_le_bytes(self.xs[index]),
            y: i32::from_le_bytes(self.ys[index]),
            cost: u32::from_le_bytes(self.costs[index]),
            id: self.ids.get(index).copied().map(i64::from_le_bytes),
        }
    }

    /// The coordinate along a plan's axis; or the other one, if not `along`.
    #[inline(always)]
    pub fn coordinate(&self, along: bool, index: usize) -> i32 {
        pick(along, self.directions[index], self.xs[index], self.ys[index])
    }

    /// Writes that coordinate of every plan.
    #[inline(always)]
    pub fn write_coordinates(&self, along: bool, coordinates: &mut [i32]) {
        let points = self.xs.iter().zip(self.ys);
        for ((coordinate, &code), (&x, &y)) in
            coordinates.iter_mut().zip(self.directions).zip(points)
        {
            *coordinate = pick(along, code, x, y);
        }
    }
}

/// By arithmetic: any kind of `if` compiles to a branch that chooses which column to load from.
#[inline(always)]
fn pick(along: bool, direction: u8, x: [u8; 4], y: [u8; 4]) -> i32 {
    let x = i32::from_le_bytes(x);
    let y = i32::from_le_bytes(y);
    let takes_y = direction.wrapping_sub(1) >> 1 ^ u8::from(!along);
    x.wrapping_add(y.wrapping_sub(x).wrapping_mul(takes_y.into()))
}

/// Turns rows into [`Columns`].
#[derive(Default)]
pub(crate) struct ColumnBuffer {
    pub directions: Vec<u8>,
    pub xs: Vec<[u8; 4]>,
    pub ys: Vec<[u8; 4]>,
    pub costs: Vec<[u8; 4]>,
    pub ids: Vec<[u8; 8]>,
}

impl ColumnBuffer {
    /// Makes room for `len` plans, which are to be written before they are read.
    pub fn resize(&mut self, len: usize, with_ids: bool) {
        self.directions.resize(len, 0);
        self.xs.resize(len, [0; 4]);
        self.ys.resize(len, [0; 4]);
        self.costs.resize(len, [0; 4]);
        self.ids.resize(if with_ids { len } else { 0 }, [0; 8]);
    }

    /// The plan must have an id exactly if there is room for ids.
    #[inline]
    pub fn set(&mut self, index: usize, plan: &Plan) {
        self.directions[index] = plan.direction as u8;
        self.xs[index] = plan.x.to_le_bytes();
        self.ys[index] = plan.y.to_le_bytes();
        self.costs[index] = plan.cost.to_le_bytes();
        if let Some(id) = plan.id {
            self.ids[index] = id.to_le_bytes();
        }
    }

    pub fn columns(&self) -> Columns<'_> {
        let Self { directions, xs, ys, costs, ids } = self;
        Columns { directions, xs, ys, costs, ids }
    }
}
