//! Chooses the price of the next round.
//!
//! There are four advisers, in a fixed order. A round that settles a quarter of the plans goes back to the first;
//! one that does not passes to the next. The last bisects, so any five rounds either shrink the
//! plans by a quarter or halve the 32-bit range of prices. At worst, a search therefore does the
//! work of 5 · (32 + 4) rounds on all plans; the first three advisers keep it near two.

use super::{Pairs, Unsettled, plans_in};
use crate::solver::execution::{Execution, Stopped};
use crate::solver::slots::MAX_PRICE;

/// A round has done enough if it settles one in this many plans. The module's bound rests on this.
const PLANS_PER_SETTLED_PLAN: u64 = 4;
/// Interpolation is trusted to within one part in this many, both of the prices' range, and of the rank
/// that it aims at. The `sweep` benchmark and the test on scans per plan retune it.
const INTERPOLATION_PARTS: u32 = 4;

/// What is known of the prices of the unsettled pairs.
#[derive(Clone, Copy)]
pub(crate) struct PriceRange {
    /// Every such price lies in `lowest..=highest`.
    pub lowest: u32,
    pub highest: u32,
    /// Whether the round that set `lowest` had pairs on both sides, so that pairs lie close to it.
    pairs_reach_lowest: bool,
    /// Whether the same holds for `highest`.
    pairs_reach_highest: bool,
    adviser: Adviser,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Adviser {
    /// Takes prices to be distributed evenly about their mean, as they are in any narrow range.
    Interpolation,
    /// Solves a thinned copy, which no outlier misleads.
    Thinned,
    /// Always has pairs on both sides, however tightly they bunch.
    Mean,
    Bisection,
}

/// What the next round should select.
#[derive(Clone, Copy)]
pub(crate) struct Goal {
    /// How many of the unsettled pairs it should select.
    pub wanted: u32,
    /// How many pairs are unsettled.
    pub pairs: u32,
    /// How many plans are unsettled. Some may belong to no pair.
    pub plans: usize,
    /// What all those pairs cost; known once every plan belongs to one.
    pub total_cost: Option<u64>,
}

/// What a selection at one price showed.
#[derive(Clone, Copy)]
pub(crate) struct Round {
    pub price: u32,
    /// The pairs that cost at most `price`.
    pub selected: u32,
    /// Whether the search goes on with those, or with the others.
    pub keeps_selected: bool,
}

impl Goal {
    pub fn of(axes: &[Unsettled<'_>], pairs: Pairs, execution: &Execution<'_>) -> Self {
        let wanted = pairs.wanted;
        let plans = plans_in(axes);
        let goal = Self { wanted, pairs: pairs.available, plans, total_cost: None };
        let total_cost = || axes.iter().map(|axis| axis.total_cost(execution)).sum();
        Self { total_cost: goal.all_paired().then(total_cost), ..goal }
    }

    pub fn all_paired(self) -> bool {
        self.plans == 2 * self.pairs as usize
    }

    /// `rank`, moved by `margin` to the side where a round leaves fewer plans unsettled.
    pub fn aim(self, rank: u32, margin: u32) -> u32 {
        if 4 * self.wanted as usize <= self.plans {
            rank + margin
        } else {
            rank.saturating_sub(margin)
        }
    }
}

impl PriceRange {
    pub const ANY: Self = Self {
        lowest: 0,
        highest: MAX_PRICE,
        pairs_reach_lowest: false,
        pairs_reach_highest: false,
        adviser: Adviser::Interpolation,
    };

    /// The one price of all pairs, if their total cost shows that they have just one.
    pub fn single(&self, goal: Goal) -> Option<u32> {
        let total = goal.total_cost?;
        let pairs = u64::from(goal.pairs);
        let at = |end: u32| u64::from(end) * pairs == total;
        (pairs == 1 || at(self.lowest) || at(self.highest)).then(|| (total / pairs) as u32)
    }

    /// A price for `goal` in `lowest..highest`. There is always one if the total cost is known.
    pub fn advise(
        &mut self,
        goal: Goal,
        thinned: impl Fn() -> Result<Option<u32>, Stopped>,
    ) -> Result<Option<u32>, Stopped> {
        let mean = goal.total_cost.map(|total| (total / u64::from(goal.pairs)) as u32);
        loop {
            let price = match self.adviser {
                Adviser::Interpolation => mean.and_then(|mean| self.interpolate(goal, mean)),
                Adviser::Thinned => thinned()?,
                Adviser::Mean => mean,
                Adviser::Bisection => mean.map(|_| self.lowest.midpoint(self.highest)),
            };
            if price.is_some() || self.adviser >= Adviser::Mean {
                return Ok(
                    price.map(|price| price.min(self.highest.saturating_sub(1)).max(self.lowest))
                );
            }
            self.adviser = self.adviser.next();
        }
    }

    /// The price at `goal`'s rank if prices are even about their `mean`. That needs an end of the
    /// range that pairs are known to reach, and room for its mirror image about the mean.
    fn interpolate(&self, goal: Goal, mean: u32) -> Option<u32> {
        let below = mean - self.lowest;
        let above = self.highest - mean;
        let known =
            [self.pairs_reach_lowest.then_some(below), self.pairs_reach_highest.then_some(above)];
        let radius = known.into_iter().flatten().min()?;
        if radius - radius / INTERPOLATION_PARTS > below.min(above) {
            return None;
        }
        let wanted = goal.wanted;
        let pairs = goal.pairs;
        // The guess is best at the ends and at the middle. Chance adds one standard deviation.
        let from_a_known_rank = wanted.min(pairs - wanted).min(pairs.abs_diff(2 * wanted));
        let margin = from_a_known_rank / INTERPOLATION_PARTS + pairs.isqrt() / 2;
        let past_middle =
            2 * i64::from(goal.aim(wanted, margin).clamp(1, pairs - 1)) - i64::from(pairs);
        Some(
            mean.saturating_add_signed((i64::from(radius) * past_middle / i64::from(pairs)) as i32),
        )
    }

    /// What is known after `round`, which leaves `plans_left` of the plans of `goal`.
    pub fn narrowed(mut self, goal: Goal, round: Round, plans_left: usize) -> Self {
        let Round { price, selected, keeps_selected } = round;
        debug_assert!((self.lowest..=self.highest).contains(&price));
        let settled = (goal.plans - plans_left) as u64;
        let settled_enough = PLANS_PER_SETTLED_PLAN * settled >= goal.plans as u64;
        self.adviser = if settled_enough { Adviser::Interpolation } else { self.adviser.next() };
        let divides_pairs = 0 < selected && selected < goal.pairs;
        match keeps_selected {
            true => Self { highest: price, pairs_reach_highest: divides_pairs, ..self },
            false => Self { lowest: price + 1, pairs_reach_lowest: divides_pairs, ..self },
        }
    }
}

impl Adviser {
    fn next(self) -> Self {
        match self {
            Self::Interpolation => Self::Thinned,
            Self::Thinned => Self::Mean,
            Self::Mean => Self::Bisection,
            Self::Bisection => Self::Interpolation,
        }
    }
}
