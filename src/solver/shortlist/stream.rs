//! A stream as it arrives: what it holds, the memory that this takes, and when a pass is due.

use super::held::{Held, Survivors};
use super::pass::Pass;
use super::screen::Screen;
use crate::buffer::Buffer;
use crate::model::{Answer, Columns, IdLog, InputError, Instance};
use crate::solver::execution::{Cancelled, Execution, Isa, vectorized};
use crate::solver::order::Source;
use crate::solver::solve::solve;

/// A pass over fewer plans saves little memory, and its fixed costs show.
const MIN_PASS_PLANS: usize = 1 << 19;
/// With fewer plans for each layer of coverage, a pass could drop little.
const MIN_PLANS_PER_LAYER: usize = 8;

/// Bytes for each plan held: packed, with a byte for its number.
const HELD_BYTES: u64 = 14;
/// The same while all are sorted for a pass.
const PASS_BYTES: u64 = 36;

/// What becomes of the plans that are held at the end.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    Solve,
    Certify,
    Shortlist,
}

impl Purpose {
    /// The most memory that a plan takes from its arrival to the reply, ids aside.
    pub fn bytes_per_plan(self) -> u64 {
        match self {
            Self::Solve => 27,
            Self::Certify => 40,
            Self::Shortlist => PASS_BYTES + 4,
        }
    }
}

pub(crate) struct PlanStream {
    coverage: u64,
    purpose: Purpose,
    declared: Option<usize>,
    pub(super) received: usize,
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
    /// Needs `coverage >= 1`. A `declared` count is only a hint.
    pub fn new(coverage: u64, purpose: Purpose, declared: Option<usize>) -> Self {
        let crosswise = (purpose == Purpose::Shortlist).then(Buffer::default);
        Self {
            coverage,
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

    pub fn received(&self) -> usize {
        self.received
    }

    pub fn held(&self) -> usize {
        self.held.plans.len()
    }

    /// How many plans' worth of work it takes to finish. Ids count by their memory.
    pub fn size(&self) -> usize {
        self.held() + self.id_bytes() as usize / 64
    }

    /// Takes in checked plans, at least one, and drops those that the screen turns away.
    pub fn add(&mut self, columns: Columns<'_>) {
        let expected = self.to_come().map_or(0, |to_come| self.held().saturating_add(to_come));
        let first_number = self.received as i64 + 1;
        let mut passing = columns.len();
        if !self.screen.is_open() {
            self.passing.resize(self.passing.len().max(columns.len()), 0);
            let write = |plans, to: &mut [i32]| columns.slice(plans).write_coordinates(true, to);
            passing = vectorized!(self.isa, || self.screen.apply(
                (columns.costs, u32::from_le_bytes),
                (columns.directions, write),
                &mut self.passing
            ));
        }
        if passing == columns.len() {
            vectorized!(self.isa, || self.held.add_all(columns, first_number, expected));
        } else {
            self.held.add_some(columns, &self.passing[..passing], first_number);
        }
        self.ids.extend(columns.ids);
        self.received += columns.len();
    }

    /// The most memory that it needs from now to its reply, if no more plans come.
    pub fn bytes(&self) -> u64 {
        self.bytes_at(self.purpose.bytes_per_plan())
    }

    /// What `bytes` is likely to reach before a pass next lowers it.
    pub fn expected_bytes(&self) -> u64 {
        let held = self.held() as u64;
        let before_a_pass =
            self.coverage.saturating_mul(MIN_PLANS_PER_LAYER as u64).max(MIN_PASS_PLANS as u64);
        let most = match self.to_come() {
            // Most plans have survived a pass, so the others will too.
            Some(to_come) if self.left_by_pass > 0 && 2 * self.held() > self.received => {
                held + to_come as u64
            }
            Some(to_come) => {
                before_a_pass.max(2 * self.left_by_pass as u64).min(held + to_come as u64)
            }
            None => (2 * held).max(self.coverage.saturating_mul(4).min(64 * held)),
        };
        let at_this_rate = u128::from(self.bytes()) * u128::from(most) / u128::from(held.max(1));
        at_this_rate.try_into().unwrap_or(u64::MAX)
    }

    /// The part of `bytes` that is due to ids.
    pub fn id_bytes(&self) -> u64 {
        (self.ids.bytes() + self.ids.bytes_to_check()) as u64
    }

    fn bytes_at(&self, bytes_per_plan: u64) -> u64 {
        let held = self.held() as u64;
        // Ids are checked before the solver takes its memory.
        let checking = held * HELD_BYTES + self.ids.bytes_to_check() as u64;
        // Long steps between numbers take more than their byte, but each stands for many plans dropped.
        let long_steps = (self.held.numbers.bytes() as u64).saturating_sub(held);
        (held * bytes_per_plan).max(checking) + long_steps + self.ids.bytes() as u64
    }

    /// Whether it can be finished in `room` bytes.
    pub fn fits(&self, room: u64) -> bool {
        self.bytes() <= room && self.held() <= Instance::MAX_PLANS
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
        let bytes = self.bytes();
        let left = self.left_by_pass;
        let thorough = !self.fits(room);
        let due = if thorough {
            held > left + left / 32
        } else {
            // The solver would soon do the same work anyway.
            let ends_soon = self.to_come().is_some_and(|to_come| {
                to_come <= held
                    && (held + to_come) as u128 * u128::from(bytes)
                        <= held as u128 * u128::from(room)
            });
            let doubled = held >= MIN_PASS_PLANS.max(2 * left)
                && (held / MIN_PLANS_PER_LAYER) as u64 > self.coverage;
            let short_of_room = bytes > room / 8 * 5 && held > left + left / 8;
            (doubled || short_of_room) && !ends_soon
        };
        due.then(|| {
            let extra = if self.purpose == Purpose::Shortlist { 4 } else { 0 };
            let whole = self.bytes_at(PASS_BYTES + extra).max(bytes);
            let spare = room.saturating_sub(self.ids.bytes() as u64);
            let most_sorted =
                (spare / (PASS_BYTES + extra)).min(Instance::MAX_PLANS as u64) as usize;
            Pass { thorough, most_sorted, bytes: whole.min(room) }
        })
    }

    pub fn run(&mut self, pass: Pass, execution: &Execution<'_>) -> Result<(), Cancelled> {
        pass.run(&mut self.held, &mut self.screen, self.coverage, execution)?;
        self.left_by_pass = self.held();
        Ok(())
    }

    /// The answer for the whole stream.
    pub fn solve(self, execution: &Execution<'_>) -> Result<Result<Answer, InputError>, Cancelled> {
        if let Err(repeat) = self.check_ids(execution)? {
            return Ok(Err(repeat));
        }
        let Held { plans, numbers, .. } = self.held;
        let dropped_any = plans.len() < self.received;
        let mut answer = solve(
            Source::GivenUp(plans),
            self.coverage,
            self.purpose == Purpose::Certify,
            execution,
        )?;
        if let Answer::Optimal(selection) = &mut answer {
            if dropped_any {
                let mut number_at = numbers.reader();
                selection.plan_ids.iter_mut().for_each(|id| *id = number_at(*id as usize - 1));
            }
            self.ids.name(&mut selection.plan_ids);
        }
        Ok(Ok(answer))
    }

    /// Exactly the plans that neither rule drops, whenever passes ran before.
    pub fn survivors(
        mut self,
        execution: &Execution<'_>,
    ) -> Result<Result<Survivors, InputError>, Cancelled> {
        if let Err(repeat) = self.check_ids(execution)? {
            return Ok(Err(repeat));
        }
        self.run(Pass { thorough: true, most_sorted: usize::MAX, bytes: 0 }, execution)?;
        Ok(Ok(self.held.into_survivors(&self.ids)))
    }

    fn check_ids(&self, execution: &Execution<'_>) -> Result<Result<(), InputError>, Cancelled> {
        let checked = self.ids.check(&|| execution.check().is_err());
        execution.check().map(|()| checked)
    }
}
