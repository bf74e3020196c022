//! What a pass has proved about plans that it has not seen, in a form that is quick to apply.

use std::hint::select_unpredictable;
use std::ops::Range;

use crate::model::Plan;
use crate::solver::slots::{axis_of, bits_of, direction_closes, for_each_set, reach};

/// What five comparisons tell apart.
const CORNERS: usize = 31;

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

    /// Fills the start of `passing` with the indexes of the plans that pass, and returns their
    /// number. `write_boundaries` gives those of a range of plans.
    #[inline(always)]
    pub fn apply<T: Copy>(
        &self,
        (costs, cost_of): (&[T], impl Fn(T) -> u32),
        (directions, write_boundaries): (&[u8], impl Fn(Range<usize>, &mut [i32])),
        passing: &mut [u32],
    ) -> usize {
        let lowest_corner =
            self.staircases.iter().flatten().map(|staircase| staircase.costs[CORNERS]).min();
        let mut count = 0;
        let mut block = Block { directions: [1; 64], boundaries: [0; 64], costs: [0; 64] };
        for (costs, first) in costs.chunks(64).zip((0..).step_by(64)) {
            let mut marks = [0; 64];
            let mut highest = 0;
            for (mark, &cost) in marks.iter_mut().zip(costs) {
                *mark = u8::from(cost_of(cost) <= self.dearest);
                highest = highest.max(cost_of(cost));
            }
            let mut passes = bits_of(&marks);
            if let Some(staircases) = &self.staircases
                && passes != 0
                && Some(highest) > lowest_corner
            {
                let len = costs.len();
                let plans = first..first + costs.len();
                block.costs.iter_mut().zip(costs).for_each(|(to, &cost)| *to = cost_of(cost));
                block.directions[..len].copy_from_slice(&directions[plans.clone()]);
                write_boundaries(plans, &mut block.boundaries[..len]);
                passes = block.not_enclosed(staircases, passes);
            }
            if passes == u64::MAX {
                passing[count..][..64]
                    .iter_mut()
                    .zip(first as u32..)
                    .for_each(|(to, index)| *to = index);
                count += 64;
            } else {
                for_each_set(&[passes], |at| {
                    passing[count] = (first + at) as u32;
                    count += 1;
                });
            }
        }
        count
    }
}

struct Block {
    directions: [u8; 64],
    boundaries: [i32; 64],
    costs: [u32; 64],
}

impl Block {
    /// Those of the `plans` that no corner encloses. The first corner and the middle one enclose
    /// most of the others, and are tried on the whole block at once.
    #[inline(always)]
    fn not_enclosed(&self, staircases: &[Staircase; 4], mut plans: u64) -> u64 {
        for corner in [0, CORNERS / 2] {
            if plans.count_ones() > 8 {
                plans &= self.escaping(staircases, corner);
            }
        }
        for_each_set(&[plans], |at| {
            let direction = self.directions[at];
            let reach = reach(direction_closes(direction), self.boundaries[at]);
            let dearest = staircases[usize::from(direction - 1) % 4].dearest_at(reach);
            plans ^= u64::from(self.costs[at] > dearest) << at;
        });
        plans
    }

    #[inline(always)]
    fn escaping(&self, staircases: &[Staircase; 4], corner: usize) -> u64 {
        let reaches = staircases.each_ref().map(|staircase| staircase.reaches[corner]);
        let costs = staircases.each_ref().map(|staircase| staircase.costs[corner + 1] as i32);
        let mut marks = [0; 64];
        for (at, mark) in marks.iter_mut().enumerate() {
            let closes = direction_closes(self.directions[at]);
            let on_x = axis_of(self.directions[at]) == 0;
            let pick = |[west, east, south, north]: [i32; 4]| {
                let x = select_unpredictable(closes, west, east);
                let y = select_unpredictable(closes, south, north);
                select_unpredictable(on_x, x, y)
            };
            let reaches_further = reach(closes, self.boundaries[at]) > pick(reaches);
            *mark = u8::from(reaches_further | (self.costs[at] as i32 <= pick(costs)));
        }
        bits_of(&marks)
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
        let mut count = 0;
        for step in [16, 8, 4, 2, 1] {
            count += step * usize::from(self.reaches[count + step - 1] >= reach);
        }
        self.costs[count]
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
        if self.corners.len() == CORNERS - 1 {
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
