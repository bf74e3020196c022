//! An axis with its selection, summed up for every 64 plans.
//!
//! A place is *tight* if as many selected opens as closes lie before it, and a *block* lies between two
//! neighbouring tight places. Most groups of 64 hold no tight place, and a walk passes them at once.

use std::hint::select_unpredictable;
use std::ops::{Add, Range, Sub};

use bytemuck::{Pod, Zeroable};

use crate::memory::{Buffer, OutOfMemory};
use crate::solver::order::Unsorted;
use crate::solver::slots::{Bits, cost_of, is_close};

/// Where a plan's kind is an index, opens come first.
pub(super) const OPENS: usize = 0;
pub(super) const CLOSES: usize = 1;

/// One axis in position order.
#[derive(Clone, Copy)]
pub(crate) struct Axis<'a> {
    pub codes: &'a [u32],
    pub arrivals: &'a [u32],
    pub chosen: &'a Bits,
}

/// A cost, and whether it is a stand-in's. It is stored doubled, with 1 added for a stand-in, so
/// that a real plan wins a tie for the least. A sum or difference may involve one stand-in.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub(super) struct MarkedCost(i64);

impl MarkedCost {
    pub const ZERO: Self = Self(0);
    /// No plan or pair can do it. It stays above every price if a cost is added or taken away.
    pub const NEVER: Self = Self(1 << 40);

    #[inline(always)]
    pub fn cost(self) -> i64 {
        self.0 >> 1
    }

    pub fn is_never(self) -> bool {
        self.0 >= Self::NEVER.0 / 2
    }

    pub fn is_of_stand_in(self) -> bool {
        self.0 & 1 == 1
    }
}

impl Add for MarkedCost {
    type Output = Self;

    /// Two marks must not add up to a cost.
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self(((self.0 & !1) + other.0) | (self.0 & 1))
    }
}

impl Sub for MarkedCost {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0)
    }
}

/// What one pair less saves, and what one more costs.
#[derive(Clone, Copy)]
pub(super) struct Margins {
    pub last: MarkedCost,
    pub next: MarkedCost,
}

/// Up to 64 neighbouring plans, summed up by kind.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Summary {
    pub selected: [i32; 2],
    /// `ZERO` if there is none.
    pub dearest_selected: [MarkedCost; 2],
    /// `NEVER` if there is none.
    pub cheapest_other: [MarkedCost; 2],
}

impl Summary {
    /// `chosen` has a bit for each plan. For more than one, this vectorises.
    #[inline(always)]
    fn of(codes: &[u32], arrivals: &[u32], chosen: u64, real_plans: u32) -> Self {
        let mut selected = [0; 2];
        let mut dearest = [0; 2];
        let mut cheapest = [u32::MAX; 2];
        let halves = codes.chunks(32).zip(arrivals.chunks(32));
        for ((codes, arrivals), bits) in halves.zip([chosen as u32, (chosen >> 32) as u32]) {
            for ((&code, &arrival), bit) in codes.iter().zip(arrivals).zip(0..32) {
                // No stand-in has the highest cost, so this stays below `u32::MAX`.
                let cost = 2 * cost_of(code) + u32::from(arrival >= real_plans);
                let is_selected = bits >> bit & 1 == 1;
                for (kind, is_of_kind) in [(OPENS, !is_close(code)), (CLOSES, is_close(code))] {
                    let as_selected = select_unpredictable(is_of_kind & is_selected, cost, 0);
                    let as_other = select_unpredictable(is_of_kind & !is_selected, cost, u32::MAX);
                    selected[kind] += i32::from(is_of_kind & is_selected);
                    dearest[kind] = dearest[kind].max(as_selected);
                    cheapest[kind] = cheapest[kind].min(as_other);
                }
            }
        }
        let marked = |cost: u32| MarkedCost(cost.into());
        let or_never =
            |cost| select_unpredictable(cost == u32::MAX, MarkedCost::NEVER, marked(cost));
        Self {
            selected,
            dearest_selected: dearest.map(marked),
            cheapest_other: cheapest.map(or_never),
        }
    }
}

pub(super) struct SummedAxis<'a> {
    pub axis: Axis<'a>,
    /// One for each word of `axis.chosen`.
    pub summaries: Buffer<Summary>,
    pub plans: &'a Unsorted<'a>,
    /// Arrivals from this one on are stand-ins.
    pub real_plans: u32,
}

impl<'a> SummedAxis<'a> {
    #[inline(always)]
    pub fn new(axis: Axis<'a>, plans: &'a Unsorted<'a>) -> Result<Self, OutOfMemory> {
        let real_plans = plans.len() as u32;
        let words = axis.chosen.words();
        let mut summaries = Buffer::scratch(words.len())?;
        let groups = axis.codes.chunks(64).zip(axis.arrivals.chunks(64)).zip(words);
        for (summary, ((codes, arrivals), &chosen)) in summaries.iter_mut().zip(groups) {
            *summary = Summary::of(codes, arrivals, chosen, real_plans);
        }
        Ok(Self { axis, summaries, plans, real_plans })
    }

    /// The places that the summary with this `index` covers.
    pub fn places(&self, index: usize) -> Range<usize> {
        64 * index..self.axis.codes.len().min(64 * index + 64)
    }

    /// The summary of the one plan at `place`.
    #[inline(always)]
    pub fn plan(&self, place: usize) -> Summary {
        let Axis { codes, arrivals, chosen } = self.axis;
        let bit = chosen.words()[place / 64] >> (place % 64);
        Summary::of(&[codes[place]], &[arrivals[place]], bit, self.real_plans)
    }

    pub fn boundary(&self, place: usize) -> i32 {
        self.plans.boundary(self.axis.arrivals[place])
    }

    /// The number of selected pairs. There are no more blocks than that.
    pub fn pairs(&self) -> usize {
        self.summaries.iter().map(|summary| summary.selected[OPENS] as usize).sum()
    }

    /// A selected close can be given up with any selected open from the start of its block on. An
    /// unselected close can be added with any unselected open up to the end of its block.
    #[inline(always)]
    pub fn margins(&self) -> Margins {
        let mut margins = Margins { last: MarkedCost::ZERO, next: MarkedCost::NEVER };
        let mut dearest_close = MarkedCost::ZERO;
        let mut dearest_open_in_block = MarkedCost::ZERO;
        let mut cheapest_open = MarkedCost::NEVER;
        let mut cheapest_close_in_block = MarkedCost::NEVER;
        let mut spanning = 0;
        for (index, whole) in self.summaries.iter().enumerate() {
            let [open, close] = whole.cheapest_other;
            let adds_nothing =
                whole.selected == [0, 0] && cheapest_open.min(open) + close >= margins.next;
            let is_passed = spanning > whole.selected[CLOSES] || spanning == 0 && adds_nothing;
            for place in self.places(index).take(if is_passed { 1 } else { 64 }) {
                let part = if is_passed { *whole } else { self.plan(place) };
                dearest_close = dearest_close.max(part.dearest_selected[CLOSES]);
                dearest_open_in_block = dearest_open_in_block.max(part.dearest_selected[OPENS]);
                cheapest_open = cheapest_open.min(part.cheapest_other[OPENS]);
                cheapest_close_in_block = cheapest_close_in_block.min(part.cheapest_other[CLOSES]);
                margins.last = margins.last.max(dearest_close + dearest_open_in_block);
                margins.next = margins.next.min(cheapest_open + cheapest_close_in_block);
                spanning += part.selected[OPENS] - part.selected[CLOSES];
                let is_tight = spanning == 0;
                dearest_open_in_block =
                    select_unpredictable(is_tight, MarkedCost::ZERO, dearest_open_in_block);
                cheapest_close_in_block =
                    select_unpredictable(is_tight, MarkedCost::NEVER, cheapest_close_in_block);
            }
        }
        margins
    }
}
