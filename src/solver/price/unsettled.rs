//! The plans of one axis whose fate is still open.
//!
//! Selections grow with the price. So a price that selects too few pairs settles every selected
//! plan, and one that selects too many settles every unselected plan.

use crate::solver::execution::{Cancelled, Execution, vectorized};
use crate::solver::slots::{self, CLOSES, Cut, Sieve, Span, cost_of, is_close};

pub(in crate::solver) struct Unsettled<'a> {
    pub plans: Span<'a>,
    /// One for each close in `plans`.
    pub slots: u32,
    /// The pairs that the last `select` chose.
    selected_pairs: u32,
    /// These two are at least as long as `plans`.
    scratch: Span<'a>,
    fills: &'a mut [u8],
}

/// Where all plans of an axis together give the least coverage.
pub(in crate::solver) struct Weakest {
    /// How many plans lie before it.
    pub place: usize,
    /// That coverage, which is the most pairs that the axis holds.
    pub pairs: u32,
}

/// Plans selected for good.
#[derive(Default)]
pub(in crate::solver) struct Chosen<'a> {
    /// A bit for each arrival index.
    pub bits: &'a mut [u64],
    pub cost: u64,
}

impl Chosen<'_> {
    pub fn clear(&mut self) {
        self.bits.fill(0);
        self.cost = 0;
    }

    /// Adds the plans of `plans` that `selected` names.
    #[inline(always)]
    fn add(&mut self, plans: &Span<'_>, selected: impl Iterator<Item = bool>) {
        let (bits, mut cost) = (&mut *self.bits, 0);
        for ((&code, &arrival), selected) in plans.value.iter().zip(plans.tag.iter()).zip(selected)
        {
            bits[arrival as usize / 64] |= u64::from(selected) << (arrival % 64);
            cost += u64::from(cost_of(code)) * u64::from(selected);
        }
        self.cost += cost;
    }
}

impl<'a> Unsettled<'a> {
    /// Takes as much of `scratch` and `fills` as `plans` need.
    pub fn new(
        plans: Span<'a>,
        slots: u32,
        scratch: &mut Span<'a>,
        fills: &mut &'a mut [u8],
    ) -> Self {
        let fills = fills.split_off_mut(..plans.len()).expect("a byte for each plan");
        Self { scratch: scratch.take(plans.len()), plans, slots, selected_pairs: 0, fills }
    }

    pub fn len(&self) -> usize {
        self.plans.len()
    }

    /// The last of the places that the fewest plans protect.
    pub fn weakest(&self, execution: &Execution<'_>) -> Weakest {
        let opens_are_light = u64::from(CLOSES) << 32;
        let Cut { place, unfilled } = execution.isa.cut(&self.plans, self.slots, opens_are_light);
        Weakest { place, pairs: self.slots - unfilled }
    }

    pub fn total_cost(&self, execution: &Execution<'_>) -> u64 {
        vectorized!(execution, self.plans.value.iter().map(|&code| u64::from(cost_of(code))).sum())
    }

    /// The plans, and the memory that is idle between rounds.
    pub fn lend(&mut self) -> (&Span<'a>, Span<'_>, &mut [u8]) {
        let len = self.len();
        (&self.plans, self.scratch.first(len), &mut self.fills[..len])
    }

    /// Finds the best selection at `price`, with the most pairs at a tie, and returns their number.
    pub fn select(&mut self, price: u32, execution: &Execution<'_>) -> Result<u32, Cancelled> {
        let len = self.len();
        let fills = &mut self.fills[..len];
        slots::fill(&self.plans, self.slots, price, self.scratch.first(len), fills, execution)?;
        self.selected_pairs = vectorized!(execution, {
            let plans = self.plans.value.iter().zip(fills.iter());
            plans.map(|(&code, &fills)| u32::from(fills) & u32::from(!is_close(code))).sum()
        });
        Ok(self.selected_pairs)
    }

    /// Rules out what the last `select` left out.
    pub fn keep_selected(&mut self, execution: &Execution<'_>) {
        execution.isa.sift(&mut self.plans, Sieve::Settle { selected: true, fills: self.fills });
        self.slots = self.selected_pairs;
    }

    /// Adds what the last `select` chose to `chosen`.
    pub fn choose_selected(&self, chosen: &mut Chosen<'_>, execution: &Execution<'_>) {
        if self.selected_pairs > 0 {
            let plans = self.plans.value.iter().zip(self.fills.iter());
            let selected = plans.map(|(&code, &fills)| (fills != 0) != is_close(code));
            vectorized!(execution, chosen.add(&self.plans, selected));
        }
    }

    /// Takes what the last `select` chose as settled.
    pub fn keep_unselected(&mut self, execution: &Execution<'_>) {
        execution.isa.sift(&mut self.plans, Sieve::Settle { selected: false, fills: self.fills });
        self.slots -= self.selected_pairs;
    }

    /// Chooses the first `pairs` opens and closes. Valid when all plans can be selected together,
    /// and optimal if they are then all chosen or all pairs have one price.
    pub fn choose_first(&self, pairs: u32, chosen: &mut Chosen<'_>) {
        if pairs == self.slots {
            chosen.add(&self.plans, std::iter::repeat(true));
        } else if pairs > 0 {
            let mut closes_before = 0;
            let selected = self.plans.value.iter().enumerate().map(|(index, &code)| {
                let closes = is_close(code);
                let earlier = std::hint::select_unpredictable(
                    closes,
                    closes_before,
                    index as u32 - closes_before,
                );
                closes_before += u32::from(closes);
                earlier < pairs
            });
            chosen.add(&self.plans, selected);
        }
    }

    /// Separates what the last `select` chose from the rest, as two independent questions.
    pub fn split(mut self, execution: &Execution<'_>) -> [Self; 2] {
        let (len, selected) = (self.len(), 2 * self.selected_pairs as usize);
        let mut rest = self.scratch.first(len);
        rest.copy_from(&self.plans);
        execution.isa.sift(&mut rest, Sieve::Settle { selected: false, fills: self.fills });
        execution
            .isa
            .sift(&mut self.plans.first(len), Sieve::Settle { selected: true, fills: self.fills });
        let (cheap, mut dear) = self.plans.split_at(selected);
        dear.copy_from(&rest);
        [(cheap, self.selected_pairs), (dear, self.slots - self.selected_pairs)]
            .map(|(plans, slots)| Self::new(plans, slots, &mut self.scratch, &mut self.fills))
    }
}
