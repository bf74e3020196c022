//! A stream as it arrives: takes its plans in, and hands those that it holds to the solver at the end.

use super::bulk::{self, Bulk};
use super::forecast::Forecast;
use super::held::{Held, Naming, Survivors};
use super::pass::Pass;
use super::schedule::Schedule;
use super::screen::Screen;
use crate::ids::{self, Ids};
use crate::memory::{Buffer, Footprint, Holdings, Method, OutOfMemory};
use crate::model::{Batch, Packer, Query};
use crate::solver::execution::{Execution, Isa, Stopped, vectorized};
use crate::solver::order::Unsorted;
use crate::solver::{Optimum, SelectedPlans, Solution, SweepSolution, solve, sweep};

/// Checking this many bytes of ids is about as much work as solving one plan.
const ID_BYTES_PER_PLAN_OF_WORK: usize = 64;

pub(crate) struct PlanStream {
    query: Query,
    footprint: Footprint,
    declared: Option<usize>,
    pub(super) received: usize,
    /// It stays empty if the ids are trusted: `held` then has those that matter.
    ids: Ids,
    held: Held,
    screen: Screen,
    schedule: Schedule,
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
            schedule: Schedule::new(&query, method),
            query,
            declared,
            received: 0,
            ids: Ids::default(),
            held: Held { crosswise, ..Held::default() },
            screen: Screen::OPEN,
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
        self.held() + self.forecast().id_bytes() as usize / ID_BYTES_PER_PLAN_OF_WORK
    }

    /// Takes in checked plans, at least one, and drops those that fail the screen.
    pub fn add(&mut self, mut batch: Batch) -> Result<(), OutOfMemory> {
        let mut expected = self.schedule.expected_plans(&self.forecast(), batch.len());
        let first_number = self.received as i64 + 1;
        self.received += batch.len();
        if !self.query.trust_ids {
            vectorized!(self.isa, || self.ids.extend_from_bytes(batch.ids()))?;
            batch = batch.without_ids();
        }
        if batch.has_boundaries() {
            self.held.crosswise = None;
        }
        let screen = self.screen.for_later_plans(self.query.ties);
        let passing = screen.apply_to_batch(&batch, &mut self.passing, self.isa);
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

    /// Its memory, as of now.
    pub fn forecast(&self) -> Forecast {
        // Long steps between numbers take more than their byte, but each stands for many plans dropped.
        let long_steps = self.held.numbers.bytes().saturating_sub(self.held());
        let holdings = Holdings {
            plans: self.held() as u64,
            held_ids: (self.held.plans.ids.bytes() + long_steps) as u64,
            logged_ids: self.ids.bytes() as u64,
            checking_ids: self.ids.bytes_to_check() as u64,
            resident: (self.held.resident_bytes() + self.ids.resident_bytes()) as u64,
        };
        Forecast {
            footprint: self.footprint,
            holdings,
            received: self.received,
            declared: self.declared,
        }
    }

    /// See [`Schedule::expected_bytes`].
    pub fn expected_bytes(&self, room: u64) -> u64 {
        self.schedule.expected_bytes(&self.forecast(), room)
    }

    /// See [`bulk::bulks`].
    pub fn bulks(&self, execution: &Execution<'_>) -> Result<Vec<Bulk>, Stopped> {
        bulk::bulks(&self.held.plans, &self.query, &self.forecast(), execution)
    }

    /// See [`Schedule::pass_due`].
    pub fn pass_due(&self, room: u64) -> Option<Pass> {
        self.schedule.pass_due(&self.forecast(), room)
    }

    pub fn run(&mut self, pass: Pass, execution: &Execution<'_>) -> Result<(), Stopped> {
        pass.run(&mut self.held, &mut self.screen, &self.query, execution)?;
        self.schedule.left_by_pass = self.held();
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
        let screen = self.screen.for_later_plans(self.query.ties);
        Ok(Survivors { plans: self.held.plans, crosswise: self.held.crosswise, ids, screen })
    }

    /// Ends the stream, and only refuses a repeat among the ids that it has logged.
    pub fn check_ids(mut self, execution: &Execution<'_>) -> Result<(), Stopped> {
        self.held = Held::default();
        self.finish(execution).map(drop)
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
