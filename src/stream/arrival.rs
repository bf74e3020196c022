//! A stream as it arrives: what it holds, the memory that this takes, and when a pass is due.

use super::held::{Held, Naming, Survivors};
use super::pass::{self, Pass};
use super::screen::Screen;
use crate::ids::{self, Ids};
use crate::memory::{Buffer, Footprint, Holdings, Method, OutOfMemory};
use crate::model::{Batch, Instance, Packer, Query, Ties};
use crate::solver::execution::{Execution, Isa, Stopped, vectorized};
use crate::solver::order::Unsorted;
use crate::solver::{Optimum, SelectedPlans, Solution, SweepSolution, solve, sweep};

/// A pass over fewer plans saves little memory, and its fixed costs show. The `streams` benchmark
/// retunes it.
const MIN_PASS_PLANS: usize = 1 << 19;
/// The same where a pass must sort in any case, so that an early one sorts less. That is so under the
/// widest rule, which is asked for where costs tie, and in a shortlist. The `ordinary` benchmark retunes it.
const MIN_SORTING_PASS_PLANS: usize = 1 << 17;
/// With fewer plans for each layer of coverage, a pass could drop little.
const MIN_PLANS_PER_LAYER: usize = 8;
/// Costs that are unrelated to position leave fewer plans for each layer, in any order and at any
/// length up to 2^40. A stream that holds more does so because its costs follow the area.
const MAX_PLANS_PER_LAYER: u64 = 112;
/// Checking this many bytes of ids is about as much work as solving one plan.
const ID_BYTES_PER_PLAN_OF_WORK: usize = 64;

/// A stream that takes more than this part of its `room` runs passes early.
fn short_of(room: u64) -> u64 {
    room / 8 * 5
}

/// What takes up the memory of a stream that does not fit.
pub(crate) enum Bulk {
    /// The log of ids, with its size in bytes.
    Ids(u64),
    /// Plans that only the widest rule can drop.
    Ties,
    /// All the plans of a sweep without a limit.
    NoLimit,
    /// The plans that any stream needs for so high a coverage.
    Coverage,
    /// Plans that are cheaper than those that protect more, and so cannot be dropped.
    CostsByArea,
}

pub(crate) struct PlanStream {
    query: Query,
    footprint: Footprint,
    declared: Option<usize>,
    pub(super) received: usize,
    /// It stays empty if the ids are trusted: `held` then has those that matter.
    ids: Ids,
    held: Held,
    screen: Screen,
    /// How many plans the last pass left.
    left_by_pass: usize,
    /// Scratch for `add`.
    passing: Vec<u32>,
    isa: Isa,
}

impl PlanStream {
    /// The query must have passed its check. A `declared` count is only a hint.
    pub fn new(query: Query, method: Method, declared: Option<usize>) -> Self {
        let crosswise = (method == Method::Shortlist).then(Buffer::default);
        Self {
            footprint: query.footprint(method),
            query,
            declared,
            received: 0,
            ids: Ids::default(),
            held: Held { crosswise, ..Held::default() },
            screen: Screen::OPEN,
            left_by_pass: 0,
            passing: Vec::new(),
            isa: Isa::best(),
        }
    }

    pub fn query(&self) -> &Query {
        &self.query
    }

    pub fn received(&self) -> usize {
        self.received
    }

    /// Whether the caller has given ids, as far as any plan is held.
    pub fn has_ids(&self) -> bool {
        !self.ids.is_empty() || !self.held.plans.ids.is_empty()
    }

    pub fn held(&self) -> usize {
        self.held.plans.len()
    }

    /// How many plans' worth of work it takes to finish.
    pub fn size(&self) -> usize {
        self.held() + self.id_bytes() as usize / ID_BYTES_PER_PLAN_OF_WORK
    }

    /// Takes in checked plans, at least one, and drops those that fail the screen.
    pub fn add(&mut self, mut batch: Batch) -> Result<(), OutOfMemory> {
        let mut expected = self.expected_plans(batch.len());
        let first_number = self.received as i64 + 1;
        self.received += batch.len();
        if !self.query.trust_ids {
            vectorized!(self.isa, || self.ids.extend_from_bytes(batch.ids()))?;
            batch = batch.without_ids();
        }
        let passing = self.apply_screen(&batch);
        if passing == batch.len() {
            self.held.numbers.extend_rising(first_number, passing)?;
        } else {
            let indexes = &self.passing[..passing];
            self.held
                .numbers
                .extend(indexes.iter().map(|&index| first_number + i64::from(index)))?;
            batch = Packer::pack(indexes.iter().map(|&index| batch.plan(index as usize)));
            expected = 0;
        }
        vectorized!(self.isa, || self.held.add(&batch, expected))
    }

    /// How many plans will be held at the next pass or at the end, if they come in batches of
    /// this size. It is 0 if their count was not declared.
    fn expected_plans(&self, batch: usize) -> usize {
        let Some(to_come) = self.to_come() else { return 0 };
        let at_the_end = self.held().saturating_add(to_come);
        // No pass runs in the second half of a stream that fits.
        let pass_at = self.pass_threshold();
        if at_the_end / 2 <= pass_at { at_the_end } else { pass_at + batch }
    }

    /// The number of plans held at which the next pass is due, while there is room.
    fn pass_threshold(&self) -> usize {
        let layers = usize::try_from(self.query.coverage).unwrap_or(usize::MAX).saturating_add(1);
        let must_sort = self.query.ties == Ties::Widest || self.held.crosswise.is_some();
        let least = if must_sort { MIN_SORTING_PASS_PLANS } else { MIN_PASS_PLANS };
        layers.saturating_mul(MIN_PLANS_PER_LAYER).max(least).max(2 * self.left_by_pass)
    }

    /// Returns how many plans pass. Unless all do, their indexes lead `self.passing`.
    fn apply_screen(&mut self, batch: &Batch) -> usize {
        if self.screen.is_open() {
            return batch.len();
        }
        let screen = self.screen.for_later_plans(self.query.ties);
        self.passing.resize(self.passing.len().max(batch.len()), 0);
        let costs = (batch.costs(), u32::from_le_bytes);
        let write = |plans, to: &mut [i32]| batch.write_coordinates(true, plans, to);
        vectorized!(self.isa, || screen.apply(
            costs,
            (&batch.directions, write),
            &mut self.passing,
            self.isa
        ))
    }

    fn holdings(&self) -> Holdings {
        // Long steps between numbers take more than their byte, but each stands for many plans dropped.
        let long_steps = self.held.numbers.bytes().saturating_sub(self.held());
        Holdings {
            plans: self.held() as u64,
            held_ids: (self.held.plans.ids.bytes() + long_steps) as u64,
            logged_ids: self.ids.bytes() as u64,
            checking_ids: self.ids.bytes_to_check() as u64,
            resident: (self.held.resident_bytes() + self.ids.resident_bytes()) as u64,
        }
    }

    /// The most memory that it needs from now to its reply, if no more plans come.
    pub fn bytes(&self) -> u64 {
        self.footprint.needed(self.holdings())
    }

    pub fn charge(&self) -> u64 {
        self.footprint.charge(self.holdings())
    }

    /// What `bytes` will come to when `plans` are held and all that were declared have arrived.
    fn forecast(&self, plans: usize) -> u64 {
        let in_all = self.declared.unwrap_or(self.received) as f64;
        // The first ids in no order take more memory each than the later ones will.
        let most_growth = in_all * ids::MAX_BYTES_PER_ID as f64 / self.id_bytes().max(1) as f64;
        let growth = (in_all / self.received as f64).min(most_growth).max(1.0);
        self.footprint.needed(self.holdings().grown(plans as u64, growth))
    }

    /// The most that `bytes` is likely to reach, if the stream may take `room` bytes. It is 0 if the
    /// count of plans was not declared.
    pub fn expected_bytes(&self, room: u64) -> u64 {
        let Some(to_come) = self.to_come() else { return 0 };
        // If most plans have survived a pass, the others will too.
        let keeps_all = self.left_by_pass > 0 && 2 * self.held() > self.received;
        let plans =
            if keeps_all { self.held().saturating_add(to_come) } else { self.expected_plans(0) };
        match self.forecast(plans) {
            bytes if bytes <= room => bytes,
            // Early passes can keep the plans small, but not the log of ids.
            _ => short_of(room).max(self.forecast(0)).min(room),
        }
    }

    /// The part of `bytes` that is due to the log of ids.
    fn id_bytes(&self) -> u64 {
        (self.ids.bytes() + self.ids.bytes_to_check()) as u64
    }

    /// Whether it can be finished in `room` bytes.
    pub fn fits(&self, room: u64) -> bool {
        self.bytes() <= room && self.held() <= Instance::MAX_PLANS
    }

    /// All that takes up much of `bytes`, or would if the stream went on. There is at least one such
    /// bulk. It looks at a small sample only.
    pub fn bulks(&self, execution: &Execution<'_>) -> Result<Vec<Bulk>, Stopped> {
        let coverage = self.query.coverage;
        let plans_per_layer = self.held() as u64 / coverage;
        let plans_weigh = self.id_bytes() <= self.bytes() - self.bytes() / 4;
        // Whether costs tie is asked for a K that leaves room to drop most plans.
        let lower = Query { coverage: coverage.min(self.held() as u64 / 64).max(1), ..self.query };
        let is_tied = (plans_weigh || plans_per_layer > MAX_PLANS_PER_LAYER)
            && self.held() > 1
            && pass::are_mostly_tied(&self.held.plans, &lower, execution)?;
        let of_plans = match plans_per_layer {
            _ if coverage == Query::NO_LIMIT => Some(Bulk::NoLimit),
            _ if !plans_weigh => None,
            plans if is_tied && plans > MIN_PLANS_PER_LAYER as u64 => None,
            ..=MAX_PLANS_PER_LAYER => Some(Bulk::Coverage),
            _ => Some(Bulk::CostsByArea),
        };
        // Consecutive ids take next to nothing, and any others at least a byte each.
        let ids_grow = self.id_bytes() > self.received as u64 / 2;
        // A plan that is kept needs its id, trusted or not.
        let keeps_most =
            matches!(of_plans, Some(Bulk::CostsByArea)) && 2 * self.held() > self.received;
        let ids_weigh = !plans_weigh || (ids_grow && !keeps_most);
        let of_ids = ids_weigh.then(|| Bulk::Ids(self.id_bytes()));
        Ok([of_plans, is_tied.then_some(Bulk::Ties), of_ids].into_iter().flatten().collect())
    }

    fn to_come(&self) -> Option<usize> {
        self.declared.map(|declared| declared.saturating_sub(self.received))
    }

    /// The pass to run now, if the stream may take `room` bytes.
    ///
    /// Each waits until the plans held have grown by a fixed share, so all together take linear
    /// time: they must double, unless memory runs short.
    pub fn pass_due(&self, room: u64) -> Option<Pass> {
        let held = self.held();
        let left = self.left_by_pass;
        let thorough = !self.fits(room);
        let due = if held as u64 <= self.query.coverage {
            false
        } else if thorough {
            held > left + left / 32
        } else {
            let doubled = held >= self.pass_threshold();
            let short_of_room = self.bytes() > short_of(room) && held > left + left / 8;
            (doubled || short_of_room) && !self.ends_soon(room)
        };
        due.then(|| {
            let most_sorted = self.footprint.most_sorted(self.holdings(), room);
            let most_sorted = most_sorted.min(Instance::MAX_PLANS as u64) as usize;
            Pass {
                thorough,
                most_sorted,
                bytes: self.footprint.charge_for_pass(self.holdings()).min(room),
            }
        })
    }

    /// Whether the rest of the stream is short and fits. The solver then soon does a pass's work.
    fn ends_soon(&self, room: u64) -> bool {
        let held = self.held();
        self.to_come()
            .is_some_and(|to_come| to_come <= held && self.forecast(held + to_come) <= room)
    }

    pub fn run(&mut self, pass: Pass, execution: &Execution<'_>) -> Result<(), Stopped> {
        pass.run(&mut self.held, &mut self.screen, &self.query, execution)?;
        self.left_by_pass = self.held();
        Ok(())
    }

    /// The solution for the whole stream.
    pub fn solve(mut self, execution: &Execution<'_>) -> Result<Solution, Stopped> {
        let naming = self.finish(execution)?;
        let mut solution =
            solve::solve(Unsorted::GivenUp(self.held.plans), &self.query, execution)?;
        if let Solution::Optimal(Optimum { plans, .. }) = &mut solution
            && let SelectedPlans::Listed(listing) = plans
            && !naming.changes_nothing()
        {
            let mut ids = Buffer::scratch(listing.count())?;
            listing.write_numbers(0..listing.len(), &mut ids);
            naming.name(&mut ids, execution)?;
            *plans = SelectedPlans::Named(ids);
        }
        Ok(solution)
    }

    /// The sweep of the whole stream.
    pub fn sweep(mut self, execution: &Execution<'_>) -> Result<SweepSolution, Stopped> {
        let naming = self.finish(execution)?;
        let held = self.held();
        let mut sweep = sweep::sweep(Unsorted::GivenUp(self.held.plans), &self.query, execution)?;
        if !naming.changes_nothing() {
            ids::name_unordered(&mut sweep.added_plan_ids, held, |ids| {
                naming.name(ids, execution)
            })?;
        }
        Ok(sweep)
    }

    /// Exactly the plans that neither rule drops, whenever passes ran before.
    pub fn survivors(mut self, execution: &Execution<'_>) -> Result<Survivors, Stopped> {
        self.run(Pass { thorough: true, most_sorted: usize::MAX, bytes: 0 }, execution)?;
        let naming = self.finish(execution)?;
        let mut ids = Buffer::collect(self.held(), 1..)?;
        naming.name(&mut ids, execution)?;
        let crosswise = self.held.crosswise.expect("kept for a shortlist");
        Ok(Survivors { plans: self.held.plans, crosswise, ids })
    }

    /// Checks the logged ids, and takes all that is needed to name the plans held.
    fn finish(&mut self, execution: &Execution<'_>) -> Result<Naming, Stopped> {
        if self.held() == self.received {
            self.held.numbers = Ids::default();
        }
        let sealed = |ids: &mut Ids| ids.seal().map(|()| std::mem::take(ids));
        let naming = Naming {
            numbers: sealed(&mut self.held.numbers)?,
            logged: sealed(&mut self.ids)?,
            trusted: sealed(&mut self.held.plans.ids)?,
        };
        match naming.logged.first_repeat(&|| execution.check().is_err())? {
            Some(repeat) => Err(Stopped::Repeat(repeat)),
            // A check that was told to stop may have missed a repeat.
            None => execution.check().map(|()| naming),
        }
    }
}
