//! A stream as it arrives: what it holds, the memory that this takes, and when a pass is due.

use super::held::{Held, Survivors};
use super::names::Names;
use super::pass::{self, Pass};
use super::screen::Screen;
use crate::buffer::Buffer;
use crate::model::{Answer, Columns, IdLog, InputError, Instance, Query, Sweep, Ties};
use crate::solver::execution::{Cancelled, Execution, Isa, vectorized};
use crate::solver::order::Source;
use crate::solver::{Solved, solve, sweep};

/// A pass over fewer plans saves little memory, and its fixed costs show. The `streams` benchmark
/// retunes it.
const MIN_PASS_PLANS: usize = 1 << 19;
/// The same under the widest rule. That is asked for where costs tie, so that each pass must sort;
/// and an early one sorts less. The `ordinary` benchmark retunes it.
const MIN_WIDEST_PASS_PLANS: usize = 1 << 17;
/// With fewer plans for each layer of coverage, a pass could drop little.
const MIN_PLANS_PER_LAYER: usize = 8;
/// Costs that are unrelated to position leave fewer plans for each layer, in any order and at any
/// length up to 2^40. A stream that holds more does so because its costs follow the area.
const MAX_PLANS_PER_LAYER: u64 = 112;
/// Checking so many bytes of ids is about as much work as solving one plan.
const ID_BYTES_PER_PLAN_OF_WORK: usize = 64;

/// Bytes for each plan held: packed, with a byte for its number.
const HELD_BYTES: u64 = 14;
/// The same while all are sorted for a pass.
const PASS_BYTES: u64 = 36;

/// What solving takes for each plan besides the arrays that hold it.
const SCRATCH_BYTES: u64 = 13;

/// A stream that takes more than this part of its `room` runs passes early.
fn short_of(room: u64) -> u64 {
    room / 8 * 5
}

/// What becomes of the plans that are held at the end.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    Solve,
    Sweep,
    Shortlist,
}

impl Purpose {
    /// The most memory that a plan takes from its arrival to the reply, ids aside.
    pub fn bytes_per_plan(self, query: &Query) -> u64 {
        match self {
            Self::Solve if query.certificate && query.prices => 53,
            Self::Solve if query.certificate || query.prices => 40,
            Self::Solve => 27,
            Self::Sweep => 38,
            Self::Shortlist => PASS_BYTES + size_of::<i32>() as u64,
        }
    }
}

/// What takes up the memory of a stream that does not fit.
pub(crate) enum Bulk {
    /// The log of ids, of so many bytes.
    Ids(u64),
    /// Plans that only the widest rule can drop.
    Ties,
    /// The plans that any stream needs for so high a coverage.
    Coverage,
    /// Plans that are cheaper than those that protect more, and so cannot be dropped.
    CostsByArea,
}

/// What a stream gives, unless its ids are at fault or it is told to stop.
type Finished<T> = Result<Result<T, InputError>, Cancelled>;

pub(crate) struct PlanStream {
    query: Query,
    purpose: Purpose,
    declared: Option<usize>,
    pub(super) received: usize,
    /// It stays empty if the ids are trusted: `held` then has those that matter.
    ids: IdLog,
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
    pub fn new(query: Query, purpose: Purpose, declared: Option<usize>) -> Self {
        let crosswise = (purpose == Purpose::Shortlist).then(Buffer::default);
        Self {
            query,
            purpose,
            declared,
            received: 0,
            ids: IdLog::default(),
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

    pub fn held(&self) -> usize {
        self.held.plans.len()
    }

    /// How many plans' worth of work it takes to finish.
    pub fn size(&self) -> usize {
        self.held() + self.id_bytes() as usize / ID_BYTES_PER_PLAN_OF_WORK
    }

    /// Takes in checked plans, at least one, and drops those that fail the screen.
    pub fn add(&mut self, mut columns: Columns<'_>) {
        let expected = self.expected_plans(columns.len());
        let first_number = self.received as i64 + 1;
        self.received += columns.len();
        if !self.query.trust_ids {
            vectorized!(self.isa, || self.ids.extend(std::mem::take(&mut columns.ids)));
        }
        let passing = self.apply_screen(columns);
        if passing == columns.len() {
            vectorized!(self.isa, || self.held.add_all(columns, first_number, expected));
        } else {
            self.held.add_some(columns, &self.passing[..passing], first_number);
        }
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

    /// While there is room, a pass waits until so many plans are held.
    fn pass_threshold(&self) -> usize {
        let layers = usize::try_from(self.query.coverage).unwrap_or(usize::MAX).saturating_add(1);
        let least =
            if self.query.ties == Ties::Widest { MIN_WIDEST_PASS_PLANS } else { MIN_PASS_PLANS };
        layers.saturating_mul(MIN_PLANS_PER_LAYER).max(least).max(2 * self.left_by_pass)
    }

    /// Returns how many plans pass. Unless all do, their indexes lead `self.passing`.
    fn apply_screen(&mut self, columns: Columns<'_>) -> usize {
        if self.screen.is_open() {
            return columns.len();
        }
        let screen = self.screen.for_later_plans(self.query.ties);
        self.passing.resize(self.passing.len().max(columns.len()), 0);
        let write = |plans, to: &mut [i32]| columns.slice(plans).write_coordinates(true, to);
        vectorized!(self.isa, || {
            screen.apply(
                (columns.costs, u32::from_le_bytes),
                (columns.directions, write),
                &mut self.passing,
                self.isa,
            )
        })
    }

    /// The most memory that it needs from now to its reply, if no more plans come.
    pub fn bytes(&self) -> u64 {
        self.bytes_at(self.purpose.bytes_per_plan(&self.query))
    }

    /// What to charge for it: `bytes`, or more where its arrays have resident room to grow into.
    pub fn charge(&self) -> u64 {
        let resident = (self.held.resident_bytes() + self.ids.resident_bytes()) as u64;
        self.bytes().max(resident + self.held() as u64 * SCRATCH_BYTES)
    }

    /// What `bytes` will reach before a pass next lowers it, if the stream may take `room` bytes.
    /// It is 0 if the count of plans was not declared.
    pub fn expected_bytes(&self, room: u64) -> u64 {
        let held = self.held().max(1) as u128;
        let bytes_for = |plans: usize| u128::from(self.bytes()) * plans as u128 / held;
        let Some(to_come) = self.to_come() else { return 0 };
        // If most plans have survived a pass, the others will too.
        let keeps_all = self.left_by_pass > 0 && 2 * self.held() > self.received;
        let plans =
            if keeps_all { self.held().saturating_add(to_come) } else { self.expected_plans(0) };
        u64::try_from(bytes_for(plans))
            .ok()
            .filter(|&bytes| bytes <= room)
            .unwrap_or(short_of(room))
    }

    /// The part of `bytes` that is due to the log of ids.
    fn id_bytes(&self) -> u64 {
        (self.ids.bytes() + self.ids.bytes_to_check()) as u64
    }

    /// The memory that a plan held takes for its id, if that is trusted.
    fn trusted_id_bytes(&self) -> u64 {
        if self.held.ids.is_empty() { 0 } else { size_of::<i64>() as u64 }
    }

    fn bytes_at(&self, bytes_per_plan: u64) -> u64 {
        let held = self.held() as u64;
        // Ids are checked before the solver takes its memory.
        let checking = held * HELD_BYTES + self.ids.bytes_to_check() as u64;
        // Long steps between numbers take more than their byte, but each stands for many plans dropped.
        let long_steps = (self.held.numbers.bytes() as u64).saturating_sub(held);
        let ids = self.ids.bytes() as u64 + held * self.trusted_id_bytes();
        (held * bytes_per_plan).max(checking) + long_steps + ids
    }

    /// Whether it can be finished in `room` bytes.
    pub fn fits(&self, room: u64) -> bool {
        self.bytes() <= room && self.held() <= Instance::MAX_PLANS
    }

    /// What takes up most of `bytes`. It looks at a small sample only.
    pub fn bulk(&self, execution: &Execution<'_>) -> Result<Bulk, Cancelled> {
        let plans_per_layer = self.held() as u64 / self.query.coverage;
        Ok(if self.id_bytes() > self.bytes() / 2 {
            Bulk::Ids(self.id_bytes())
        } else if plans_per_layer > 1
            && pass::are_mostly_tied(&self.held.plans, &self.query, execution)?
        {
            Bulk::Ties
        } else if plans_per_layer <= MAX_PLANS_PER_LAYER {
            Bulk::Coverage
        } else {
            Bulk::CostsByArea
        })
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
            let crosswise = if self.held.crosswise.is_some() { size_of::<i32>() as u64 } else { 0 };
            let whole = self.bytes_at(PASS_BYTES + crosswise).max(self.bytes());
            let spare = room.saturating_sub(self.ids.bytes() as u64);
            let most_sorted = spare / (PASS_BYTES + crosswise + self.trusted_id_bytes());
            let most_sorted = most_sorted.min(Instance::MAX_PLANS as u64) as usize;
            Pass { thorough, most_sorted, bytes: whole.min(room) }
        })
    }

    /// Whether the rest of the stream is short and fits. The solver then soon does a pass's work.
    fn ends_soon(&self, room: u64) -> bool {
        let held = self.held();
        self.to_come().is_some_and(|to_come| {
            to_come <= held
                && (held + to_come) as u128 * u128::from(self.bytes())
                    <= held as u128 * u128::from(room)
        })
    }

    pub fn run(&mut self, pass: Pass, execution: &Execution<'_>) -> Result<(), Cancelled> {
        pass.run(&mut self.held, &mut self.screen, &self.query, execution)?;
        self.left_by_pass = self.held();
        Ok(())
    }

    /// The outcome for the whole stream.
    pub fn solve(self, execution: &Execution<'_>) -> Finished<Solved> {
        let query = self.query.clone();
        self.finish(execution, |plans, names, stop| {
            let solved = solve::solve(Source::GivenUp(plans), &query, execution)?;
            if names.are_numbers() {
                return Ok(Ok(solved));
            }
            let mut outcome = solved.numbered(execution)?;
            Ok(match &mut outcome.answer {
                Answer::Optimal(selection) => {
                    names.name(&mut selection.plan_ids, &stop).map(|()| outcome.into())
                }
                Answer::Infeasible(_) => Ok(outcome.into()),
            })
        })
    }

    /// The sweep of the whole stream.
    pub fn sweep(self, execution: &Execution<'_>) -> Finished<Sweep> {
        let query = self.query.clone();
        self.finish(execution, |plans, names, stop| {
            let held = plans.len();
            let mut sweep = sweep::sweep(Source::GivenUp(plans), &query, execution)?;
            Ok(names.name_unordered(&mut sweep.added_plan_ids, held, &stop).map(|()| sweep))
        })
    }

    /// Exactly the plans that neither rule drops, whenever passes ran before.
    pub fn survivors(mut self, execution: &Execution<'_>) -> Finished<Survivors> {
        self.run(Pass { thorough: true, most_sorted: usize::MAX, bytes: 0 }, execution)?;
        let crosswise = self.held.crosswise.take().expect("kept for a shortlist");
        self.finish(execution, |mut plans, names, stop| {
            plans.ids = Buffer::scratch(plans.len());
            plans.ids.iter_mut().zip(1..).for_each(|(id, number)| *id = number);
            Ok(names.name(&mut plans.ids, &stop).map(|()| Survivors { plans, crosswise }))
        })
    }

    /// Checks the logged ids, and hands the plans held to `work`. Its last argument says when to stop.
    fn finish<T>(
        self,
        execution: &Execution<'_>,
        work: impl FnOnce(Instance, Names, &dyn Fn() -> bool) -> Finished<T>,
    ) -> Finished<T> {
        let stop = || execution.check().is_err();
        let Held { plans, numbers, ids: trusted, .. } = self.held;
        let numbers = (plans.len() < self.received).then(|| numbers.finish());
        let finished = match self.ids.check(&stop) {
            Ok(logged) => work(plans, Names { numbers, logged, trusted }, &stop)?,
            Err(repeat) => Err(repeat),
        };
        // A check that was told to stop may have missed a repeat.
        execution.check().map(|()| finished)
    }
}
