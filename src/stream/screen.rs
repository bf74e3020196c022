//! What a pass has proved about plans that it has not seen, in a form that is quick to apply.

use std::ops::Range;

use crate::model::{Batch, Direction, EntryPrice, InstanceColumns, Plan, Ties};
use crate::solver::execution::{Isa, vectorized};
use crate::solver::filter::{Cutoffs, mark_within};
use crate::solver::slots::{bits_of, direction_closes, for_each_set, reach};

/// The most corners that a binary search of five steps can tell apart.
const CORNERS: usize = 31;
/// The number of plans that are screened at a time, with a word of bits for each 64.
const PLANS_PER_BLOCK: usize = 1024;
type Words = [u64; PLANS_PER_BLOCK / 64];
/// Searching for more plans of a block takes longer than trying a corner on all. The `ordinary`
/// benchmark retunes it.
const MAX_SEARCHED_PLANS: u32 = 24;
const DIRECTIONS: [Direction; 4] =
    [Direction::West, Direction::East, Direction::South, Direction::North];

#[derive(Clone, Copy)]
pub(crate) struct Screen {
    /// A plan that costs more is too dear.
    pub dearest: u32,
    /// For each direction, once a pass has looked for enclosed plans.
    pub(super) staircases: Option<[Staircase; 4]>,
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

    /// The proto's `screen`: a plan passes if it costs less than the entry price that they give it.
    pub fn steps(&self) -> Vec<EntryPrice> {
        let mut steps = Vec::new();
        for (direction, index) in DIRECTIONS.into_iter().zip(0..).filter(|_| !self.is_open()) {
            let open = || StaircaseBuilder::default().finish();
            let staircase = self.staircases.map_or_else(open, |staircases| staircases[index]);
            let beyond_corners = staircase.reaches.iter().rev().flat_map(|at| at.checked_add(1));
            let mut highest = 0;
            for from in std::iter::once(i32::MIN).chain(beyond_corners) {
                let price =
                    ((staircase.dearest_at(from) as u32).wrapping_add(1)).min(self.dearest + 1);
                if price > highest {
                    highest = price;
                    let boundary = reach(direction_closes(direction as u8), from);
                    steps.push(EntryPrice { direction, boundary, price });
                }
            }
        }
        steps
    }

    /// The screen that has these `steps`. If they are too many for it, it lets more plans pass.
    pub fn of_steps(steps: &[EntryPrice]) -> Self {
        let dearest_under = |price: u32| (i64::from(price) - 1).min(Plan::MAX_COST.into()) as i32;
        let Some(highest) = steps.iter().map(|step| step.price).max() else { return Self::OPEN };
        let staircases = DIRECTIONS.map(|direction| {
            // Each step starts just beyond a corner, which has the price of the step before it.
            let mut corners = Vec::new();
            let mut cost = -1;
            for step in steps.iter().filter(|step| step.direction == direction) {
                let from = reach(direction_closes(direction as u8), step.boundary);
                corners.extend(from.checked_sub(1).map(|reach| Corner { reach, cost }));
                cost = dearest_under(step.price);
            }
            corners.reverse();
            Staircase::of(corners, cost)
        });
        Self { dearest: dearest_under(highest).max(0) as u32, staircases: Some(staircases) }
    }

    /// Returns how many plans pass. Unless all do, their indexes lead `passing`.
    pub fn apply_to_batch(&self, batch: &Batch, passing: &mut Vec<u32>, isa: Isa) -> usize {
        if self.is_open() {
            return batch.len();
        }
        passing.resize(passing.len().max(batch.len()), 0);
        let costs = (batch.costs(), u32::from_le_bytes);
        let write = |plans, to: &mut [i32]| batch.write_coordinates(true, plans, to);
        vectorized!(isa, || self.apply(costs, (&batch.directions, write), passing, isa))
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
        let mut block = Screened {
            directions: [1; PLANS_PER_BLOCK],
            boundaries: [0; PLANS_PER_BLOCK],
            costs: [0; PLANS_PER_BLOCK],
        };
        for (costs, first) in costs.chunks(PLANS_PER_BLOCK).zip((0..).step_by(PLANS_PER_BLOCK)) {
            let mut marks = [0; PLANS_PER_BLOCK];
            let mut highest = 0;
            for (mark, &cost) in marks.iter_mut().zip(costs) {
                *mark = u8::from(cost_of(cost) <= self.dearest);
                highest = highest.max(cost_of(cost));
            }
            let mut passes = Words::default();
            passes
                .iter_mut()
                .zip(marks.as_chunks().0)
                .for_each(|(word, marks)| *word = bits_of(marks));
            if let Some(staircases) = &self.staircases
                && passes != Words::default()
                && Some(highest as i32) > lowest_corner
            {
                let len = costs.len();
                let plans = first..first + costs.len();
                block.costs.iter_mut().zip(costs).for_each(|(to, &cost)| *to = cost_of(cost));
                block.directions[..len].copy_from_slice(&directions[plans.clone()]);
                write_boundaries(plans, &mut block.boundaries[..len]);
                block.unset_enclosed(staircases, &mut passes, isa);
            }
            if passes.iter().all(|&word| word == u64::MAX) {
                passing[count..][..PLANS_PER_BLOCK]
                    .iter_mut()
                    .zip(first as u32..)
                    .for_each(|(to, index)| *to = index);
                count += PLANS_PER_BLOCK;
            } else {
                for_each_set(&passes, |at| {
                    passing[count] = (first + at) as u32;
                    count += 1;
                });
            }
        }
        count
    }
}

struct Screened {
    directions: [u8; PLANS_PER_BLOCK],
    boundaries: [i32; PLANS_PER_BLOCK],
    costs: [u32; PLANS_PER_BLOCK],
}

impl Screened {
    /// Takes those out of `plans` that a corner encloses. The middle corner and the first one enclose
    /// most of them, and are tried on the whole block at once.
    #[inline(always)]
    fn unset_enclosed(&self, staircases: &[Staircase; 4], plans: &mut Words, isa: Isa) {
        for corner in [CORNERS / 2, 0] {
            if plans.iter().map(|word| word.count_ones()).sum::<u32>() > MAX_SEARCHED_PLANS {
                let escaping = self.escaping(staircases, corner, isa);
                plans.iter_mut().zip(escaping).for_each(|(word, escaping)| *word &= escaping);
            }
        }
        for_each_set(&plans.clone(), |at| {
            let direction = self.directions[at];
            let reach = reach(direction_closes(direction), self.boundaries[at]);
            let dearest = staircases[usize::from(direction - 1) % 4].dearest_at(reach);
            plans[at / 64] ^= u64::from(self.costs[at] as i32 > dearest) << (at % 64);
        });
    }

    /// A bit for each plan of the block that this `corner` of its direction does not enclose.
    #[inline(always)]
    fn escaping(&self, staircases: &[Staircase; 4], corner: usize, isa: Isa) -> Words {
        let cutoffs = staircases.each_ref().map(|staircase| Cutoffs {
            inner: staircase.costs[corner + 1],
            outer: i32::MAX,
            edge: staircase.reaches[corner],
        });
        let Self { directions, boundaries, costs } = self;
        let mut words = Words::default();
        mark_within(cutoffs, InstanceColumns { directions, boundaries, costs }, &mut words, isa);
        words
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
    /// The `corners` come furthest first. A plan beyond them all may cost `outermost`.
    fn of(mut corners: Vec<Corner>, outermost: i32) -> Self {
        let has_corners = !corners.is_empty();
        let open = Corner { reach: i32::MIN, cost: outermost };
        corners.resize(CORNERS, corners.last().copied().unwrap_or(open));
        let cost = |count: usize| count.checked_sub(1).map_or(outermost, |at| corners[at].cost);
        Self {
            reaches: std::array::from_fn(|at| corners[at].reach),
            costs: std::array::from_fn(cost),
            has_corners,
        }
    }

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
        self.corners.extend(self.last);
        Staircase::of(self.corners, Plan::MAX_COST as i32)
    }
}
