//! From the tallies to the plans that need sorting.

use super::tallies::{ByKind, Tally};
use crate::model::Plan;
use crate::solver::slots::cost_of;

/// No plan costs so much.
const NO_COST: u32 = Plan::MAX_COST + 1;

/// What the tallies of an axis show about the surplus of one kind. Closes walk from the left, and
/// opens from the right; either way, a plan of the kind is a step down.
pub(super) struct Walk {
    /// For each bucket, the height at which the walk enters it.
    pub heights: Vec<i32>,
    /// For each bucket, the least cost of a plan of the kind that could be surplus.
    floors: Vec<u32>,
    /// The buckets that could reach a new low, in walking order. All their plans need sorting.
    pub low_buckets: Vec<usize>,
    /// How many plans they hold.
    pub to_sort: usize,
    pub most_surplus: usize,
}

impl Walk {
    pub fn over<const OF_CLOSES: bool>(tallies: &[ByKind<Tally>]) -> Self {
        let len = tallies.len();
        let mut walk = Self {
            heights: vec![0; len],
            floors: vec![NO_COST; len],
            low_buckets: Vec::new(),
            to_sort: 0,
            most_surplus: 0,
        };
        let mut height = 0;
        let mut lowest = 0;
        for step in 0..len {
            let bucket = in_walking_order::<OF_CLOSES>(step, len);
            let down = tallies[bucket][usize::from(OF_CLOSES)].count() as i32;
            let up = tallies[bucket][usize::from(!OF_CLOSES)].count() as i32;
            walk.heights[bucket] = height;
            if height - down < lowest {
                walk.low_buckets.push(bucket);
                walk.to_sort += (up + down) as usize;
                walk.most_surplus = walk.most_surplus.max((down - height) as usize);
            }
            height += up - down;
            lowest = lowest.min(height);
        }
        walk.set_floors::<OF_CLOSES>(tallies);
        walk
    }

    /// If a plan is surplus, so is every dearer one before the next new low, and every equal one
    /// before itself. So it is among the `most_surplus` first of those, and of their buckets' dearest.
    fn set_floors<const OF_CLOSES: bool>(&mut self, tallies: &[ByKind<Tally>]) {
        let bucket_at = |step| in_walking_order::<OF_CLOSES>(step, tallies.len());
        let most = self.most_surplus;
        let mut dearest = Vec::new();
        // The last of the `most` first. It lags behind, since selecting it anew takes time.
        let mut last = Rank::LAST;
        let mut start = 0;
        for &low in &self.low_buckets {
            // The mapping is its own inverse.
            let end = bucket_at(low);
            for step in start..end {
                let tally = tallies[bucket_at(step)][usize::from(OF_CLOSES)];
                let rank = Rank::new(cost_of(tally.highest_code()), step);
                if rank < last && tally.count() > 0 {
                    dearest.push(rank);
                }
            }
            if dearest.len() > most + most / 4 {
                last = *dearest.select_nth_unstable(most - 1).1;
                dearest.truncate(most);
            }
            for step in start..end {
                self.floors[bucket_at(step)] = last.least_cost_to_equal(step);
            }
            start = end + 1;
        }
    }
}

/// A bucket's dearest plan. These order as they would become surplus.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Rank(u64);

impl Rank {
    const LAST: Self = Self(u64::MAX);

    fn new(cost: u32, step: usize) -> Self {
        Self(u64::from(!cost) << 32 | step as u64)
    }

    /// What a plan at this `step` must cost, to rank no later.
    fn least_cost_to_equal(self, step: usize) -> u32 {
        !(self.0 >> 32) as u32 + u32::from(step as u32 > self.0 as u32)
    }
}

/// The index of the `step`-th of `len` things that a walk passes.
#[inline(always)]
pub(super) fn in_walking_order<const OF_CLOSES: bool>(step: usize, len: usize) -> usize {
    if OF_CLOSES { step } else { len - 1 - step }
}

/// The floors of every bucket. Where either walk could reach a new low, both kinds have none.
pub(super) fn floors(walks: &[ByKind<Walk>; 2]) -> Vec<ByKind<u32>> {
    let mut floors = Vec::with_capacity(2 * walks[0][0].floors.len());
    for [opens, closes] in walks {
        let first = floors.len();
        floors.extend(
            opens.floors.iter().zip(&closes.floors).map(|(&opens, &closes)| [opens, closes]),
        );
        opens
            .low_buckets
            .iter()
            .chain(&closes.low_buckets)
            .for_each(|low| floors[first + low] = [0, 0]);
    }
    floors
}
