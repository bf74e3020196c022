//! The plans of one axis whose fate is still open, and those that are chosen for good.
//!
//! Selections grow with the price. So a price that selects too few pairs settles every selected
//! plan, and one that selects too many settles every unselected plan.

use std::ops::Range;

use crate::model::Ties;
use crate::solver::execution::{Execution, Isa, Stopped, vectorized};
use crate::solver::slots::{self, Bits, CLOSES, Codes, Scratch, Span, cost_of, is_close};

pub(crate) struct Unsettled<'a> {
    pub plans: Span<'a, Codes>,
    /// How many slots the plans have to fill: one for each close among them.
    pub slots: u32,
    /// Memory for one round. It is at least as long as `plans`.
    pub scratch: Span<'a, Scratch>,
}

/// The best selection of an axis at one price.
pub(crate) struct Selected {
    pub pairs: u32,
    pub plans: Bits,
    /// The selected opens and the unselected closes.
    fills: Bits,
}

/// What is settled on one axis, by position in the whole axis.
pub(crate) struct Chosen {
    pub plans: Bits,
    pub cost: u64,
    /// Where the plans of the `Unsettled` lie.
    unsettled: Bits,
}

impl Chosen {
    /// Nothing yet, of the plans that are `unsettled`.
    pub fn among(unsettled: Bits) -> Self {
        Self { plans: Bits::filled(unsettled.len(), false), cost: 0, unsettled }
    }

    /// Chooses the `selected` plans of `axis`.
    pub fn add(&mut self, axis: &Unsettled<'_>, selected: &Bits, execution: &Execution<'_>) {
        self.cost += vectorized!(execution.isa, || cost_among(axis.plans.value, selected));
        self.plans.set_from(0, &execution.isa.deposit(selected, &self.unsettled));
    }

    /// Notes that of the unsettled plans only those in `kept` are still unsettled.
    pub fn keep(&mut self, kept: &Bits, execution: &Execution<'_>) {
        self.unsettled = execution.isa.deposit(kept, &self.unsettled);
    }
}

impl<'a> Unsettled<'a> {
    /// Takes as much of `scratch` as `plans` need.
    pub fn new(plans: Span<'a, Codes>, slots: u32, scratch: &mut Span<'a, Scratch>) -> Self {
        debug_assert_eq!(
            plans.value.iter().filter(|&&code| is_close(code)).count(),
            slots as usize
        );
        Self { scratch: scratch.take(plans.len()), plans, slots }
    }

    /// Plans of which none is settled yet. Their releases are worked out here.
    pub fn whole(plans: Span<'a, Codes>, scratch: &mut Span<'a, Scratch>, isa: Isa) -> Self {
        let slots = isa.count_closes(plans.value, plans.release);
        Self::new(plans, slots, scratch)
    }

    pub fn len(&self) -> usize {
        self.plans.len()
    }

    /// The most pairs that these plans hold.
    pub fn most_pairs(&self, execution: &Execution<'_>) -> u32 {
        let opens_are_light = u64::from(CLOSES) << 32;
        let isa = execution.isa;
        self.slots - vectorized!(isa, || isa.cut(&self.plans, self.slots, opens_are_light)).unfilled
    }

    pub fn total_cost(&self, execution: &Execution<'_>) -> u64 {
        vectorized!(execution.isa, || self
            .plans
            .value
            .iter()
            .map(|&code| u64::from(cost_of(code)))
            .sum())
    }

    /// The best selection at `price`, with the most pairs at a tie.
    pub fn select(&mut self, price: u32, execution: &Execution<'_>) -> Result<Selected, Stopped> {
        let scratch = self.scratch.first(self.plans.len());
        let fills = slots::fill(&self.plans, self.slots, price, scratch, execution)?;
        let plans =
            fills.combine(&execution.isa.closes(self.plans.value), |fills, closes| fills ^ closes);
        Ok(Selected {
            pairs: vectorized!(execution.isa, || plans.count()) as u32 / 2,
            plans,
            fills,
        })
    }

    /// Keeps the `selected` plans and rules out the others, or takes them as chosen and keeps the
    /// others. Returns which were kept.
    pub fn keep(
        &mut self,
        selected: &Selected,
        keeps_selected: bool,
        execution: &Execution<'_>,
    ) -> Bits {
        self.slots = if keeps_selected { selected.pairs } else { self.slots - selected.pairs };
        selected.compact(&mut self.plans, keeps_selected, execution)
    }

    /// The plans of the first `pairs` pairs, when all plans can be selected together, and either all
    /// are wanted or all pairs have one price. Those are the first opens and closes.
    ///
    /// At one price, the opens come in runs of one cost, and the n-th run pairs with the n-th run of
    /// closes. Of the run that is taken in part, the widest rule wants the last closes.
    pub fn first_pairs(&self, pairs: u32, ties: Ties, execution: &Execution<'_>) -> Bits {
        let pairs = pairs as usize;
        let run = match ties {
            Ties::Widest => self.run_of_opens_around(pairs),
            Ties::Default => pairs..pairs,
        };
        let with_ranks = |kind: &Bits, ranges: &[Range<usize>]| {
            let mut ranks = Bits::filled(self.slots as usize, false);
            for range in ranges {
                ranks.set_from(range.start, &Bits::filled(range.len(), true));
            }
            execution.isa.deposit(&ranks, kind)
        };
        let is_close = execution.isa.closes(self.plans.value);
        let from_the_run = pairs - run.start;
        let opens = with_ranks(&is_close.not(), &[0..run.start, run.start..pairs]);
        let closes = with_ranks(&is_close, &[0..run.start, run.end - from_the_run..run.end]);
        opens.combine(&closes, |opens, closes| opens | closes)
    }

    /// The ranks of the opens that cost as much as the one of this `rank`, and adjoin it.
    fn run_of_opens_around(&self, rank: usize) -> Range<usize> {
        let opens = || self.plans.value.iter().filter(|&&code| !is_close(code));
        let Some(cost) = opens().nth(rank) else { return rank..rank };
        // A cheaper open before a dearer one could take that one's close, below the one price.
        debug_assert!(rank == 0 || opens().is_sorted_by(|earlier, later| earlier >= later));
        let start = opens().take(rank).filter(|&other| other != cost).count();
        start..rank + opens().skip(rank).take_while(|&other| other == cost).count()
    }

    /// Separates the `selected` plans from the rest, as two independent questions.
    pub fn split(mut self, selected: &Selected, execution: &Execution<'_>) -> [Self; 2] {
        let len = self.len();
        let mut rest = self.scratch.first(len).holding();
        rest.copy_from(&self.plans);
        selected.compact(&mut rest, false, execution);
        selected.compact(&mut self.plans.first(len), true, execution);
        let (cheap, mut dear) = self.plans.split_at(2 * selected.pairs as usize);
        dear.copy_from(&rest);
        [(cheap, selected.pairs), (dear, self.slots - selected.pairs)]
            .map(|(plans, slots)| Self::new(plans, slots, &mut self.scratch))
    }
}

impl Selected {
    /// Shrinks `plans` to the selected ones or to the others, and returns which were kept. The
    /// plans that go are settled, so those of them that fill a slot take it with them.
    fn compact(
        &self,
        plans: &mut Span<'_, Codes>,
        keeps_selected: bool,
        execution: &Execution<'_>,
    ) -> Bits {
        let kept = if keeps_selected { self.plans.clone() } else { self.plans.not() };
        let contracted = self.fills.combine(&kept, |fills, kept| fills & !kept);
        execution.isa.contract(plans, &kept, &contracted);
        kept
    }
}

/// The total cost of the `selected` plans.
#[inline(always)]
fn cost_among(codes: &[u32], selected: &Bits) -> u64 {
    let mut total = 0;
    for (codes, &word) in codes.chunks(64).zip(selected.words()) {
        if word == u64::MAX {
            total += codes.iter().map(|&code| u64::from(cost_of(code))).sum::<u64>();
        } else if word != 0 {
            for (&code, bit) in codes.iter().zip(0u64..) {
                total += u64::from(cost_of(code)) & (word >> bit & 1).wrapping_neg();
            }
        }
    }
    total
}
