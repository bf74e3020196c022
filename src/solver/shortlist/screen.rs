//! What a pass has proved about plans that it has not seen, in a form that is quick to apply.

use std::ops::Range;

use crate::model::{Plan, PlanColumns, Ties};
use crate::solver::execution::Isa;
use crate::solver::filter::{Limits, mark_within};
use crate::solver::slots::{bits_of, direction_closes, for_each_set, reach};

/// A binary search of five steps tells so many corners apart.
const CORNERS: usize = 31;
/// Searching for more plans of a block takes longer than trying a corner on all. The `ordinary`
/// benchmark retunes it.
const MAX_SEARCHED_PLANS: u32 = 2;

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

    /// The screen for plans that arrive after all of its evidence. Under the widest rule, those lose
    /// a tie with a corner too.
    pub fn for_later_plans(mut self, ties: Ties) -> Self {
        let staircases = self.staircases.iter_mut().flatten();
        for staircase in
            staircases.filter(|staircase| staircase.has_corners && ties == Ties::Widest)
        {
            staircase.costs[1..].iter_mut().for_each(|cost| *cost -= 1);
        }
        self
    }

    /// Fills the start of `passing` with the indexes of the plans that pass, and returns their
    /// number. `write_boundaries` gives those of a range of plans.
    #[inline(always)]
    pub fn apply<T: Copy>(
        &self,
        (costs, cost_of): (&[T], impl Fn(T) -> u32),
        (directions, write_boundaries): (&[u8], impl Fn(Range<usize>, &mut [i32])),
        passing: &mut [u32],
        isa: Isa,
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
                && Some(highest as i32) > lowest_corner
            {
                let len = costs.len();
                let plans = first..first + costs.len();
                block.costs.iter_mut().zip(costs).for_each(|(to, &cost)| *to = cost_of(cost));
                block.directions[..len].copy_from_slice(&directions[plans.clone()]);
                write_boundaries(plans, &mut block.boundaries[..len]);
                passes = block.not_enclosed(staircases, passes, isa);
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
    /// Those of the `plans` that no corner encloses. The middle corner and the first one enclose
    /// most of the others, and are tried on the whole block at once.
    #[inline(always)]
    fn not_enclosed(&self, staircases: &[Staircase; 4], mut plans: u64, isa: Isa) -> u64 {
        for corner in [CORNERS / 2, 0] {
            if plans.count_ones() > MAX_SEARCHED_PLANS {
                plans &= self.escaping(staircases, corner, isa);
            }
        }
        for_each_set(&[plans], |at| {
            let direction = self.directions[at];
            let reach = reach(direction_closes(direction), self.boundaries[at]);
            let dearest = staircases[usize::from(direction - 1) % 4].dearest_at(reach);
            plans ^= u64::from(self.costs[at] as i32 > dearest) << at;
        });
        plans
    }

    /// A bit for each plan of the block that this `corner` of its direction does not enclose.
    #[inline(always)]
    fn escaping(&self, staircases: &[Staircase; 4], corner: usize, isa: Isa) -> u64 {
        let limits = staircases.each_ref().map(|staircase| Limits {
            inner: staircase.costs[corner + 1],
            outer: i32::MAX,
            edge: staircase.reaches[corner],
        });
        let Self { directions, boundaries, costs } = self;
        let mut word = [0];
        mark_within(limits, PlanColumns { directions, boundaries, costs }, &mut word, isa);
        word[0]
    }
}

/// A plan that reaches no further than a corner, and costs more than it, is enclosed.
#[derive(Clone, Copy)]
pub(super) struct Staircase {
    /// How far each corner reaches, furthest first.
    reaches: [i32; CORNERS],
    /// The most that a plan may cost, by the number of corners that reach as far as it does.
    costs: [i32; CORNERS + 1],
    /// Without any, the corners are only padding.
    has_corners: bool,
}

impl Staircase {
    #[inline(always)]
    fn dearest_at(&self, reach: i32) -> i32 {
        let mut count = 0;
        for step in [16, 8, 4, 2, 1] {
            count += step * usize::from(self.reaches[count + step - 1] >= reach);
        }
        self.costs[count]
    }
}

/// K + 1 plans reach at least this far, and cost at most this much.
#[derive(Clone, Copy)]
struct Corner {
    reach: i32,
    cost: i32,
}

/// Picks corners evenly from any number of steps, so they lie densest where the steps do.
#[derive(Default)]
pub(super) struct StaircaseBuilder {
    /// One of every 2^`halvings` of the `steps` so far.
    corners: Vec<Corner>,
    halvings: u32,
    steps: usize,
    last: Option<Corner>,
}

impl StaircaseBuilder {
    /// Reaches must descend. A step that lowers no cost is passed over.
    pub fn step(&mut self, reach: i32, cost: i32) {
        if self.last.is_some_and(|last| cost >= last.cost) {
            return;
        }
        debug_assert!(self.last.is_none_or(|last| reach <= last.reach));
        self.last = Some(Corner { reach, cost });
        if self.steps.is_multiple_of(1 << self.halvings) {
            self.corners.extend(self.last);
        }
        self.steps += 1;
        if self.corners.len() == CORNERS - 1 {
            self.corners = self.corners.iter().copied().step_by(2).collect();
            self.halvings += 1;
        }
    }

    pub fn finish(mut self) -> Staircase {
        let open = Corner { reach: i32::MIN, cost: Plan::MAX_COST as i32 };
        self.corners.resize(CORNERS, self.last.unwrap_or(open));
        let cost =
            |count: usize| count.checked_sub(1).map_or(open.cost, |at| self.corners[at].cost);
        Staircase {
            reaches: std::array::from_fn(|at| self.corners[at].reach),
            costs: std::array::from_fn(cost),
            has_corners: self.last.is_some(),
        }
    }
}
