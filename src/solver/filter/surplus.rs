//! At the highest coverage, finds the few plans that are not selected, and sorts only a part.
//!
//! Walk an axis from the left, one step up for an open and one down for a close. At each new lowest
//! *height* one close too many has passed, and the dearest close so far is *surplus*. Opens are the
//! mirror image, from the right. The cheapest selection of the most pairs is all other plans.
//!
//! Counts by narrow bucket give the height at each bucket's edges. Order matters only in a bucket
//! that could reach a new low, and of the others only the dearest plans matter. That is no guess:
//! the result is exact whenever there is one.

use std::hint::select_unpredictable;

use crate::buffer::Buffer;
use crate::model::{Instance, Ties};
use crate::solver::execution::{BLOCK, Cancelled, Execution, vectorized};
use crate::solver::order::{Block, Buckets, Ordered, Source, Subset};
use crate::solver::slots::{self, Bits, CLOSES, MAX_PRICE, Span};
use crate::solver::slots::{bits_of, cost_of, for_each_set, is_close};

/// With fewer plans, most buckets could reach a new low. K at 100 % in the `release` benchmark
/// retunes it, and the next three.
const MIN_FILTERED_PLANS: usize = 1 << 16;
/// Each axis has about this many times √n buckets, since heights are of the order of √n.
const BUCKETS_PER_ROOT: usize = 16;
/// Beyond this many times √n surplus plans, the buckets' dearest plans rule few others out.
const MAX_SURPLUS_PER_ROOT: usize = 6;
/// A surplus below this part of √n is hardly chance. Such plans were made in pairs, so that heights
/// stay low everywhere.
const ROOT_PER_LEAST_SURPLUS: usize = 32;
/// No plan costs so much.
const NO_COST: u32 = CLOSES;

/// The plans that the highest coverage leaves over.
pub(in crate::solver) struct Surplus {
    /// A bit for each plan, by arrival.
    pub plans: Bits,
    /// What all other plans cost.
    pub cost_of_the_rest: u64,
}

/// The plans of one kind in one bucket.
#[derive(Clone, Copy, Default)]
struct Tally(u64);

impl Tally {
    /// One number holds the highest code above the count, so that adding is one load and one store.
    #[inline(always)]
    fn add(&mut self, count: u32, highest_code: u32) {
        self.0 =
            self.0.max(u64::from(highest_code) << 32 | u64::from(self.count())) + u64::from(count);
    }

    #[inline(always)]
    fn count(self) -> u32 {
        self.0 as u32
    }

    #[inline(always)]
    fn highest_code(self) -> u32 {
        (self.0 >> 32) as u32
    }
}

/// A value for the opens of a bucket and one for its closes, in that order.
type ByKind<T> = [T; 2];

/// The surplus of `whole`, if `coverage` is its highest and this way to it is the quicker one.
pub(in crate::solver) fn surplus(
    whole: &Instance,
    coverage: u64,
    ties: Ties,
    execution: &Execution<'_>,
) -> Result<Option<Surplus>, Cancelled> {
    let root = whole.len().isqrt();
    let unselected = (whole.len() as u64).checked_sub(coverage.saturating_mul(2));
    let Some(unselected) = unselected.map(|plans| plans as usize) else { return Ok(None) };
    let worth_trying = root / ROOT_PER_LEAST_SURPLUS..=MAX_SURPLUS_PER_ROOT * root;
    if whole.len() < MIN_FILTERED_PLANS || !worth_trying.contains(&unselected) {
        return Ok(None);
    }
    let buckets = Buckets::fitting(whole, (BUCKETS_PER_ROOT * root).next_power_of_two());
    if !buckets.are_narrow() {
        return Ok(None);
    }
    surplus_by(buckets, whole, unselected, ties, execution)
}

/// The surplus, if it is as many plans as are to be `unselected`, and at most half need sorting.
fn surplus_by(
    buckets: Buckets,
    whole: &Instance,
    unselected: usize,
    ties: Ties,
    execution: &Execution<'_>,
) -> Result<Option<Surplus>, Cancelled> {
    let tallies = tally(whole, buckets, execution)?;
    let (x_tallies, y_tallies) = tallies.split_at(tallies.len() / 2);
    let walks = execution.both(whole.len(), [x_tallies, y_tallies], |tallies| {
        Ok([Walk::over::<false>(tallies), Walk::over::<true>(tallies)])
    })?;
    let sum = |of: fn(&Walk) -> usize| walks.as_flattened().iter().map(of).sum::<usize>();
    if unselected > sum(|walk| walk.most_surplus) || sum(|walk| walk.to_sort) > whole.len() / 2 {
        return Ok(None);
    }

    let subset = at_or_above(&floors(&walks), whole, buckets, execution)?;
    let ordered = Ordered::new(Source::Part(whole, &subset), ties, execution)?;
    let by_axis = execution.both(subset.count / 2, [0, 1], |axis| {
        let plans = SortedAxis::new(&ordered, axis, whole, buckets);
        let [opens, closes] = &walks[axis];
        Ok([plans.surplus::<false>(opens, execution)?, plans.surplus::<true>(closes, execution)?])
    })?;
    let arrivals = by_axis.as_flattened().concat();
    if arrivals.len() != unselected {
        return Ok(None);
    }

    let mut plans = Bits::filled(whole.len(), false);
    let mut cost_of_the_rest: u64 =
        vectorized!(execution.isa, || whole.costs.iter().map(|&cost| u64::from(cost)).sum());
    for arrival in arrivals.into_iter().map(|arrival| arrival as usize) {
        plans.words_mut()[arrival / 64] |= 1 << (arrival % 64);
        cost_of_the_rest -= u64::from(whole.costs[arrival]);
    }
    Ok(Some(Surplus { plans, cost_of_the_rest }))
}

fn tally(
    whole: &Instance,
    buckets: Buckets,
    execution: &Execution<'_>,
) -> Result<Vec<ByKind<Tally>>, Cancelled> {
    let shares = execution.shares(whole.len(), whole.len());
    let by_share = execution.each(whole.len(), shares, |share| {
        let mut tallies = vec![ByKind::<Tally>::default(); buckets.count()];
        let table = tallies.as_flattened_mut();
        buckets.walk(
            (whole, None),
            share,
            execution,
            #[inline(always)]
            move |block| {
                for (&row, &code) in rows(block).iter().zip(block.codes) {
                    table[row as usize].add(1, code);
                }
            },
        )?;
        Ok(tallies)
    })?;
    let merged = by_share.into_iter().reduce(|mut all, share| {
        for (tally, part) in all.as_flattened_mut().iter_mut().zip(share.as_flattened()) {
            tally.add(part.count(), part.highest_code());
        }
        all
    });
    Ok(merged.expect("there is a share"))
}

/// What the tallies of an axis show about the surplus of one kind. Closes walk from the left, and
/// opens from the right; either way, a plan of the kind is a step down.
struct Walk {
    /// For each bucket, the height at which the walk enters it.
    heights: Vec<i32>,
    /// For each bucket, the least cost of a plan of the kind that could be surplus.
    floors: Vec<u32>,
    /// The buckets that could reach a new low, in walking order. All their plans need sorting.
    low_buckets: Vec<usize>,
    /// How many plans they hold.
    to_sort: usize,
    most_surplus: usize,
}

impl Walk {
    fn over<const OF_CLOSES: bool>(tallies: &[ByKind<Tally>]) -> Self {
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
fn in_walking_order<const OF_CLOSES: bool>(step: usize, len: usize) -> usize {
    if OF_CLOSES { step } else { len - 1 - step }
}

/// The floors of every bucket. Where either walk could reach a new low, both kinds have none.
fn floors(walks: &[ByKind<Walk>; 2]) -> Vec<ByKind<u32>> {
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

/// The plans that cost at least the floor of their bucket and kind.
fn at_or_above(
    floors: &[ByKind<u32>],
    whole: &Instance,
    buckets: Buckets,
    execution: &Execution<'_>,
) -> Result<Subset, Cancelled> {
    let floors = floors.as_flattened();
    Subset::marked_by(whole, execution, |share, words| {
        let mut words = words.iter_mut();
        buckets.walk(
            (whole, None),
            share,
            execution,
            #[inline(always)]
            move |block| {
                // Looking up and comparing apart lets the second loop vectorise.
                let mut found = rows(block);
                found[..block.codes.len()].iter_mut().for_each(|row| *row = floors[*row as usize]);
                let mut marks = [0; BLOCK];
                for ((mark, floor), &code) in marks.iter_mut().zip(found).zip(block.codes) {
                    *mark = u8::from(cost_of(code) >= floor);
                }
                for (marks, word) in marks.as_chunks().0.iter().zip(&mut words) {
                    *word = bits_of(marks);
                }
            },
        )
    })
}

/// For each plan, where a flat table `ByKind` has the value for its bucket and kind.
#[inline(always)]
fn rows(block: &Block<'_>) -> [u32; BLOCK] {
    let mut rows = [0; BLOCK];
    for ((row, &bucket), &code) in rows.iter_mut().zip(block.buckets).zip(block.codes) {
        *row = 2 * bucket + u32::from(is_close(code));
    }
    rows
}

/// The plans of one axis that had to be sorted.
struct SortedAxis<'a> {
    codes: &'a [u32],
    arrivals: &'a [u32],
    /// Each plan's bucket, counted from the axis's first.
    buckets: Vec<u32>,
}

impl<'a> SortedAxis<'a> {
    fn new(ordered: &'a Ordered, axis: usize, whole: &Instance, buckets: Buckets) -> Self {
        let arrivals = ordered.arrivals()[axis];
        let boundaries = &whole.boundaries[..];
        let bucket_of = |&arrival: &u32| buckets.within_axis(axis, boundaries[arrival as usize]);
        Self {
            codes: ordered.codes()[axis],
            arrivals,
            buckets: arrivals.iter().map(bucket_of).collect(),
        }
    }

    /// The arrivals of the surplus plans of one kind. Each new low is a slot, which the plans of the
    /// kind fill as closes would: dearest first.
    fn surplus<const OF_CLOSES: bool>(
        &self,
        walk: &Walk,
        execution: &Execution<'_>,
    ) -> Result<Vec<u32>, Cancelled> {
        let Some(&last_low) = walk.low_buckets.last() else { return Ok(Vec::new()) };
        let places = match OF_CLOSES {
            true => 0..self.buckets.partition_point(|&bucket| bucket as usize <= last_low),
            false => {
                self.buckets.partition_point(|&bucket| (bucket as usize) < last_low)
                    ..self.codes.len()
            }
        };
        let len = places.len();
        let mut memory = Buffer::scratch(4 * len);
        let (plans, scratch) = memory.split_at_mut(2 * len);
        let mut plans = Span::over(plans).holding();
        let mut arrivals = vec![0; len];
        let mut count = 0;
        let mut bucket = u32::MAX;
        let mut height = 0;
        let mut lowest = 0;
        for place in (0..len).map(|step| places.start + in_walking_order::<OF_CLOSES>(step, len)) {
            // A bucket that lacks plans reaches no new low, whichever they are.
            let is_new = std::mem::replace(&mut bucket, self.buckets[place]) != bucket;
            height = select_unpredictable(is_new, walk.heights[bucket as usize], height);
            // It is overwritten unless it is of the kind.
            plans.value[count] = self.codes[place] | CLOSES;
            plans.release[count] = -lowest as u32;
            arrivals[count] = self.arrivals[place];
            let is_of_the_kind = is_close(self.codes[place]) == OF_CLOSES;
            count += usize::from(is_of_the_kind);
            height += if is_of_the_kind { -1 } else { 1 };
            lowest = lowest.min(height);
        }
        let slots = -lowest as u32;
        let plans = plans.take(plans.release[..count].partition_point(|&release| release < slots));
        let scratch = Span::over(scratch).take(plans.len());
        let fills = slots::fill(&plans, slots, MAX_PRICE, scratch, execution)?;
        let mut surplus = Vec::with_capacity(slots as usize);
        for_each_set(fills.words(), |index| surplus.push(arrivals[index]));
        Ok(surplus)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::AtomicBool;

    use super::*;
    use crate::mix::mix;
    use crate::{Answer, Direction, Family, Plan, Query};

    /// The selection at the highest coverage. A certificate makes the solver sort all plans.
    fn plain(instance: &Instance, ties: Ties) -> Option<crate::Selection> {
        let Ok(Answer::Infeasible(shortfall)) = crate::solve(instance, u64::MAX >> 2) else {
            unreachable!("no instance is so large")
        };
        let query = Query { ties, certificate: true, ..Query::new(shortfall.max_coverage) };
        match crate::solve_with(instance, &query).ok()?.answer {
            Answer::Optimal(selection) => Some(selection),
            Answer::Infeasible(_) => unreachable!("the coverage is within reach"),
        }
    }

    fn assert_is_the_rest(surplus: &Surplus, selection: &crate::Selection, case: &str) {
        let mut rest = Vec::new();
        for_each_set(surplus.plans.not().words(), |index| rest.push(index as i64 + 1));
        assert!(rest == selection.plan_ids, "{case}");
        assert_eq!(surplus.cost_of_the_rest, selection.total_cost, "{case}");
    }

    #[test]
    fn any_buckets_give_the_plain_selection_through_ties_and_extremes() {
        let never = AtomicBool::new(false);
        let execution = Execution::new(false, &never);
        let mut found = 0;
        for seed in 0..1500u64 {
            let len = 300 + mix(seed) % 2000;
            let plan = |index: u64| {
                let [kind, place, cost] = [0, 1, 2].map(|draw| mix(seed << 32 | index << 2 | draw));
                let direction = Direction::from_code((kind % [4, 2][seed as usize % 2] + 1) as i64);
                let at =
                    [place as i32, (place % 500) as i32 - 250, i32::MAX - (place % 9000) as i32]
                        [seed as usize % 3];
                let costs =
                    [cost % 3, cost % 2 * u64::from(Plan::MAX_COST), cost >> 33, 0, place % 500];
                Plan::new(direction.unwrap(), at, at, costs[seed as usize % 5] as u32)
            };
            let instance = Instance::new(&(0..len).map(plan).collect::<Vec<_>>()).unwrap();
            let buckets = Buckets::fitting(&instance, (len as usize / 16).next_power_of_two());
            for ties in [Ties::Default, Ties::Widest] {
                let selection = plain(&instance, ties).unwrap();
                let unselected = instance.len() - selection.plan_ids.len();
                let with =
                    |unselected| surplus_by(buckets, &instance, unselected, ties, &execution);
                assert!(with(unselected + 2).unwrap().is_none(), "seed {seed}");
                if let Some(surplus) = with(unselected).unwrap() {
                    assert_is_the_rest(&surplus, &selection, &format!("seed {seed}, {ties:?}"));
                    found += 1;
                }
            }
        }
        assert!(found > 500, "it served only {found} times");
    }

    #[test]
    fn it_serves_plans_that_face_any_way_anywhere_and_only_at_the_highest_coverage() {
        let never = AtomicBool::new(false);
        let execution = Execution::new(true, &never);
        for family in Family::all() {
            let (plans, most) = family.generate(100_000, 100.0, 3);
            let instance = Instance::new(&plans.collect::<Vec<_>>()).unwrap();
            let at = |coverage| surplus(&instance, coverage, Ties::Default, &execution).unwrap();
            assert!(at(most - 1).is_none() && at(most + 1).is_none(), "{}", family.name());
            match at(most) {
                Some(surplus) => {
                    let selection = plain(&instance, Ties::Default).unwrap();
                    assert_is_the_rest(&surplus, &selection, family.name());
                }
                None => assert!(!["uniform", "by-area", "ties"].contains(&family.name())),
            }
        }
    }
}
