//! The optimum for every coverage: the price search, going on with both sides of each price.
//!
//! It is to `solve` what quicksort is to quickselect, and picks prices the same way. Small parts are
//! left to `few`.

mod few;

use bytemuck::{Pod, Zeroable};

use super::execution::{Execution, Stopped, vectorized};
use super::order::{Ordered, Unsorted};
use super::price::{self, Goal, PriceRange, Round, Unsettled};
use super::slots::{Bits, MAX_PRICE, is_close};
use super::solution::SweepSolution;
use crate::memory::Buffer;
use crate::model::{Query, Ties};

/// The two plans that one more unit of coverage adds, by their arrival indexes, and their price.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Pair {
    price: u32,
    open: u32,
    close: u32,
}

/// Plans of one axis that all belong to a pair, and the room for those pairs.
struct PairedPart<'a> {
    axis: Unsettled<'a>,
    /// The arrival index of each plan of `axis`.
    arrivals: &'a mut [u32],
    pairs: &'a mut [Pair],
    prices: PriceRange,
    /// The number of cheapest pairs that must be written.
    wanted: u64,
    ties: Ties,
}

/// The added plans go by their numbers; their ids are the caller's task.
pub(crate) fn sweep(
    source: Unsorted<'_>,
    query: &Query,
    execution: &Execution<'_>,
) -> Result<SweepSolution, Stopped> {
    let plans = source.len();
    let ordered = Ordered::new(source, query.ties, execution)?;
    let ([x, y], _) = ordered.search(execution, |[x, y], [x_arrivals, y_arrivals]| {
        let axes = [(x, x_arrivals), (y, y_arrivals)];
        execution.both(plans / 2, axes, |(axis, arrivals)| {
            pairs_by_price(axis, arrivals, query, execution)
        })
    })?;
    merge_axes(&x, &y, query.coverage, execution)
}

/// The pairs of a whole axis, cheapest first, as far as the query's coverage.
fn pairs_by_price(
    mut axis: Unsettled<'_>,
    arrivals: &mut [u32],
    query: &Query,
    execution: &Execution<'_>,
) -> Result<Buffer<Pair>, Stopped> {
    let paired = axis.select(MAX_PRICE, execution)?;
    let (arrivals, _unpaired) = partition(arrivals, &paired.plans, axis.scratch.value);
    axis.keep(&paired, true, execution);

    let mut pairs = Buffer::scratch(paired.pairs as usize)?;
    let Query { coverage: wanted, ties, .. } = *query;
    PairedPart { axis, arrivals, pairs: &mut pairs, prices: PriceRange::ANY, wanted, ties }
        .sort(execution)?;
    pairs.truncate(wanted.min(paired.pairs.into()) as usize);
    Ok(pairs)
}

impl PairedPart<'_> {
    /// Writes the pairs, cheapest first.
    fn sort(mut self, execution: &Execution<'_>) -> Result<(), Stopped> {
        debug_assert_eq!(self.axis.len(), 2 * self.pairs.len(), "every plan belongs to a pair");
        if self.pairs.is_empty() || self.wanted == 0 {
            return Ok(());
        } else if self.pairs.len() <= few::MAX_PAIRS {
            let Self { axis, arrivals, pairs, ties, .. } = self;
            vectorized!(execution.isa, move || few::sort(&axis.plans, arrivals, pairs, ties));
            return Ok(());
        }
        let goal = Goal {
            wanted: self.axis.slots / 2,
            pairs: self.axis.slots,
            plans: self.axis.len(),
            total_cost: Some(self.axis.total_cost(execution)),
        };
        if let Some(price) = self.prices.single(goal) {
            self.write_tied_pairs(price);
            return Ok(());
        }
        let estimate = || price::estimate(std::slice::from_ref(&self.axis), goal, execution);
        let price = self.prices.advise(goal, estimate)?;
        let price = price.expect("there is always advice when the total cost is known");
        let [cheap, dear] = self.split_at(price, goal, execution)?;
        let smaller = cheap.axis.len().min(dear.axis.len());
        execution.both(smaller, [cheap, dear], |part| part.sort(execution)).map(drop)
    }

    /// The pairs that cost at most `price`, and the others.
    fn split_at(
        mut self,
        price: u32,
        goal: Goal,
        execution: &Execution<'_>,
    ) -> Result<[Self; 2], Stopped> {
        let selected = self.axis.select(price, execution)?;
        let (cheap_pairs, dear_pairs) = self.pairs.split_at_mut(selected.pairs as usize);
        let (cheap_arrivals, dear_arrivals) =
            partition(self.arrivals, &selected.plans, self.axis.scratch.value);
        let [cheap, dear] = self.axis.split(&selected, execution);
        let narrowed = |side: &Unsettled<'_>, keeps_selected| {
            let round = Round { price, selected: selected.pairs, keeps_selected };
            self.prices.narrowed(goal, round, side.len())
        };
        Ok([
            Self {
                prices: narrowed(&cheap, true),
                axis: cheap,
                arrivals: cheap_arrivals,
                pairs: cheap_pairs,
                ..self
            },
            Self {
                prices: narrowed(&dear, false),
                axis: dear,
                arrivals: dear_arrivals,
                pairs: dear_pairs,
                wanted: self.wanted.saturating_sub(selected.pairs.into()),
                ..self
            },
        ])
    }

    /// Writes pairs that all cost `price`, in the order in which `Unsettled::first_pairs` takes them.
    fn write_tied_pairs(self, price: u32) {
        let mut opens = 0;
        let mut closes = 0;
        for (&code, &arrival) in self.axis.plans.value.iter().zip(&*self.arrivals) {
            if is_close(code) {
                self.pairs[closes].close = arrival;
                closes += 1;
            } else {
                self.pairs[opens].open = arrival;
                self.pairs[opens].price = price;
                opens += 1;
            }
        }
        if self.ties == Ties::Widest {
            let opens = self.axis.plans.value.iter().filter(|&&code| !is_close(code));
            take_last_closes_first(self.pairs, opens);
        }
    }
}

/// Within each run of `pairs` whose `keys` are equal, reverses the closes, as the widest rule wants.
fn take_last_closes_first(mut pairs: &mut [Pair], keys: impl Iterator<Item: PartialEq>) {
    let mut keys = keys.peekable();
    while let Some(key) = keys.next() {
        let len = 1 + std::iter::from_fn(|| keys.next_if_eq(&key)).count();
        let run = pairs.split_off_mut(..len).expect("a pair for each key");
        let (front, back) = run.split_at_mut(len / 2);
        for (first, last) in front.iter_mut().zip(back.iter_mut().rev()) {
            std::mem::swap(&mut first.close, &mut last.close);
        }
    }
}

/// The `arrivals` that are `selected`, and the others, each in their order.
fn partition<'a>(
    arrivals: &'a mut [u32],
    selected: &Bits,
    spare: &mut [u32],
) -> (&'a mut [u32], &'a mut [u32]) {
    let words = selected.words();
    let mut taken = 0;
    for index in 0..arrivals.len() {
        // Writing to both sides spares a branch. The wrong one is overwritten by a later plan.
        let arrival = arrivals[index];
        arrivals[taken] = arrival;
        spare[index - taken] = arrival;
        taken += (words[index / 64] >> (index % 64) & 1) as usize;
    }
    let (first, rest) = arrivals.split_at_mut(taken);
    rest.copy_from_slice(&spare[..rest.len()]);
    (first, rest)
}

/// Interleaves the pairs of both axes by price. At a tie x goes first, as it does in a solve.
fn merge_axes(
    x: &[Pair],
    y: &[Pair],
    limit: u64,
    execution: &Execution<'_>,
) -> Result<SweepSolution, Stopped> {
    let count = limit.min((x.len() + y.len()) as u64) as usize;
    let mut total_costs = Buffer::scratch(count)?;
    let mut added_plan_ids = Buffer::scratch(2 * count)?;
    let mut axes = [x, y];
    let mut total = 0;
    for (total_cost, added) in total_costs.iter_mut().zip(added_plan_ids.as_chunks_mut().0) {
        execution.check()?;
        let [x_price, y_price] =
            axes.map(|pairs| pairs.first().map_or(u32::MAX, |pair| pair.price));
        let cheaper = &mut axes[usize::from(y_price < x_price)];
        let &Pair { price, open, close } = cheaper.split_off_first().expect("counted");
        total += i64::from(price);
        *total_cost = total;
        *added = [open.min(close), open.max(close)].map(|plan| i64::from(plan) + 1);
    }
    Ok(SweepSolution { total_costs, added_plan_ids })
}
