//! What a pass has proved about plans that it has not seen, in a form that is quick to apply.

use crate::model::{Instance, Plan};
use crate::solver::slots::direction_closes;

const CORNERS: usize = 32;
const BLOCK: usize = 32;

/// Of two plans of one direction, the one with the higher reach protects all that the other does.
#[inline(always)]
pub(super) fn reach(closes: bool, boundary: i32) -> i32 {
    boundary ^ (i32::from(closes) - 1)
}

#[derive(Clone, Copy)]
pub(super) struct Screen {
    /// A plan that costs more is too dear.
    pub dearest: u32,
    /// For each direction, once a pass has looked for enclosed plans.
    pub staircases: Option<[Staircase; 4]>,
}

impl Screen {
    pub const OPEN: Self = Self { dearest: Plan::MAX_COST, staircases: None };

    pub fn is_open(&self) -> bool {
        self.dearest == Plan::MAX_COST && self.staircases.is_none()
    }

    /// Fills the start of `offsets` with those from `start` of the plans that pass, and returns it.
    #[inline(always)]
    pub fn passing<'a>(&self, plans: &Instance, start: usize, offsets: &'a mut [u32]) -> &'a [u32] {
        let (directions, boundaries, costs) =
            (&plans.directions[start..], &plans.boundaries[start..], &plans.costs[start..]);
        let mut count = 0;
        for (block, first) in costs.chunks(BLOCK).zip((0..).step_by(BLOCK)) {
            let affordable = |(bit, &cost): (usize, &u32)| u32::from(cost <= self.dearest) << bit;
            let mut left = block.iter().enumerate().map(affordable).fold(0, |all, bit| all | bit);
            while left != 0 {
                let offset = first + left.trailing_zeros() as usize;
                offsets[count] = offset as u32;
                count += match &self.staircases {
                    None => 1,
                    Some(staircases) => {
                        let direction = directions[offset];
                        let reach = reach(direction_closes(direction), boundaries[offset]);
                        let staircase = &staircases[usize::from(direction - 1) % 4];
                        usize::from(costs[offset] <= staircase.dearest_at(reach))
                    }
                };
                left &= left - 1;
            }
        }
        &offsets[..count]
    }
}

/// A plan that reaches no further than a corner, and costs more than it, is enclosed.
#[derive(Clone, Copy)]
pub(super) struct Staircase {
    /// Descending.
    reaches: [i32; CORNERS],
    /// The most that a plan may cost, by the number of corners that reach as far as it does.
    costs: [u32; CORNERS + 1],
}

impl Staircase {
    #[inline(always)]
    fn dearest_at(&self, reach: i32) -> u32 {
        self.costs
            [self.reaches.iter().map(|&corner| u32::from(corner >= reach)).sum::<u32>() as usize]
    }
}

/// Picks corners evenly from any number of steps, so they lie densest where the steps do.
pub(super) struct StaircaseBuilder {
    /// Every `stride`-th of the `steps` so far.
    corners: Vec<(i32, u32)>,
    stride: usize,
    steps: usize,
    last: (i32, u32),
}

impl StaircaseBuilder {
    pub fn new() -> Self {
        Self { corners: Vec::new(), stride: 1, steps: 0, last: (i32::MIN, Plan::MAX_COST) }
    }

    /// Reaches must descend. A step that lowers no cost is passed over.
    pub fn step(&mut self, reach: i32, cost: u32) {
        if cost >= self.last.1 {
            return;
        }
        self.last = (reach, cost);
        if self.steps.is_multiple_of(self.stride) {
            self.corners.push(self.last);
        }
        self.steps += 1;
        if self.corners.len() == CORNERS {
            self.corners = self.corners.iter().copied().step_by(2).collect();
            self.stride *= 2;
        }
    }

    pub fn finish(mut self) -> Staircase {
        self.corners.resize(CORNERS, self.last);
        let cost =
            |count: usize| count.checked_sub(1).map_or(Plan::MAX_COST, |at| self.corners[at].1);
        Staircase {
            reaches: std::array::from_fn(|at| self.corners[at].0),
            costs: std::array::from_fn(cost),
        }
    }
}
