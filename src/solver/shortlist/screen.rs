//! What a pass has proved about plans that it has not seen, in a form that is quick to apply.

use crate::model::Plan;
use crate::solver::slots::{bits_of, direction_closes, reach};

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
    /// number. `place` gives the direction and boundary of the plan with an index.
    #[inline(always)]
    pub fn apply<T: Copy>(
        &self,
        (costs, cost_of): (&[T], impl Fn(T) -> u32),
        place: impl Fn(usize) -> (u8, i32),
        passing: &mut [u32],
    ) -> usize {
        let lowest_corner =
            self.staircases.iter().flatten().map(|staircase| staircase.costs[CORNERS]).min();
        let mut count = 0;
        for (block, first) in costs.chunks(64).zip((0..).step_by(64)) {
            let (mut marks, mut highest) = ([0; 64], 0);
            for (mark, &cost) in marks.iter_mut().zip(block) {
                *mark = u8::from(cost_of(cost) <= self.dearest);
                highest = highest.max(cost_of(cost));
            }
            let staircases = self.staircases.as_ref().filter(|_| Some(highest) > lowest_corner);
            let mut affordable = bits_of(&marks);
            while affordable != 0 {
                let index = first + affordable.trailing_zeros() as usize;
                passing[count] = index as u32;
                count += staircases.map_or(1, |staircases| {
                    let (direction, boundary) = place(index);
                    let reach = reach(direction_closes(direction), boundary);
                    usize::from(
                        cost_of(costs[index])
                            <= staircases[usize::from(direction - 1) % 4].dearest_at(reach),
                    )
                });
                affordable &= affordable - 1;
            }
        }
        count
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
